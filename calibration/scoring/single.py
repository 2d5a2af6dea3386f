"""Readings for one recording."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from calibration.arguments import as_model, check_seconds
from calibration.readers import open_parts
from calibration.recording import BASELINE_MARKER, Recording
from calibration.replay import TimedAction, gather_baseline
from calibration.scoring.playback import Span, break_lengths, pipeline_for, play, rest_windows
from models.errors import WorkloadError
from models.model import Model
from models.pipeline import DEFAULT_BASELINE_SECONDS, Pipeline
from models.reading import Reading

if TYPE_CHECKING:
    from mne.io import BaseRaw

    Scorable: TypeAlias = Recording | str | os.PathLike[str] | BaseRaw

logger = logging.getLogger(__name__)

_LONG_GAP_SECONDS = 2.0


def score(
    recordings: "Scorable | Sequence[Scorable]",
    model: Model | str | os.PathLike[str] | None,
    *,
    baselines: Sequence[Span] = (),
    baseline_seconds: float = DEFAULT_BASELINE_SECONDS,
) -> Iterator[Reading]:
    """The readings that a live run would have given for a recording.

    Parameters
    ----------
    recordings : path, mne.io.Raw or Recording, or a sequence of them
        A file, a folder that `--record` wrote, or the parts of one recording in order.
    model : Model, path or None
        What to run. With None, readings have the status "no_model" and only the measures.
    baselines : sequence of (float, float)
        Stretches of rest, in seconds from the start. They are read first.
    baseline_seconds : float
        Without `baselines`, the rest is where a recorded run took it, or else so many seconds at
        the start.

    Returns
    -------
    iterator of Reading
        One for each window, in order. Its `measures` hold the standard measures.
    """
    spans = _checked_spans(baselines)
    check_seconds("baseline_seconds", baseline_seconds)
    model = None if model is None else as_model(model)
    parts = usable_parts(_opened(recordings), model, partial(logger.warning, "%s"))
    pipeline = _pipeline(parts, model, spans) if model else None
    events: list[list[TimedAction]] = [[] for _ in parts]
    if pipeline and not spans:
        events = _marked_baselines(parts, pipeline)
        if not any(events):
            events = _first_baseline(parts, pipeline, baseline_seconds)
    yield from play(parts, pipeline, events)


def usable_parts(
    parts: Sequence[Recording], model: Model | None, warn: Callable[[str], None]
) -> list[Recording]:
    """The parts that the model can read. A live run also records a stream that it cannot."""
    if model is None or len(parts) == 1:
        return list(parts)
    usable, refusals = [], []
    for part in parts:
        try:
            Pipeline(model, part.ch_names, part.sfreq)
            usable.append(part)
        except WorkloadError as error:
            refusals.append((part, error))
    if not usable:
        raise refusals[0][1]
    for part, refusal in refusals:
        warn(f"{part.path.name} is left out. {refusal}")
    return usable


def _opened(recordings: "Scorable | Sequence[Scorable]") -> list[Recording]:
    given: Iterable[Scorable] = [recordings]
    is_signal = hasattr(recordings, "get_data") or hasattr(recordings, "shape")  # Epochs, an array
    if isinstance(recordings, Iterable) and not (is_signal or isinstance(recordings, str)):
        given = recordings
    parts: list[Recording] = []
    for each in given:
        if isinstance(each, Recording):
            parts.append(each)
            continue
        for part in open_parts(each):
            parts.append(part)
            for note in part.notes:
                logger.warning("%s: %s", part.path.name, note)
    if not parts:
        raise WorkloadError("There is no recording to score. Give a path, a Raw or a Recording.")
    return parts


def _checked_spans(baselines: Sequence[Span]) -> list[Span]:
    try:
        if isinstance(baselines, str) or any(isinstance(span, str) for span in baselines):
            raise TypeError
        return [(float(start), float(end)) for start, end in baselines]
    except (TypeError, ValueError):
        raise WorkloadError(
            f"baselines is {baselines!r}. Give a list of (start, end) in seconds, such as "
            "[(0, 30)]."
        ) from None


def _pipeline(parts: Sequence[Recording], model: Model, spans: Sequence[Span]) -> Pipeline:
    """A pipeline for the first part, with the rest in the spans as its baseline."""
    pipeline = pipeline_for(parts[0], model)
    duration = sum(part.duration for part in parts)
    for start, end in spans:
        if not 0 <= start < end or start >= duration:
            raise WorkloadError(
                f"The baseline {start:g}:{end:g} is not inside the recording, which lasts "
                f"{duration:g} s. Give START:END in seconds from its first sample."
            )
    if spans and model.needs_baseline:
        rest = gather_baseline(rest_windows(parts, model, spans))
        if rest is None:
            raise WorkloadError(
                f"The baseline holds no usable window of {model.recipe.seconds:g} s. "
                "Choose a longer stretch of rest, with good signal."
            )
        pipeline.use_baseline(rest, spans)
    return pipeline


def _marked_baselines(parts: Sequence[Recording], pipeline: Pipeline) -> list[list[TimedAction]]:
    """For each part, the baselines that a recorded run took."""
    return [
        [
            (round(marker.onset * part.sfreq), partial(pipeline.start_baseline, marker.duration))
            for marker in part.markers
            if marker.label == BASELINE_MARKER
        ]
        for part in parts
    ]


def _first_baseline(
    parts: Sequence[Recording], pipeline: Pipeline, seconds: float
) -> list[list[TimedAction]]:
    """A baseline at the start. As in a live run, a long gap within it starts it again."""

    def start_again() -> None:
        if pipeline.taking_baseline:
            pipeline.start_baseline(seconds)

    events: list[list[TimedAction]] = [
        [(sample, start_again) for sample, length in breaks if length > _LONG_GAP_SECONDS]
        for breaks in break_lengths(parts)
    ]
    events[0].insert(0, (0, partial(pipeline.start_baseline, seconds)))
    return events
