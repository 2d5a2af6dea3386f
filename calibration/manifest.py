"""Manifests: which stretch of which recording was at which level."""

import csv
import io
import logging
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from calibration.manifest_table import COLUMNS, is_manifest, read_rows
from calibration.readers import open_parts, quick_duration
from calibration.recording import BASELINE_MARKER, Marker, ReadOptions, Recording
from models.errors import WorkloadError
from models.files import write_atomically

logger = logging.getLogger(__name__)

BASELINE = "baseline"
_NO_OPTIONS = ReadOptions()
_ROUNDING_SECONDS = 0.5  # how far a row may pass the file's end, or reach into its neighbour
_NOT_A_LEVEL = re.compile(r"(BAD|EDGE)([_ ].*)?")  # MNE's marks for stretches to leave out


@dataclass(frozen=True)
class Block:
    file: Path  # absolute
    person: str
    run: str
    start: float
    end: float
    level: str
    row: int = 0  # as a spreadsheet numbers it; 0 if the block is from no manifest


@dataclass(frozen=True)
class Manifest:
    blocks: tuple[Block, ...]
    options: ReadOptions = field(default_factory=ReadOptions)


def read_manifest(
    path: Path | str, options: ReadOptions = _NO_OPTIONS, *, labelled: bool = True
) -> Manifest:
    """Read and check a manifest. Unless `labelled`, only the level `baseline` means anything."""
    path = Path(path)
    blocks = []
    durations: dict[Path, float | None] = {}
    for row in read_rows(path, options.encoding):
        try:
            for column in ("file", "person", "run", *(["level"] if labelled else [])):
                if not getattr(row, column):
                    raise WorkloadError(f"'{column}' is empty. Fill it in on every row.")
            file = _find_file(path.absolute().parent, row.file)
            level = BASELINE if row.level.casefold() == BASELINE else row.level
            block = Block(file, row.person, row.run, row.start, row.end, level, row.number)
            if file not in durations:
                durations[file] = quick_duration(file)
            _check_times(block, durations[file])
        except WorkloadError as error:
            raise WorkloadError(f"{path}, row {row.number}: {error}") from error
        blocks.append(block)
    for column in ("person", "run", *(["level"] if labelled else [])):
        blocks = _one_spelling(path, blocks, column)
    if labelled:
        blocks = _without_repeats(path, blocks)
        _check_overlaps(path, blocks)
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
    blocks: list[Block] = []
    for path in map(Path, paths):
        if is_manifest(path, options.encoding):
            blocks += read_manifest(path, options).blocks
            continue
        person, run = names_from(path, paths)
        found = [
            block
            for recording in open_parts(path, options)
            for block in marker_blocks(recording, person, run)
        ]
        if not found:
            raise WorkloadError(
                f"{path} has no annotations or markers to take levels from. Write a manifest for "
                f"it: a CSV with the columns {','.join(COLUMNS)}."
            )
        blocks += found
    return Manifest(tuple(blocks), options)


def names_from(path: Path, among: Sequence[Path]) -> tuple[str, str]:
    """A person and a run for a recording with no manifest. Only a BIDS name tells the person."""
    subject = re.match(r"sub-[A-Za-z0-9]+", path.name)
    shared = sum(Path(other).stem == path.stem for other in among) > 1
    return subject[0] if subject else "unknown", path.as_posix() if shared else path.stem


def marker_blocks(recording: Recording, person: str, run: str) -> list[Block]:
    """A marker with a duration is a block. One without lasts until the next marker."""
    markers = [m for m in recording.markers if m.label and not _NOT_A_LEVEL.fullmatch(m.label)]
    stretches: list[Marker] = []
    timed_until = 0.0
    running: Marker | None = None
    # Timed markers first, so that events at a block's very start count as inside it.
    for marker in sorted(markers, key=lambda marker: (marker.onset, marker.duration == 0)):
        moment = marker.duration == 0
        if moment and (marker.onset < timed_until or (running and running.label == marker.label)):
            continue
        if running:
            stretches.append(replace(running, duration=marker.onset - running.onset))
        running = marker if moment else None
        if not moment:
            stretches.append(marker)
            timed_until = max(timed_until, marker.onset + marker.duration)
    if running:
        stretches.append(replace(running, duration=recording.duration - running.onset))
    file = recording.path.absolute()
    return [
        Block(file, person, run, stretch.onset, end, _level_of(stretch.label))
        for stretch in stretches
        if (end := min(stretch.onset + stretch.duration, recording.duration)) > stretch.onset
    ]


def _level_of(label: str) -> str:
    return BASELINE if label.casefold() in (BASELINE, BASELINE_MARKER) else label


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell; reading takes it off again."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@'")) else text


def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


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


def _check_overlaps(path: Path, blocks: list[Block]) -> None:
    by_file = defaultdict(list)
    for block in sorted(blocks, key=lambda block: block.start):
        if block.level != BASELINE:  # never a class, and one rest may serve several runs
            by_file[block.file].append(block)
    for first, *rest in by_file.values():
        latest = first
        for block in rest:
            end = min(latest.end, block.end)
            if end - block.start > _ROUNDING_SECONDS:
                shared = (
                    f"{path}, row {block.row}: {block.start:g} to {end:g} s of {block.file.name} "
                    f"overlaps row {latest.row}"
                )
                if block.level != latest.level:
                    raise WorkloadError(
                        f"{shared}, so it is both {latest.level!r} and {block.level!r}. "
                        "Give each stretch one level."
                    )
                if (block.person, block.run) != (latest.person, latest.run):
                    logger.warning("%s of another run: held-out figures will be too high.", shared)
            latest = max(latest, block, key=lambda block: block.end)
