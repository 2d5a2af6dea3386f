"""Small tables with a header, such as BIDS sidecars, however a spreadsheet saved them."""

import csv
import math
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from calibration.recording.labels import clean_label
from calibration.recording.numerals import parse_number
from calibration.recording.textfile import read_text
from models.errors import WorkloadError

HEADER_SEARCH_LINES = 100
# An export puts it before text that a spreadsheet would run, or that would pass for an empty cell.
_APOSTROPHE = re.compile(r"""(?i)^'(?='*([=+\-@"]|n/a$|nan$))""")


def seconds_in(cell: str, where: str) -> float:
    """A cell as seconds. These tables have no thousands separator: a comma is a decimal mark."""
    value = parse_number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    if value is None or not math.isfinite(value):
        raise WorkloadError(f"{where} is {cell[:40]!r}. Give a number of seconds, such as 42.5.")
    return value


def named_rows(path: Path, key: str, encoding: str | None) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's number, and its filled cells by column name. `key` is a required column."""
    lines = read_text(path, encoding).split("\n")
    if not any(line.strip() for line in lines):
        return
    first, delimiter, found = best_header(lines, [key], str.lower)
    if not found:
        raise WorkloadError(f"{path} has no column called {key}. Mend its header.")
    header = [re.sub(r"[ -]", "_", cell.lower()) for cell in _cells(lines[first], delimiter)]
    for number, line in enumerate(lines[first + 1 :], start=first + 2):
        cells = _cells(line, delimiter)
        if any(cells[len(header) :]):
            raise WorkloadError(
                f"{path}, row {number} has more cells than the header has columns. Mend that row."
            )
        if 0 < len(cells) < len(header) and line.count('"') % 2 and cells[-1].startswith('"'):
            raise WorkloadError(
                f"{path}, row {number}: a cell runs over several lines. Put it on one."
            )
        pairs = zip(header, cells, strict=False)
        if row := {name: cell for name, cell in pairs if cell.lower() not in ("", "n/a", "nan")}:
            yield number, {name: _APOSTROPHE.sub("", cell) for name, cell in row.items()}


def best_header(
    lines: list[str], wanted: Collection[str], name_of: Callable[[str], str]
) -> tuple[int, str, set[str]]:
    """The line and the delimiter that give most of the wanted columns, and those columns."""
    candidates = (
        (index, delimiter, set(wanted) & set(map(name_of, _cells(line, delimiter))))
        for index, line in enumerate(lines[:HEADER_SEARCH_LINES])
        for delimiter in ",;\t|"
        if delimiter in line
    )
    return max(candidates, key=lambda each: len(each[2]), default=(0, ",", set()))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(
            csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True), []
        )
    except csv.Error:  # a quotation mark that is part of the text
        cells = line.split(delimiter)
    return list(map(clean_label, cells))


def ini_field(header: str, name: str) -> str:
    """The value of the first `name=value` line of a header; empty if there is none."""
    match = re.search(rf"^{name} *=(.*)", header, re.MULTILINE | re.IGNORECASE)
    return match[1].strip() if match else ""


def unix_time(text: str) -> float | None:
    """The Unix seconds of an ISO 8601 time, which is UTC if it has no zone. None for other text."""
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None
