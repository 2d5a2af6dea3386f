"""Readings for the files of a manifest."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

from calibration.evaluation.confounds import late_baseline_warnings
from calibration.fitting.rests import arrange_rests
from calibration.manifest import BASELINE, Block, Manifest, check_within
from calibration.manifest.block import RunKey, by_file, run_of
from calibration.readers import open_recording
from calibration.recording import Recording
from calibration.replay import TimedAction, gather_baseline
from calibration.scoring.playback import pipeline_for, play, rest_windows
from models.channels import find_channels
from models.errors import WorkloadError
from models.model import Model
from models.pipeline import Pipeline
from models.reading import Reading
from models.windows import Windows

logger = logging.getLogger(__name__)

NO_BASELINE = (
    " has no usable baseline row, so the calibration's own baseline serves. Add one for the "
    "accuracy that the model was tested with."
)
_CHECKED_AHEAD = 64  # files; each may hold a file handle until it is scored


class ManifestScorer:
    """Scores files against their runs' baseline rows, and opens each only once."""

    def __init__(
        self, manifest: Manifest, model: Model | None, warn: Callable[[str], None]
    ) -> None:
        self.files = by_file(manifest.blocks)
        self._options, self._model, self._warn = manifest.options, model, warn
        needs_rest = model is not None and model.needs_baseline
        self._rests = [b for b in manifest.blocks if b.level == BASELINE and needs_rest]
        self._open: dict[Path, Recording] = {}
        self._baseline = lru_cache(maxsize=8)(self._gather)  # a run can span many files
        tasks = [block for block in manifest.blocks if block.level != BASELINE]
        self._references = self._rests
        if model and model.recipe.zeroes_each_run:
            self._references = _opening_rests(manifest, tasks, self._rests, warn)
        for warning in late_baseline_warnings(tasks, self._references):
            warn(warning)

    def recording(self, file: Path) -> Recording:
        """The file, checked against its rows and the model."""
        if file not in self._open:
            recording = open_recording(file, self._options)
            for block in self.files[file]:
                check_within(block, recording)
            try:
                find_channels(self._model.ch_names if self._model else (), recording.ch_names)
            except WorkloadError as error:
                raise WorkloadError(f"{file.name}: {error}") from error
            for note in recording.notes:
                self._warn(f"{file.name}: {note}")
            self._open[file] = recording
        return self._open[file]

    def readings(self, file: Path) -> Iterator[Reading]:
        """The file's readings. The file is then closed."""
        recording = self.recording(file)
        pipeline = pipeline_for(recording, self._model) if self._model else None
        changes = self._baseline_changes(file, pipeline) if pipeline else []
        yield from play([recording], pipeline, [changes])
        del self._open[file]

    def _baseline_changes(self, file: Path, pipeline: Pipeline) -> list[TimedAction]:
        """One file may hold several runs, each with a baseline of its own."""
        spans = [(block.start, block.end) for block in self._rests if block.file == file]
        sfreq = self.recording(file).sfreq
        changes: list[TimedAction] = []
        current = None
        for block in sorted(self.files[file], key=lambda block: block.start):
            if run_of(block) != current:
                current, rest = run_of(block), self._baseline(run_of(block))
                use = partial(pipeline.use_baseline, rest, spans)
                changes.append((round(block.start * sfreq) if changes else 0, use))
        return changes

    def _gather(self, run: RunKey) -> Windows | None:
        assert self._model is not None
        rest = self._windows_of(self._references, run)
        if rest is None and self._references is not self._rests:
            rest = self._windows_of(self._rests, run)
            if rest:
                self._warn(
                    f"Run {run[1]} of {run[0]} opens with no usable rest, so a later one serves."
                )
        if self._model.needs_baseline and rest is None:
            self._warn(f"Run {run[1]} of {run[0]}{NO_BASELINE}")
        return rest

    def _windows_of(self, rests: Sequence[Block], run: RunKey) -> Windows | None:
        assert self._model is not None
        return gather_baseline(
            window
            for file, own in by_file([b for b in rests if run_of(b) == run]).items()
            for window in rest_windows(
                [self.recording(file)], self._model, [(b.start, b.end) for b in own]
            )
        )


def _opening_rests(
    manifest: Manifest, tasks: Sequence[Block], rests: Sequence[Block], warn: Callable[[str], None]
) -> list[Block]:
    """The rest that sets each run's zero, as in `evaluate`. With none, its later rests serve."""
    runs = set(map(run_of, rests))
    openings = arrange_rests(manifest, [b for b in tasks if run_of(b) in runs], rests)[0]
    zeroing = [rest for opening in openings.values() for rest in opening]
    if {rest for rest in rests if openings[run_of(rest)]} - set(zeroing):
        warn(
            "As in a live run, the rest before a run's first block sets its zero, and baseline "
            "rows after that block do not. With no row there, up to 30 s before the block serve."
        )
    return zeroing + [rest for rest in rests if not openings[run_of(rest)]]


def score_manifest(manifest: Manifest, model: Model | None) -> Iterator[tuple[Path, Reading]]:
    """Readings for each file, against its run's baseline rows. No other row's level is read."""
    scorer = ManifestScorer(manifest, model, partial(logger.warning, "%s"))
    for file in list(scorer.files)[:_CHECKED_AHEAD]:
        scorer.recording(file)
    for file in scorer.files:
        for reading in scorer.readings(file):
            yield file, reading
