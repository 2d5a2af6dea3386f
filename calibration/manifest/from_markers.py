"""Blocks from a recording's own annotations and markers."""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from calibration.blocks.account import account_of
from calibration.blocks.rules import MarkerRules, as_recorded, reads_as_an_end, some_labels
from calibration.blocks.tracker import track
from calibration.manifest.block import Block
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording import ReadOptions, Recording
from calibration.recording.folders import is_calibration, recorded_folders
from calibration.recording.labels import label_notes
from calibration.recording.provenance import read_provenance
from calibration.recording.writer import list_parts
from models.errors import WorkloadError

logger = logging.getLogger(__name__)

# LabRecorder lets a user type any ID, so it runs up to the next part of a BIDS file's name.
_SUBJECT = re.compile(r"sub-[A-Za-z0-9]+(?:[\w-]*?(?=_(?:ses|task|acq|run)-|_eeg))?")
UNNAMED_PERSON = "unknown"


def blocks_from_markers(
    paths: Sequence[Path],
    options: ReadOptions,
    rules: MarkerRules,
    person: str | None = None,
    tell: Callable[[str], None] = lambda note: None,
) -> list[Block]:
    """The blocks that the recordings' markers define. Each recording is one run.

    `tell` is given the readers' notes, for a caller that will not open the recordings again.
    """
    blocks = []
    labels: set[str] = set()
    paths = list(dict.fromkeys(run for path in paths for run in _runs_in(path)))
    for path in paths:
        who = person or person_of(path) or UNNAMED_PERSON
        namesakes = {other for other in paths if other.stem == path.stem}
        run = path.as_posix() if len(namesakes) > 1 or not path.stem else path.stem
        parts = open_parts(path, options)
        for note in dict.fromkeys(note for part in parts for note in part.notes):
            if not note.startswith(LATER_RUNS):
                tell(f"{path}: {note}")
            elif not set(recorded_folders(path)) <= set(paths):
                logger.warning("%s: %s Name them too, or the folder above.", path, note)
        for note in _cut_notes(path, parts, rules):
            tell(f"{path}: {note}")
        as_run = as_recorded(rules, read_provenance(path), [])
        found = [block for part in parts for block in marker_blocks(part, who, run, as_run)]
        own = {marker.label for part in parts for marker in part.markers}
        if not found:
            raise WorkloadError(
                f"{path} has no annotations or markers that give levels (it has "
                f"{some_labels(own)}). Write a manifest for it: a CSV with the columns "
                "file,person,run,start,end,level."
            )
        blocks += found
        labels |= own
    rules.check_each_matches(labels)
    for note in label_notes(block.level for block in blocks):
        logger.warning("%s", note)
    for level in dict.fromkeys(block.level for block in blocks if not rules.levels):
        if reads_as_an_end(level):
            logger.warning(
                "The marker %r is read as a level. If it only ends a block, name the levels with: "
                "workload manifest PATH --level MARKER=LEVEL",
                level,
            )
    # The order of first appearance is the order of the levels.
    order = [level for _, level in rules.levels]
    return sorted(
        blocks, key=lambda block: order.index(block.level) if block.level in order else -1
    )


def _cut_notes(path: Path, parts: Sequence[Recording], rules: MarkerRules) -> list[str]:
    """A manifest's rows always count, so the user has to know which are fragments."""
    try:
        blocks = account_of(parts, rules, path).tasks if list_parts(path) else []
    except WorkloadError:  # a damaged log costs a manifest nothing else
        return []
    return [
        f"The block {block.condition!r} at {block.start:.0f} s is cut short, since {block.cut}."
        for block in blocks
        if block.cut and block.seconds
    ]


def _runs_in(path: Path) -> list[Path]:
    """A recording itself, or the runs in a folder of recorded folders."""
    if list_parts(path):
        return [path]
    folders = recorded_folders(path)
    runs = [folder for folder in folders if not is_calibration(folder)]
    if runs and (sessions := [str(folder) for folder in folders if folder not in runs]):
        logger.warning("Calibration sessions are left out: %s.", ", ".join(sessions))
    return runs or [path]


def person_of(path: Path) -> str | None:
    """The participant ID in a recorded folder or a BIDS file name, if there is one."""
    subject = _SUBJECT.match(path.name)
    return read_provenance(path).person or (subject[0] if subject else None)


def marker_blocks(recording: Recording, person: str, run: str, rules: MarkerRules) -> list[Block]:
    """The blocks of one file, as rows of a manifest."""
    file = recording.path.parent.resolve() / recording.path.name
    return [
        Block(file, person, run, block.start, block.end, block.condition)
        for block in track(recording.markers, recording.duration, rules).blocks
        if block.condition and block.ending != "abort" and block.seconds > 1e-9
    ]
