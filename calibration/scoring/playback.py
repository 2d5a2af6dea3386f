"""Plays recordings through a model's pipeline and the measures, with their gaps."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from calibration.recording import Recording
from calibration.replay import TimedAction, replay
from models.arrays import Bools, Floats
from models.decoding.baseline import lies_within
from models.measures import Measurement, Measures
from models.model import Model
from models.pipeline import Pipeline
from models.reading import Reading
from models.windows import Windows

Span = tuple[float, float]


class Playback:
    """The parts of one recording, played in order. With no pipeline, readings have no level."""

    def __init__(self, pipeline: Pipeline | None) -> None:
        self._pipeline = pipeline
        self._measures: Measures | None = None
        self._latest: Measurement | None = None
        self._n_readings = 0

    def readings(self, part: Recording, events: Sequence[TimedAction] = ()) -> Iterator[Reading]:
        """Each reading with its wall time and the measures of the last window to end by then."""
        if self._measures is None:
            self._measures = Measures(part.ch_names, part.sfreq)
        else:
            self._measures.set_input(part.ch_names, part.sfreq)
            if self._pipeline:
                self._pipeline.set_input(part.ch_names, part.sfreq)
        measures, self._latest = self._measures, None

        def gap() -> None:
            self._latest = None
            measures.gap()
            if self._pipeline:
                self._pipeline.gap()

        for chunk, filled in replay(part, gap, events):
            measured = deque(measures.push(chunk, filled))
            for reading in self._read(chunk, filled, measured):
                while measured and measured[0].sample <= reading.sample:
                    self._latest = measured.popleft()
                latest = self._latest
                values = {**latest.values, "blinks": latest.blinks} if latest else None
                yield replace(reading, time=_end_time(part, reading.sample), measures=values)
            if measured:
                self._latest = measured[-1]

    def _read(
        self, chunk: Floats, filled: Bools | None, measured: Sequence[Measurement]
    ) -> list[Reading]:
        if self._pipeline:
            return self._pipeline.push(chunk, filled)
        first, self._n_readings = self._n_readings, self._n_readings + len(measured)
        return [each.as_reading(seq) for seq, each in enumerate(measured, first)]


def rest_windows(
    parts: Sequence[Recording], model: Model, spans: Sequence[Span]
) -> Iterator[Windows]:
    """The usable windows that lie within the spans."""
    pipeline = Pipeline(model, parts[0].ch_names, parts[0].sfreq)
    last = max(end for _, end in spans)
    for part in parts:
        pipeline.set_input(part.ch_names, part.sfreq)
        for chunk, filled in replay(part, pipeline.gap):
            for window, elapsed in pipeline.windows(chunk, filled):
                if elapsed > last + 1:
                    return
                seconds = model.recipe.seconds
                if window.usable and any(lies_within(elapsed, seconds, *span) for span in spans):
                    yield window.data


def _end_time(part: Recording, end: int) -> float:
    """The time at a window's end, taken from its last sample: the next may follow a gap."""
    last = part.time_at(end - 1)
    return end / part.sfreq if last is None else last + 1 / part.sfreq
