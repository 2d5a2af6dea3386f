"""A manifest's further columns: days, groups, ratings and performance values."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from calibration.analysis.blocks import RATINGS
from calibration.analysis.inputs.participants import Spellings
from calibration.manifest import Block
from calibration.manifest.block import RunKey
from calibration.manifest.table import COLUMNS, OPTIONAL_COLUMNS, read_cells
from calibration.recording.numerals import decimal_marks, parse_number
from models.errors import WorkloadError
from models.wording import first_few

_NO_VALUES = (*COLUMNS, *OPTIONAL_COLUMNS)
_UNKNOWN = ("", "na", "n/a", "nan", "#n/a")
_EMPTY = (*_UNKNOWN, "-", ".")
_ROW_NUMBERS = re.compile(r"(unnamed: \d+)?")  # as pandas and R write them
_MISSING_CODES = (-99, -999, -9999, 999, 9999, 99999)
_LARGEST = 1e30  # beyond it lie only the largest floats, which programs write for "none"


@dataclass
class Columns:
    """What the further columns hold, and `notes` on what was left out of them."""

    days: dict[RunKey, str] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    values: dict[tuple[Path, int], dict[str, float]] = field(default_factory=dict)  # by file, row
    notes: list[str] = field(default_factory=list)


def further_columns(
    path: Path,
    blocks: Sequence[Block],
    encoding: str | None,
    spelled: Callable[[str], str] = str,
) -> Columns:
    """Read the columns of these rows. `spelled` gives the one spelling of a person's ID."""
    rows, found = read_cells(path, encoding), Columns()
    texts: dict[str, dict[Block, str]] = defaultdict(dict)
    days, groups, unknown = Spellings("day"), Spellings("group"), defaultdict(list)
    for block in blocks:
        cells, where, person = rows[block.row], f"{path}, row {block.row}", spelled(block.person)
        day, group = re.sub(r"^(\d+)[.,]0+$", r"\1", cells.get("day", "")), cells.get("group", "")
        for column, text in (("day", day), ("group", group)):
            if text and text.casefold() in _UNKNOWN:
                unknown[column, text].append(block.row)
        day = "" if day.casefold() in _UNKNOWN else days.of(day)
        group = "" if group.casefold() in _UNKNOWN else groups.of(group)
        if day and found.days.setdefault((person, block.run), day) != day:
            raise WorkloadError(f"{where}: run {block.run} is on two days. Give each day its runs.")
        if group and found.groups.setdefault(person, group) != group:
            raise WorkloadError(f"{where}: {person} is in two groups. Give each person one.")
        for name, text in cells.items():
            is_value = name not in _NO_VALUES and not _ROW_NUMBERS.fullmatch(name)
            if is_value and text.casefold() not in _EMPTY:
                texts[_as_rating(name) or name][block] = text
    found.notes += days.notes() + groups.notes()
    for (column, text), numbers in unknown.items():
        found.notes.append(f"{_rows(path, numbers)}: {column} is {text!r}, which counts as none.")
    for name, own in texts.items():
        _take_values(path, name, own, found)
    return found


def _as_rating(header: str) -> str | None:
    """The rating that a header such as `TLX mental` or `NASA-TLX: Mental Demand` means."""
    words = [w for w in re.findall(r"[^\W_]+", header) if w not in ("nasa", "demand", "rating")]
    return next((name for name in RATINGS if sorted(name.split("_")) == sorted(words)), None)


def _take_values(path: Path, name: str, texts: Mapping[Block, str], found: Columns) -> None:
    bare = {block: text.removesuffix("%") for block, text in texts.items()}
    marks = ",." if decimal_marks(bare.values()) == {","} else ".,"
    numbers = {
        block: own[0]
        for block, text in bare.items()
        if (own := [n for mark in marks if (n := parse_number(text, mark)) is not None])
    }
    if name not in RATINGS and 2 * len(numbers) < len(texts):
        found.notes.append(f"{path}: the column {name!r} holds text, so it is not used.")
        return
    codes, refused = _missing_codes(set(numbers.values())), defaultdict(list)
    for block, text in texts.items():
        if (value := numbers.get(block)) is None:
            refused[text, "not a number"].append(block.row)
        elif why := implausible(name, value) or (value in codes and "a code for a missing value"):
            refused[text, why].append(block.row)
        else:
            found.values.setdefault((block.file, block.row), {})[name] = value
    for (text, why), rows in refused.items():
        where = _rows(path, rows)
        found.notes.append(f"{where}: {name} is {text[:40]!r}, {why}, so it is left out.")


def _rows(path: Path, numbers: Sequence[int]) -> str:
    return f"{path}, row{'s' * (len(numbers) > 1)} {first_few(numbers)}"


def _missing_codes(values: set[float]) -> set[float]:
    """The usual codes that lie far from all of a column's other values."""
    others = values.difference(_MISSING_CODES)
    low, high = min(others, default=0), max(others, default=0)
    return {c for c in _MISSING_CODES if (c < 0 <= low) or (c > 0 and c > 5 * max(high, -low))}


def implausible(name: str, value: float) -> str | None:
    """Why a rating or a task's value cannot be a measurement; None if it can."""
    if name in RATINGS:
        low, high = (1, 5) if name == "isa" else (0, 100)
        return None if low <= value <= high else f"outside its scale of {low} to {high}"
    return None if abs(value) < _LARGEST else "too large to be a measurement"
