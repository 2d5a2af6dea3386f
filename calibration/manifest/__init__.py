"""Manifests: which stretch of which recording was at which level."""

import csv
import io
import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calibration.manifest.bids import bids_blocks, is_bids
from calibration.manifest.block import BASELINE as BASELINE
from calibration.manifest.block import Block as Block
from calibration.manifest.files import (
    Parts,
    find_file,
    find_model,
    in_parts,
    parts_of,
    spelling_key,
    total_seconds,
)
from calibration.manifest.from_markers import MarkerRules, blocks_from_markers
from calibration.manifest.table import COLUMNS, MODEL_COLUMN, Row, is_manifest, read_rows
from calibration.recording import ReadOptions, Recording
from calibration.recording.labels import label_notes
from models.errors import WorkloadError
from models.files import write_atomically

logger = logging.getLogger(__name__)

_NO_OPTIONS = ReadOptions()
_ROUNDING_SECONDS = 0.5  # how far a row may pass the file's end, or reach into its neighbour


@dataclass(frozen=True)
class Manifest:
    """Which stretch of which recording was at which level.

    Attributes
    ----------
    blocks : tuple of Block
        The labelled stretches, and those of rest.
    options : ReadOptions
        What the recorded files do not say about themselves.
    """

    blocks: tuple[Block, ...]
    options: ReadOptions = field(default_factory=ReadOptions)


def read_manifest(
    path: Path | str, options: ReadOptions = _NO_OPTIONS, *, labelled: bool = True
) -> Manifest:
    """Read and check a manifest. A WorkloadError names the row at fault.

    Parameters
    ----------
    path : str or path
        A table with the columns file, person, run, start, end and level, and optionally model.
        Or a BIDS folder.
    options : ReadOptions
        What the recorded files do not say about themselves.
    labelled : bool
        If false, levels may be empty, and rows may overlap.

    Returns
    -------
    Manifest
        With each file's full path.
    """
    path = Path(path)
    if is_bids(path):
        blocks = bids_blocks(path, options)
        if labelled:
            check_overlaps(blocks)
        return Manifest(tuple(blocks), options)
    blocks = []
    files: dict[Path, Parts] = {}
    for row in read_rows(path, options.encoding):
        try:
            block = _block(row, path.absolute().parent, labelled)
            if block.file not in files:
                files[block.file] = parts_of(block.file, options)
            _check_times(block, total_seconds(files[block.file]))
        except WorkloadError as error:
            raise WorkloadError(f"{path}, row {row.number}: {error}") from error
        blocks += in_parts(block, files[block.file])
    for column in ("person", "run", "level"):
        blocks = _one_spelling(path, blocks, column)
    if labelled:
        blocks = _without_repeats(path, blocks)
        check_overlaps(blocks, path)
    return Manifest(tuple(blocks), options)


def _block(row: Row, folder: Path, labelled: bool) -> Block:
    for column in ("file", "person", "run", "level"):
        if not getattr(row, column) and (labelled or column != "level"):
            raise WorkloadError(f"'{column}' is empty. Fill it in on every row.")
    level = BASELINE if spelling_key(row.level) == BASELINE else row.level
    file, model = find_file(folder, row.file), find_model(folder, row.model)
    return Block(file, row.person, row.run, row.start, row.end, level, row.number, row.file, model)


def check_within(block: Block, recording: Recording) -> None:
    """Refuse a block beyond its recording's end, which for most formats shows only once open."""
    try:
        _check_times(block, recording.duration)
    except WorkloadError as error:
        raise WorkloadError(f"Row {block.row} of the manifest: {error}") from error


def write_manifest(blocks: Iterable[Block], path: Path) -> None:
    """Write a row for each block, with paths from the manifest's folder."""
    blocks = list(blocks)
    columns = [*COLUMNS, MODEL_COLUMN] if any(block.model for block in blocks) else COLUMNS
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for block in blocks:
        file = _from_folder(block.file, path.parent)
        model = _from_folder(block.model, path.parent) if block.model else ""
        times = [f"{time:.9f}".rstrip("0").rstrip(".") for time in (block.start, block.end)]
        names = [_inert(name) for name in (file, block.person, block.run, block.level, model)]
        writer.writerow([*names[:3], *times, *names[3:]][: len(columns)])
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _from_folder(file: Path, folder: Path) -> str:
    """The file itself is not resolved: in a DataLad data set only its link has the BIDS name."""
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(file)


