"""The model's pipeline and the standard measures, run side by side on one live stream."""

from dataclasses import replace
from typing import TypeVar

from models.measures import Measurement, Measures
from models.model import Model
from models.pipeline import Pipeline
from models.reading import Reading
from monitor.sources.base import Chunk, StreamInfo

_Result = TypeVar("_Result", Reading, Measurement)


class Analysis:
    """Each result comes with the LSL time of its window's last sample.

    With no model, the readings are made from the measures and have no level.
    """

    def __init__(self, model: Model | None) -> None:
        self._model = model
        self._pipeline: Pipeline | None = None
        self._measures: Measures | None = None
        self._sfreq = 1.0
        self._input_start = 0.0
        self._n_samples = 0  # of the present input
        self._due_at: float | None = None  # the LSL time of the next sample, if none is lost
        self._is_broken = False

    @property
    def elapsed(self) -> float:
        """Seconds of signal so far."""
        return self._input_start + self._n_samples / self._sfreq

    @property
    def samples_until_reading(self) -> int:
        leader = self._pipeline or self._measures
        return leader.samples_until_reading if leader else 1

    @property
    def taking_baseline(self) -> bool:
        return self._pipeline is not None and self._pipeline.taking_baseline

    def connect(self, info: StreamInfo) -> None:
        """Go on with this stream. Raises WorkloadError if the model cannot read it."""
        if self._pipeline:
            self._pipeline.set_input(info.ch_names, info.sfreq)
        elif self._model:
            self._pipeline = Pipeline(self._model, info.ch_names, info.sfreq)
        self._measures = Measures(info.ch_names, info.sfreq)
        self._input_start, self._n_samples, self._sfreq = self.elapsed, 0, info.sfreq

    def start_baseline(self, seconds: float) -> None:
        if self._pipeline:
            self._pipeline.start_baseline(seconds)

    def gap(self) -> None:
        self._is_broken = True
        for stage in (self._pipeline, self._measures):
            if stage:
                stage.gap()

    def push(
        self, chunk: Chunk
    ) -> tuple[list[tuple[Reading, float]], list[tuple[Measurement, float]]]:
        first, last = map(float, chunk.timestamps[[0, -1]])
        if self._pipeline and self._is_broken and self._due_at is not None:
            self._pipeline.gap(max(0.0, first - self._due_at))  # only now is its length known
        self._is_broken, self._due_at = False, last + 1 / self._sfreq
        self._n_samples += len(chunk.timestamps)
        readings = self._pipeline.push(chunk.data, chunk.filled) if self._pipeline else []
        measured = self._measures.push(chunk.data, chunk.filled) if self._measures else []
        return [self._timed(r, chunk) for r in readings], [self._timed(m, chunk) for m in measured]

    def _timed(self, result: _Result, chunk: Chunk) -> tuple[_Result, float]:
        """`elapsed` is counted here, so that it matches the recording after a failed chunk."""
        result = replace(result, elapsed=round(self._input_start + result.sample / self._sfreq, 6))
        last = result.sample - (self._n_samples - len(chunk.timestamps)) - 1
        return result, float(chunk.timestamps[max(last, 0)]) + min(last, 0) / self._sfreq
