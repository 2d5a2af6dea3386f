"""The layout of a text table: what stands above the numbers, and how cells are written."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from statistics import median_low

from calibration.recording.labels import STRAY_BYTES
from calibration.recording.limits import MAX_LINE_CHARACTERS, MAX_SIGNALS
from calibration.recording.numerals import decimal_marks, parse_number
from calibration.recording.textfile import find_encoding, read_head
from calibration.recording.units import microvolts_in
from models.channels import standard_name
from models.errors import WorkloadError

# A spreadsheet's error value, such as #DIV/0!, starts a row and not a comment.
COMMENT = re.compile(r'[ "]*(%|#(?!DIV/0|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!))')
MISSING = frozenset(("", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"))
_BLOCK_CHARACTERS = 2**19  # less than the longest line, so only a block's last can be too long
_HEAD_LINES = 300
_JUDGED_LINES = 20
_MANIFEST_COLUMNS = {"file", "person", "run", "start", "end", "level"}
_BLANK = re.compile(r"[\s,;|\"\x00\x1a\ufeff]*")
_PLAIN_NUMBER = re.compile(r"[+-]?((\d+([.,]\d+|\.)?|[.,]\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_COMMAS_FOR_BOTH = re.compile(r"(-?[\d,]+, )?(-?\d+,\d+, ){2}")

Line = tuple[int, str]  # its number in the file, and its text


@dataclass(frozen=True)
class Table:
    """How a text file is laid out, as its first lines show."""

    path: Path
    encoding: str
    delimiter: str | None  # None: runs of white space
    title: str  # everything above the first row
    header: list[str] | None
    units: list[str] | None  # a row of units under the header
    first_line: int
    head: list[list[str]]  # the first rows' cells

    @property
    def width(self) -> int:
        """The number of columns, not counting empty ones at the right."""
        return max(len(self.header or ()), median_low(map(filled_width, self.head)))

    def column(self, index: int) -> list[str]:
        """A column's filled cells in the first rows."""
        return [row[index] for row in self.head if index < len(row) and row[index]]

    def numbers(self, index: int) -> list[float]:
        """The numbers among a column's cells in the first rows."""
        decimal = self.decimal_in([index]) or "."
        values = (parse_number(cell, decimal) for cell in self.column(index))
        return [value for value in values if value is not None]

    def decimal_in(self, columns: Iterable[int]) -> str | None:
        """The decimal mark of these columns, or None if they leave it in doubt.

        A spreadsheet converts only the columns it takes for numbers, so they can differ.
        """
        step = max(1, len(self.head) // _JUDGED_LINES)
        cells = [cell for index in columns for cell in self.column(index)[::step]]
        used = {mark for mark in ".," if any(mark in cell for cell in cells)}
        if not used:
            return "."
        if proven := decimal_marks(cells):
            return proven.pop() if len(proven) == 1 else None
        # Only numbers such as 4,216. Semicolons between cells are a sign of the decimal comma.
        elsewhere = decimal_marks(cell for row in self.head[:_JUDGED_LINES] for cell in row)
        likely = elsewhere or ({".", ","} if self.delimiter == ";" else {"."})
        return used.pop() if len(used) == 1 and used <= likely else None


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's cells, without quotes or outer spaces."""
    if '"' in line:
        reader = csv.reader([line.strip(" \n")], delimiter=delimiter or " ", skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]
    return [cell.strip() for cell in line.split(delimiter)]


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that holds anything."""
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 0)


def line_blocks(path: Path, encoding: str) -> Iterator[list[Line]]:
    """The file's lines that are not blank. A stray byte in a title or a marker is tolerated."""
    errors, first = STRAY_BYTES if encoding == "utf-8" else "replace", 1
    with path.open(encoding=encoding, errors=errors) as file:
        while block := file.read(_BLOCK_CHARACTERS):
            texts = (block + file.readline(MAX_LINE_CHARACTERS)).removesuffix("\n").split("\n")
            if len(texts[-1]) >= MAX_LINE_CHARACTERS:
                raise WorkloadError(
                    f"{path}, line {first + len(texts) - 1} is longer than {MAX_LINE_CHARACTERS} "
                    "characters. Each row must be one sample, and each column one channel."
                )
            numbered = enumerate(texts, first)
            yield [
                (n, text.rstrip("\x00\x1a")) for n, text in numbered if not _BLANK.fullmatch(text)
            ]
            first += len(texts)


def find_table(path: Path, encoding: str | None) -> Table:
    """Work out the encoding, the delimiter, the header and the first row."""
    encoding = find_encoding(path, read_head(path, 2**16), encoding) or "utf-8"
    top = islice(chain.from_iterable(line_blocks(path, encoding)), _HEAD_LINES)
    lines = [(number, text.lstrip("\ufeff")) for number, text in top]
    if not lines:
        raise WorkloadError(f"{path} is empty. Record, copy or export it again.")
    if any(set(re.findall(r"\w+", text.lower())) >= _MANIFEST_COLUMNS for _, text in lines[:5]):
        raise WorkloadError(
            f"{path} is a manifest, not a recording. Name a file that it lists; `workload score` "
            "also takes it after --manifest."
        )
    plain = [text for _, text in lines if not COMMENT.match(text)]
    judged = plain[len(plain) // 2 :][:_JUDGED_LINES]
    delimiter = _delimiter_of(judged)
    if judged and all(map(_COMMAS_FOR_BOTH.match, judged)):
        raise WorkloadError(
            f"{path} has commas both between cells and inside numbers: {judged[0][:40]!r}. "
            "Replace each comma and space with a semicolon, or export it with decimal points."
        )
    if judged and len(split(judged[-1], delimiter)) > MAX_SIGNALS:
        raise WorkloadError(
            f"{path} has more than {MAX_SIGNALS} columns. "
            "Each row must be one sample, and each column one channel."
        )
    rows = [split(text, delimiter) for _, text in lines]
    first = _first_row(rows, [split(text, delimiter) for text in judged])
    if first is None:
        raise WorkloadError(
            f"{path} holds no rows of numbers, so it is not a recording, or is cut short. Export "
            "it as EDF, BDF, BrainVision, EEGLAB, FIF, XDF or text with a row per sample."
        )
    first = _with_faulty_rows(rows, first)
    head = [row for row in rows[first:] if not COMMENT.match(row[0])]
    above = [text for _, text in lines[:first]]
    header, units = _header_of(above, delimiter, median_low(map(filled_width, head)))
    if header is None and len(head) > 1 and _counts_columns(head[0]):
        header = [f"Ch{cell}" if cell.isdigit() else cell for cell in head.pop(0)]
        first += 1
    title = "\n".join(above)
    return Table(path, encoding, delimiter, title, header, units, lines[first][0], head)


def _is_number(cell: str) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(cell)) or any(
        parse_number(cell, mark) is not None for mark in ".,"
    )


def _delimiter_of(lines: list[str]) -> str | None:
    def share(delimiter: str | None, *, plain: bool) -> float:
        rows = [split(line, delimiter) for line in lines]
        cells = [cell for row in rows if len(row) > 1 for cell in row[:100] if cell]
        test = _PLAIN_NUMBER.fullmatch if plain else _is_number
        if 2 * sum(len(row) > 1 for row in rows) < len(rows):
            return 0.0
        return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)

    # Unlike commas and spaces, these never stand inside a number.
    for delimiter in "\t;|":
        if share(delimiter, plain=False) >= 0.3:
            return delimiter
    # Cut at its commas, 4,216.5 4,198.0 can look like plain numbers too.
    if share(None, plain=False) == 1 and not any(", " in line for line in lines):
        return None
    return None if share(None, plain=True) > share(",", plain=True) else ","


