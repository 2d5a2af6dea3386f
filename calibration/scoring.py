"""Readings for recordings, through the same pipeline as a live run."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from calibration.evaluation.confounds import late_baseline_warnings
from calibration.manifest import BASELINE, Block, Manifest, check_within
from calibration.manifest.block import RunKey, by_file, run_of
from calibration.readers import open_recording
from calibration.recording import BASELINE_MARKER, Recording
from models.arrays import Floats
from models.channels import find_channels
from models.decoding.baseline import BaselineWindows, lies_within
from models.errors import WorkloadError
from models.model import Model
from models.pipeline import DEFAULT_BASELINE_SECONDS, Pipeline
from models.reading import Reading

logger = logging.getLogger(__name__)

Span = tuple[float, float]
TimedAction = tuple[int, Callable[[], None]]  # what to do just before a sample


def score(
    recordings: Recording | Sequence[Recording],
    model: Model,
    *,
    baselines: Sequence[Span] = (),
    baseline_seconds: float = DEFAULT_BASELINE_SECONDS,
) -> Iterator[Reading]:
    """The readings that a live run would have given for a recording.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        A recording, or the parts of one in order.
    model : Model
        What to run.
    baselines : sequence of (float, float)
        Stretches of rest, in seconds from the start. They are read first.
    baseline_seconds : float
        Without `baselines`, the rest is where a recorded run took it, or else so many seconds at
        the start.

    Returns
    -------
    iterator of Reading
        One for each window, in order.
    """
    parts = [recordings] if isinstance(recordings, Recording) else list(recordings)
    pipeline = Pipeline(model, parts[0].ch_names, parts[0].sfreq)
    duration = sum(part.duration for part in parts)
    for start, end in baselines:
        if not 0 <= start < end or start >= duration:
            raise WorkloadError(
                f"The baseline {start:g}:{end:g} is not inside the recording, which lasts "
                f"{duration:g} s. Give START:END in seconds from its first sample."
            )
    follow_markers = not baselines
    if baselines and model.needs_baseline:
        rest = BaselineWindows()
        _gather(parts, model, baselines, rest)
        if not rest.count:
            raise WorkloadError(
                f"The baseline holds no usable window of {model.recipe.seconds:g} s. "
                "Choose a longer stretch of rest, with good signal."
            )
        pipeline.use_baseline(rest.windows(), baselines)
    elif not any(marker.label == BASELINE_MARKER for part in parts for marker in part.markers):
        pipeline.start_baseline(baseline_seconds)
    for number, part in enumerate(parts):
        if number:
            pipeline.set_input(part.ch_names, part.sfreq)
        events = [
            (round(marker.onset * part.sfreq), partial(pipeline.start_baseline, marker.duration))
            for marker in part.markers
            if follow_markers and marker.label == BASELINE_MARKER
        ]
        yield from _readings(part, pipeline, events)


def score_manifest(manifest: Manifest, model: Model) -> Iterator[tuple[Path, Reading]]:
    """Readings for each file, against its run's baseline rows. No other row's level is read."""
    files = by_file(manifest.blocks)
    for file, blocks in files.items():
        recording = open_recording(file, manifest.options)
        for block in blocks:
            check_within(block, recording)
        try:
            find_channels(model.ch_names, recording.ch_names)
        except WorkloadError as error:
            raise WorkloadError(f"{file.name}: {error}") from error
        for note in recording.notes:
            logger.warning("%s: %s", file.name, note)
    rests = [b for b in manifest.blocks if b.level == BASELINE and model.needs_baseline]
    for warning in late_baseline_warnings(
        [b for b in manifest.blocks if b.level != BASELINE], rests
    ):
        logger.warning("%s", warning)

    baselines: dict[RunKey, BaselineWindows] = {}
    for file, blocks in files.items():
        runs = set(map(run_of, blocks))
        baselines = {run: kept for run, kept in baselines.items() if run in runs}
        for run in sorted(runs - baselines.keys()):
            baselines[run] = _run_baseline(run, rests, manifest, model)
        recording = open_recording(file, manifest.options)
        pipeline = Pipeline(model, recording.ch_names, recording.sfreq)
        spans = [(block.start, block.end) for block in rests if block.file == file]
        events: list[TimedAction] = []
        current = None
        for block in sorted(blocks, key=lambda block: block.start):
            if run_of(block) != current:  # one file may hold several runs
                current, rest = run_of(block), baselines[run_of(block)]
                use = partial(pipeline.use_baseline, rest.windows() if rest.count else None, spans)
                events.append((round(block.start * recording.sfreq) if events else 0, use))
        for reading in _readings(recording, pipeline, events):
            yield file, reading


def _run_baseline(
    run: RunKey, rests: Sequence[Block], manifest: Manifest, model: Model
) -> BaselineWindows:
    gathered = BaselineWindows()
    for file, blocks in by_file([block for block in rests if run_of(block) == run]).items():
        spans = [(block.start, block.end) for block in blocks]
        _gather([open_recording(file, manifest.options)], model, spans, gathered)
    if model.needs_baseline and not gathered.count:
        logger.warning(
            "Run %s of %s has no usable baseline row, so the calibration's own baseline serves. "
            "Add one for the accuracy that the model was tested with.",
            run[1],
            run[0],
        )
    return gathered


def _gather(
    parts: Sequence[Recording], model: Model, spans: Sequence[Span], rest: BaselineWindows
) -> None:
    pipeline = Pipeline(model, parts[0].ch_names, parts[0].sfreq)
    last = max(end for _, end in spans)
    for part in parts:
        pipeline.set_input(part.ch_names, part.sfreq)
        for chunk in _chunks(part, pipeline, []):
            for window, elapsed in pipeline.windows(chunk):
                if elapsed > last + 1:
                    return
                seconds = model.recipe.seconds
                if window.usable and any(lies_within(elapsed, seconds, *span) for span in spans):
                    rest.add(window.data)


def _chunks(
    recording: Recording, pipeline: Pipeline, events: Sequence[TimedAction]
) -> Iterator[Floats]:
    """The samples in order, with each gap and event carried out in its place."""
    position = 0
    gaps: list[TimedAction] = [(sample, pipeline.gap) for sample in recording.gaps]
    for sample, action in sorted([*gaps, *events], key=lambda event: event[0]):
        yield from recording.chunks(position, sample)
        position = sample
        action()
    yield from recording.chunks(position)


def _readings(
    recording: Recording, pipeline: Pipeline, events: Sequence[TimedAction]
) -> Iterator[Reading]:
    start = recording.start_time or 0.0
    for chunk in _chunks(recording, pipeline, events):
        for reading in pipeline.push(chunk):
            yield replace(reading, time=start + reading.sample / recording.sfreq)
