"""A text table's rows as numbers, read in batches so that memory use stays small."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from calibration.readers.text.table import (
    COMMENT,
    MISSING,
    Line,
    Table,
    filled_width,
    line_blocks,
    split,
)
from calibration.recording.numerals import parse_number
from models.arrays import Floats
from models.errors import WorkloadError

_FEW_LINES = 8  # no more than this are read cell by cell for the sake of one odd line
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.IGNORECASE)
_SWAP_MARKS = str.maketrans(",.", ".,")

Converter = Callable[[str], float]  # never raises


class RowReader:
    """Parses the `signals` columns, which must hold numbers, and converts the `others`.

    The table has `width` columns. If `last_is_optional`, rows may end before the last of them.
    """

    def __init__(
        self,
        table: Table,
        signals: dict[int, str],
        others: dict[int, Converter],
        width: int,
        *,
        last_is_optional: bool = False,
    ) -> None:
        self.notes: list[str] = []
        self._table = table
        self._signals = signals
        self._others = others
        self._most = width
        self._decimal = table.decimal_in(signals)
        grouping = (self._decimal or ".").translate(_SWAP_MARKS)
        # Only a cell such as 4.216,5 shows that 4.216 is no number with the other decimal mark.
        cells = (cell for index in signals for cell in table.column(index) if grouping in cell)
        self._groups = any(parse_number(cell, grouping) is None for cell in cells)
        # A cell too few shifts the others into the wrong channels, unless the tool that wrote
        # the file always leaves out empty cells at the right.
        usual = Counter(map(len, table.head)).most_common(1)[0][0]
        n_short = sum(len(row) < usual for row in table.head[1:-1])
        ragged = n_short > 0.05 * len(table.head)
        needed = min(usual, width - last_is_optional)
        self._least = max(max(signals) + 1, 0 if ragged else needed)
        self._optional = width - 1 if last_is_optional else None
        self._header = [cell.casefold() for cell in table.header or ()]

    def batches(self) -> Iterator[Floats]:
        """Arrays of shape (n_rows, n_columns), with the signals first."""
        first, batch = self._table.first_line, list[Line]()
        for block in line_blocks(self._table.path, self._table.encoding):
            # The file's last row may be incomplete, so each batch leaves its last row to the next.
            batch = batch[-1:] + [x for x in block if x[0] >= first and not COMMENT.match(x[1])]
            yield self._parse(batch[:-1])
        yield self._parse_last(batch[-1])

    def _parse_last(self, line: Line) -> Floats:
        """Parse the last row, unless a crash cut it short or it is a spreadsheet's total."""
        cells = split(line[1], self._table.delimiter)
        try:
            whole = filled_width(cells) > max(self._signals) or self._ends_with_line_end()
            if whole and not _SUMMARY.fullmatch(cells[0]):
                return self._parse_by_cell([line])
        except WorkloadError:
            if filled_width(cells) > self._most:
                raise
        self.notes.append(
            f"The last row (line {line[0]}) is cut short (truncated) or is no sample, "
            "and was left out."
        )
        return self._parse_by_cell([])

    def _ends_with_line_end(self) -> bool:
        with self._table.path.open("rb") as file:
            file.seek(max(0, self._table.path.stat().st_size - 4))
            return file.read().rstrip(b"\x00").endswith((b"\n", b"\r"))

    def _parse(self, batch: list[Line]) -> Floats:
        few = len(batch) <= _FEW_LINES
        # A lone row that reaches the optional column may have been shifted into it.
        if batch and self._decimal is not None and not (few and self._optional):
            with suppress(ValueError):
                return self._parse_at_once([text for _, text in batch])
        if few or self._decimal is None:
            return self._parse_by_cell(batch)
        half = len(batch) // 2
        return np.vstack([self._parse(batch[:half]), self._parse(batch[half:])])

    def _parse_at_once(self, texts: list[str]) -> Floats:
        """Parse regular rows. Raises ValueError if any row needs a closer look."""
        delimiter = self._table.delimiter
        width = len(split(texts[0], delimiter))
        if width < self._least:
            raise ValueError
        for text in texts:
            if delimiter is None:
                found = len(text.split())
            elif '"' in text:
                found = len(split(text, delimiter))
            else:
                found = text.count(delimiter) + 1
            if found != width or (width > self._most and any(split(text, delimiter)[self._most :])):
                raise ValueError
        converters = {index: each for index, each in self._others.items() if index < width}
        if self._decimal == ",":
            texts = [text.translate(_SWAP_MARKS) for text in texts]
            delimiter = delimiter and delimiter.translate(_SWAP_MARKS)
            converters = {key: partial(_swapped, each) for key, each in converters.items()}
        values: Floats = np.loadtxt(
            texts,
            delimiter=delimiter,
            comments=None,
            quotechar='"',
            usecols=[*self._signals, *converters],
            converters=dict(converters.items()),
            ndmin=2,
        )
        if len(values) != len(texts):
            raise ValueError  # an open quote swallowed lines
        for place, (index, convert) in enumerate(self._others.items(), len(self._signals)):
            if index >= width:
                values = np.insert(values, place, convert(""), axis=1)
        return values

    def _parse_by_cell(self, batch: list[Line]) -> Floats:
        rows = []
        for number, text in batch:
            cells = split(text, self._table.delimiter)
            filled = filled_width(cells)
            if self._header and [cell.casefold() for cell in cells[:filled]] == self._header:
                continue  # two exports joined end to end
            if len(cells) < self._least or filled > self._most or self._is_shifted(cells):
                raise WorkloadError(
                    f"{self._table.path}, line {number} has {len(cells)} cells, but the table has "
                    f"{self._optional or self._most} columns. Mend or delete that line."
                )
            row = [self._value(cells[index], number, name) for index, name in self._signals.items()]
            cells += [""] * (self._most - len(cells))
            rows.append(row + [convert(cells[index]) for index, convert in self._others.items()])
        return np.array(rows, dtype=float).reshape(-1, len(self._signals) + len(self._others))

    def _is_shifted(self, cells: list[str]) -> bool:
        """Whether a cell too many has pushed a sample into the optional column of markers."""
        if self._optional is None or len(cells) <= self._optional:
            return False
        value = parse_number(cells[self._optional], self._decimal or ".")
        return value is not None and not value.is_integer()

    def _value(self, cell: str, line: int, name: str) -> float:
        decimal = self._decimal or "."
        other = decimal.translate(_SWAP_MARKS)
        value = parse_number(cell, decimal)
        if value is not None and self._decimal and (self._groups or other not in cell):
            return value
        readings = {each for each in (value, parse_number(cell, other)) if each is not None}
        if len(readings) == 1:
            return readings.pop()
        if cell.casefold() in MISSING:
            return math.nan
        if re.fullmatch(r"(?i)[+-]?(nan|inf|infinity)", cell):
            return float(cell)
        where = f"{self._table.path}, line {line}: {name} is {cell[:40]!r}"
        if readings:
            raise WorkloadError(
                f"{where}, which may mean {min(readings):g} or {max(readings):g}. "
                "Save the file with a decimal point and no thousands separator."
            )
        raise WorkloadError(f"{where}, which is not a number. Mend or delete that line.")


def _swapped(convert: Converter, cell: str) -> float:
    return convert(cell.translate(_SWAP_MARKS))