def _first_row(rows: list[list[str]], typical: list[list[str]]) -> int | None:
    def count(row: list[str]) -> tuple[int, int]:
        numbers = sum(_is_number(cell) for cell in row if cell)
        return numbers, sum(map(bool, row)) - numbers

    usual_numbers, usual_words = max(map(count, typical), default=(0, 0))
    if 2 * usual_numbers < usual_words:
        return None
    for index, row in enumerate(rows):
        numbers, words = count(row)
        is_comment = COMMENT.match(row[0])
        if (
            4 * numbers > usual_numbers
            and words <= max(usual_words, numbers // 2)
            and not is_comment
        ):
            return index
    return None


def _with_faulty_rows(rows: list[list[str]], first: int) -> int:
    """The index of the first data row, including rows with words or blanks among the numbers."""
    usual = sum(map(_is_number, rows[first]))
    width = filled_width(rows[first])
    for index in reversed(range(first)):
        row = rows[index]
        numbers = sum(map(_is_number, row))
        # Dashes there are more likely a rule, or a row of units for columns that have none.
        blank = all(cell.casefold() in MISSING and not cell.startswith("-") for cell in row)
        under_header = index > 0 and any(map(standard_name, rows[index - 1]))
        is_row = (numbers or blank) and (under_header or 2 * numbers > usual)
        if COMMENT.match(row[0]) or len(row) < width or not is_row or _counts_columns(row):
            break
        first = index
    return first


def _header_of(
    above: list[str], delimiter: str | None, width: int
) -> tuple[list[str] | None, list[str] | None]:
    units = None
    for text in reversed(above):
        text = text.lstrip("%# ")
        if not text or "=" in text or re.match(r'(?i)"?title:', text):
            continue
        # A header written by hand may use another delimiter than the rows.
        options = [split(text, each) for each in (delimiter, ",", ";", "\t")]
        cells = next((cells for cells in options if filled_width(cells) == width), options[0])
        cells = cells[: filled_width(cells)]
        filled = sum(map(bool, cells))
        if 2 * sum(bool(microvolts_in(cell.strip("()[]"))) for cell in cells) >= max(filled, 1):
            units = [cell.strip("()[]") for cell in cells]
        elif re.search(r"\w", text) and (
            len(cells) == width if delimiter is None else 2 * filled > width
        ):
            return cells, units
    return None, units


def _counts_columns(row: list[str]) -> bool:
    """Whether this is a header such as the 0,1,2,... that pandas gives columns with no names."""
    numbers = [cell for cell in row if _is_number(cell)]
    has_words = any(cell and not _is_number(cell) for cell in row)
    counts = [[str(first + index) for index in range(len(numbers))] for first in (0, 1)]
    return len(numbers) > 2 and numbers in counts[: 1 + has_words]
