"""Plays recordings through a model's pipeline and the measures, with their gaps."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

from calibration.recording import Recording
from models.arrays import Bools, Floats
from models.decoding.baseline import BaselineWindows, lies_within
from models.measures import Measurement, Measures
from models.measures.electrodes import choose_rows
from models.model import Model
from models.pipeline import Pipeline
from models.reading import Reading

Span = tuple[float, float]
TimedAction = tuple[int, Callable[[], None]]  # what to do just before a sample

_CHUNK_SECONDS = 16.0


class Playback:
    """The parts of one recording, played in order. With no pipeline, readings have no level."""

    def __init__(self, pipeline: Pipeline | None) -> None:
        self._pipeline = pipeline
        self._measures: Measures | None = None
        self._latest: Measurement | None = None
        self._n_readings = 0

    def readings(self, part: Recording, events: Sequence[TimedAction] = ()) -> Iterator[Reading]:
        """Each reading with its wall time and the measures of the last window to end by then."""
        rows = _measured_rows(part.ch_names) if self._pipeline else range(len(part.ch_names))
        measures = self._connect(part, [part.ch_names[row] for row in rows])

        def gap() -> None:
            self._latest = None
            measures.gap()
            if self._pipeline:
                self._pipeline.gap()

        for chunk, filled in _chunks(part, gap, events):
            measured = deque(measures.push(chunk[rows], filled))
            for reading in self._read(chunk, filled, measured):
                while measured and measured[0].sample <= reading.sample:
                    self._latest = measured.popleft()
                latest = self._latest
                values = {**latest.values, "blinks": latest.blinks} if latest else None
                yield replace(reading, time=_end_time(part, reading.sample), measures=values)
            if measured:
                self._latest = measured[-1]

    def _connect(self, part: Recording, measured_names: Sequence[str]) -> Measures:
        self._latest = None
        if self._measures is None:
            self._measures = Measures(measured_names, part.sfreq)
        else:
            self._measures.set_input(measured_names, part.sfreq)
            if self._pipeline:
                self._pipeline.set_input(part.ch_names, part.sfreq)
        return self._measures

    def _read(
        self, chunk: Floats, filled: Bools | None, measured: Sequence[Measurement]
    ) -> list[Reading]:
        if self._pipeline:
            return self._pipeline.push(chunk, filled)
        first, self._n_readings = self._n_readings, self._n_readings + len(measured)
        return [each.as_reading(seq) for seq, each in enumerate(measured, first)]


def gather_rest(
    parts: Sequence[Recording], model: Model, spans: Sequence[Span], rest: BaselineWindows
) -> None:
    """Add to `rest` the usable windows that lie within the spans."""
    pipeline = Pipeline(model, parts[0].ch_names, parts[0].sfreq)
    last = max(end for _, end in spans)
    for part in parts:
        pipeline.set_input(part.ch_names, part.sfreq)
        for chunk, filled in _chunks(part, pipeline.gap, ()):
            for window, elapsed in pipeline.windows(chunk, filled):
                if elapsed > last + 1:
                    return
                seconds = model.recipe.seconds
                if window.usable and any(lies_within(elapsed, seconds, *span) for span in spans):
                    rest.add(window.data)


def _measured_rows(ch_names: Sequence[str]) -> list[int]:
    """Where the pipeline judges the electrodes, the measures need filter only their own."""
    return sorted({row for rows in choose_rows(ch_names).values() for row in rows})


def _end_time(part: Recording, end: int) -> float:
    """By the window's last sample, since the next one may lie beyond a gap."""
    last = part.time_at(end - 1)
    return end / part.sfreq if last is None else last + 1 / part.sfreq


def _chunks(
    recording: Recording, gap: Callable[[], None], events: Sequence[TimedAction]
) -> Iterator[tuple[Floats, Bools | None]]:
    """The samples in order with their filled flags, and each gap and event done in its place."""
    position = 0
    gaps = [(sample, gap) for sample in recording.gaps]
    end = (recording.n_samples, lambda: None)
    for sample, action in sorted([*gaps, *events, end], key=itemgetter(0)):
        for chunk in recording.chunks(position, sample, _CHUNK_SECONDS):
            yield chunk, recording.filled_mask(position, position + chunk.shape[1])
            position += chunk.shape[1]
        action()
