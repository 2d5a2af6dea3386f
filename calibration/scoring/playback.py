"""Plays recordings through a model's pipeline and the measures, with their gaps."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from calibration.recording import Recording
from calibration.recording.provenance import provenance_or_blank
from calibration.replay import TimedAction, replay
from models.decoding.baseline import lies_within
from models.measures import Measurement, Measures
from models.model import Model
from models.pipeline import Pipeline
from models.reading import Reading
from models.windows import Windows

Span = tuple[float, float]


def play(
    parts: Sequence[Recording], pipeline: Pipeline | None, actions: Sequence[Sequence[TimedAction]]
) -> Iterator[Reading]:
    """The readings of a recording's parts, with the `actions` of each part done on the way.

    Each has its wall time and the latest measures. With no pipeline, readings have no level.
    """
    measures = Measures(parts[0].ch_names, parts[0].sfreq)
    stages: list[Measures | Pipeline] = [measures, pipeline] if pipeline else [measures]
    measured: deque[Measurement] = deque()  # the one in use, and those of later windows
    numbers = count()

    def gap() -> None:
        measured.clear()
        for stage in stages:
            stage.gap()

    for part, own, breaks in zip(parts, actions, break_lengths(parts), strict=True):
        measured.clear()
        losses = (
            [(at, partial(pipeline.gap, seconds)) for at, seconds in breaks] if pipeline else []
        )
        for stage in stages:
            stage.set_input(part.ch_names, part.sfreq)
        for chunk, filled in replay(part, gap, [*losses, *own]):
            measured += (new := measures.push(chunk, filled))
            bare = (each.as_reading(next(numbers)) for each in new)
            for reading in pipeline.push(chunk, filled) if pipeline else bare:
                while len(measured) > 1 and measured[1].sample <= reading.sample:
                    measured.popleft()
                values = None
                if measured and measured[0].sample <= reading.sample:
                    values = {**measured[0].values, "blinks": measured[0].blinks}
                yield replace(reading, time=_end_time(part, reading.sample), measures=values)


def break_lengths(parts: Sequence[Recording]) -> list[list[tuple[int, float]]]:
    """For each part, the first sample after each break of known length, and its seconds."""
    lengths = []
    for number, part in enumerate(parts):
        breaks = [(gap, part.time_at(gap - 1), part.time_at(gap)) for gap in part.gaps]
        if number:
            earlier = parts[number - 1]
            breaks.append((0, earlier.time_at(earlier.n_samples - 1), part.start_time))
        lengths.append(
            [
                (sample, max(0.0, after - before))
                for sample, before, after in breaks
                if before is not None and after is not None
            ]
        )
    return lengths


def pipeline_for(recording: Recording, model: Model) -> Pipeline:
    """A recording replays as it ran, and releases before 0.4 did not wait to recognise a head."""
    is_earlier = provenance_or_blank(recording.path).is_before_0_4
    return Pipeline(model, recording.ch_names, recording.sfreq, recognise_head=not is_earlier)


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
