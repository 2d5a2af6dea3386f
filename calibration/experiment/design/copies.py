"""Finds runs that are there twice, as a sync program's `day-1 (1)` is."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path

from calibration.recording.folders import check_folder
from calibration.recording.provenance import provenance_or_blank
from calibration.recording.writer import PART_FILE

_COMPARED_BYTES = 2**18


def find_copies(folders: Iterable[Path], preferred: Collection[Path] = ()) -> dict[Path, Path]:
    """Each recorded folder that repeats another, whole or in part, with its original.

    Both name the same person and start, and their EEG and markers agree as far as both go. The
    original is `preferred`, or else lies in a study's `recordings`, in a day's folder
    if one does. Or else it is whole, or else has the shorter path.
    """
    originals: dict[object, list[Path]] = defaultdict(list)
    copies = {}
    for folder in sorted(folders, key=lambda one: (one not in preferred, _precedence(one))):
        origin = provenance_or_blank(folder)
        alike = originals[origin.person, origin.started]
        is_dated = origin.started is not None
        if original := next((each for each in alike if _agree(each, folder, is_dated)), None):
            copies[folder] = original
        else:
            alike.append(folder)
    return copies


def _precedence(folder: Path) -> tuple[bool, bool, int]:
    """In a study the name decides, since exclusions go by it."""
    is_outside = "recordings" not in folder.parts
    is_in_a_day = any(re.fullmatch(r"day-\d+", part) for part in folder.parts[-2:])
    is_worse = bool(check_folder(folder)) if is_outside else not is_in_a_day
    return is_outside, is_worse, len(str(folder))


def _agree(one: Path, other: Path, is_dated: bool) -> bool:
    names = (file.name for file in one.glob("part-*") if PART_FILE.fullmatch(file.name))
    pairs = [(_head(one / name), _head(other / name)) for name in names]
    has_evidence = is_dated or any(all(pair) for pair in pairs)
    return has_evidence and all(a.startswith(b) or b.startswith(a) for a, b in pairs)


def _head(file: Path) -> bytes:
    try:
        with file.open("rb") as content:
            return content.read(_COMPARED_BYTES)
    except OSError:  # a copy that is under way lacks some files
        return b""