def load_blocks(paths: Sequence[Path], options: ReadOptions = _NO_OPTIONS) -> Manifest:
    """The blocks of manifests and BIDS folders, and of recordings whose markers give the levels."""
    paths = list(dict.fromkeys(map(Path, paths)))
    recordings = [path for path in paths if not is_manifest(path, options.encoding)]
    blocks = [
        block
        for path in paths
        if path not in recordings
        for block in read_manifest(path, options).blocks
    ]
    marked = blocks_from_markers(recordings, options, MarkerRules())
    check_overlaps(marked)
    return Manifest((*blocks, *marked), options)


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell; reading takes it off again."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@'#")) else text


def _check_times(block: Block, duration: float | None) -> None:
    if block.start < 0:
        raise WorkloadError(
            f"'start' is {block.start:g}. Give seconds from the recording's first sample."
        )
    if block.end <= block.start:
        raise WorkloadError(
            f"'end' ({block.end:g}) is not after 'start' ({block.start:g}). "
            "Give both in seconds from the recording's first sample."
        )
    if duration is not None and (
        block.start >= duration or block.end > duration + _ROUNDING_SECONDS
    ):
        raise WorkloadError(
            f"'end' is {block.end:g} s, beyond the end of {block.file.name}, which lasts "
            f"{duration:g} s. Give times in seconds, and check that the file is whole."
        )


def _one_spelling(path: Path, blocks: list[Block], column: str) -> list[Block]:
    """`Low` and `low` are one level, and `P1` and `p1` one person who must be held out whole."""
    usual: dict[str, str] = {}
    for spelling, _ in Counter(getattr(block, column) for block in blocks).most_common():
        if usual.setdefault(spelling_key(spelling), spelling) != spelling:
            row = next(block.row for block in blocks if getattr(block, column) == spelling)
            taken = usual[spelling_key(spelling)]
            logger.warning(
                "%s, row %d: the %s %r is read as %r.", path, row, column, spelling, taken
            )
    for note in label_notes(usual.values()):
        logger.warning("%s, column %s: %s", path, column, note)
    changes: list[dict[str, Any]] = [
        {column: usual[spelling_key(getattr(b, column))]} for b in blocks
    ]
    return [replace(block, **change) for block, change in zip(blocks, changes, strict=True)]


def _without_repeats(path: Path, blocks: list[Block]) -> list[Block]:
    firsts: dict[Block, Block] = {}
    for block in blocks:
        first = firsts.setdefault(replace(block, row=0), block)
        if first is not block:
            logger.warning("%s, row %d repeats row %d and is left out.", path, block.row, first.row)
    return list(firsts.values())


def check_overlaps(blocks: Sequence[Block], manifest: Path | None = None) -> None:
    """Refuse a stretch of a recording that has two levels."""
    by_file = defaultdict(list)
    for block in sorted(blocks, key=lambda block: block.start):
        if block.level != BASELINE:  # never a class, and one rest may serve several runs
            by_file[block.file].append(block)
    for latest, *rest in by_file.values():
        for block in rest:
            end = min(latest.end, block.end)
            if end - block.start > _ROUNDING_SECONDS:
                _report_overlap(latest, block, end, manifest)
            latest = max(latest, block, key=lambda block: block.end)


def _report_overlap(earlier: Block, block: Block, end: float, manifest: Path | None) -> None:
    stretch = f"{block.start:g} to {end:g} s of {block.file.name}"
    both = f"both {earlier.level!r} and {block.level!r}"
    if manifest is None:
        if block.level != earlier.level:
            raise WorkloadError(
                f"The annotations make {stretch} {both}. Choose those that are levels with: "
                "workload manifest PATH --level MARKER=LEVEL"
            )
        return
    shared = f"{manifest}, row {block.row}: {stretch} overlaps row {earlier.row}"
    if block.level != earlier.level:
        raise WorkloadError(f"{shared}, so it is {both}. Give each stretch one level.")
    if (block.person, block.run) != (earlier.person, earlier.run):
        logger.warning("%s of another run: held-out figures will be too high.", shared)
