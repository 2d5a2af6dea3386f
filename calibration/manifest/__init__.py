"""Manifests: which stretch of which recording was at which level."""

import csv
import io
import logging
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calibration.manifest.block import BASELINE as BASELINE
from calibration.manifest.block import Block as Block
from calibration.manifest.from_markers import MarkerRules, blocks_from_markers
from calibration.manifest.table import COLUMNS, is_manifest, read_rows
from calibration.readers import quick_duration
from calibration.recording import ReadOptions, Recording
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
    blocks = []
    durations: dict[Path, float | None] = {}
    for row in read_rows(path, options.encoding):
        try:
            for column in ("file", "person", "run", *(["level"] if labelled else [])):
                if not getattr(row, column):
                    raise WorkloadError(f"'{column}' is empty. Fill it in on every row.")
            file = _find_file(path.absolute().parent, row.file)
            level = BASELINE if _key(row.level) == BASELINE else row.level
            model = _model_path(path.absolute().parent, row.model)
            block = Block(
                file, row.person, row.run, row.start, row.end, level, row.number, row.file, model
            )
            if file not in durations:
                durations[file] = quick_duration(file, options)
            _check_times(block, durations[file])
        except WorkloadError as error:
            raise WorkloadError(f"{path}, row {row.number}: {error}") from error
        blocks.append(block)
    for column in ("person", "run", "level"):
        blocks = _one_spelling(path, blocks, column)
    if labelled:
        blocks = _without_repeats(path, blocks)
        check_overlaps(blocks, path)
    return Manifest(tuple(blocks), options)


def check_within(block: Block, recording: Recording) -> None:
    """Refuse a block beyond its recording's end, which for most formats shows only once open."""
    try:
        _check_times(block, recording.duration)
    except WorkloadError as error:
        raise WorkloadError(f"Row {block.row} of the manifest: {error}") from error


def write_manifest(blocks: Iterable[Block], path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for block in blocks:
        try:
            file = Path(os.path.relpath(block.file.resolve(), path.parent.resolve())).as_posix()
        except ValueError:  # on another drive
            file = str(block.file)
        times = [f"{time:.9f}".rstrip("0").rstrip(".") for time in (block.start, block.end)]
        names = [_inert(name) for name in (file, block.person, block.run, block.level)]
        writer.writerow([*names[:3], *times, names[3]])
    write_atomically(path, text.getvalue().encode(errors="replace"))


def load_blocks(paths: Sequence[Path], options: ReadOptions = _NO_OPTIONS) -> Manifest:
    """The blocks of manifests, and of recordings whose markers give the levels."""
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


def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def _find_file(folder: Path, name: str) -> Path:
    """The file that a row names, also with Windows' slashes and its blindness to letter case."""
    try:
        file = folder / os.path.expanduser(name)  # noqa: PTH111 (Path's raises for "~draft.edf")
        if not file.exists():
            wanted = folder / name.replace("\\", "/")
            file = Path(wanted.anchor)
            for part in wanted.parts[1:]:
                alike = [file / part]
                if not alike[0].exists() and file.is_dir():
                    alike = [entry for entry in file.iterdir() if _key(entry.name) == _key(part)]
                file = alike[0] if len(alike) == 1 else file / part
        if file.exists():
            return file.parent.resolve() / file.name
    except (OSError, ValueError) as error:
        raise WorkloadError(f"cannot look for the file {name[:200]!r}: {error}.") from error
    raise WorkloadError(
        f"the file {name} does not exist. Give its path in full, or from {folder} onwards."
    )


def _model_path(folder: Path, name: str) -> Path | None:
    """A model that is absent is no error here, since only a report opens it."""
    if not name:
        return None
    try:
        return _find_file(folder, name)
    except WorkloadError:
        return folder / name.replace("\\", "/")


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
        if usual.setdefault(_key(spelling), spelling) != spelling:
            row = next(block.row for block in blocks if getattr(block, column) == spelling)
            taken = usual[_key(spelling)]
            logger.warning(
                "%s, row %d: the %s %r is read as %r.", path, row, column, spelling, taken
            )
    changes: list[dict[str, Any]] = [{column: usual[_key(getattr(b, column))]} for b in blocks]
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
                "workload manifest FILE --level MARKER=LEVEL"
            )
        return
    shared = f"{manifest}, row {block.row}: {stretch} overlaps row {earlier.row}"
    if block.level != earlier.level:
        raise WorkloadError(f"{shared}, so it is {both}. Give each stretch one level.")
    if (block.person, block.run) != (earlier.person, earlier.run):
        logger.warning("%s of another run: held-out figures will be too high.", shared)
