"""The rows of a manifest, however a spreadsheet or an editor saved them."""

import csv
import io
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path

from calibration.manifest.bids import is_bids
from calibration.manifest.block import Block
from calibration.readers.formats import format_of
from calibration.readers.small_tables import HEADER_SEARCH_LINES, best_header, unix_time
from calibration.recording.labels import clean_label
from calibration.recording.numerals import decimal_marks, parse_number
from calibration.recording.textfile import find_encoding, read_head, read_text
from models.errors import WorkloadError

logger = logging.getLogger(__name__)

COLUMNS = ("file", "person", "run", "start", "end", "level")
MODEL_COLUMN, STARTED_COLUMN = "model", "acq_time"  # optional columns
OPTIONAL_COLUMNS = (MODEL_COLUMN, STARTED_COLUMN, "day", "group")
_NAMES_A_RECORDING = re.compile(r"(?i)\.(edf|bdf|vhdr|set|fif|xdf|csv|txt)\b")
_SECONDS = re.compile(r"\s*[(\[]?(?<![a-z])(s|sec|secs|seconds)[)\]]?$", re.IGNORECASE)


def is_manifest(path: Path, encoding: str | None = None) -> bool:
    """Whether the path is meant as a manifest, so that a faulty one gets a manifest's errors."""
    if path.is_dir():
        return is_bids(path)
    if format_of(path) != "text":
        return False
    head = read_head(path, 2**16)
    text = head.decode(find_encoding(path, head, encoding) or "utf-8", errors="replace")
    lines = text.replace("\ufeff", "").splitlines()
    found = best_header(lines, COLUMNS, _column_name)[2]
    if len(found) >= 3 and ("file" in found or {"start", "end"} <= found):
        return True
    rows = [line for line in lines[1:HEADER_SEARCH_LINES] if line.strip()]
    return 2 * sum(bool(_NAMES_A_RECORDING.search(row)) for row in rows) > len(rows)


def read_rows(path: Path, encoding: str | None = None) -> list[Block]:
    """A block for each row, with its file and model as written and not yet looked up."""
    if path.is_file() and (kind := format_of(path)) != "text":
        raise WorkloadError(
            f"{path} is a recording ({kind}), not a manifest. To make one from its markers, see: "
            "workload manifest"
        )
    lines = read_text(path, encoding).split("\n")
    if not any(line.strip() for line in lines):
        raise WorkloadError(f"{path} is empty. A manifest has the columns {','.join(COLUMNS)}.")
    index, delimiter, found = best_header(lines, COLUMNS, _column_name)
    missing = [column for column in COLUMNS if column not in found]
    if missing:
        raise WorkloadError(
            f"{path}, row {index + 1}: the header lacks the column{'s' * (len(missing) > 1)} "
            f"{', '.join(missing)}. A manifest starts with the row {','.join(COLUMNS)}."
        )
    records = list(_records(path, lines, index, delimiter))
    if not records:
        raise WorkloadError(f"{path} has a header but no rows. Add a row for each block.")

    times = [_SECONDS.sub("", cells[key]) for _, cells in records for key in ("start", "end")]
    marks = decimal_marks(times)
    rows = []
    for number, cells in records:
        start, end = (
            _seconds(f"{path}, row {number}: '{key}'", cells[key], marks)
            for key in ("start", "end")
        )
        # A spreadsheet or pandas writes the run 1 as 1.0.
        person, run = (re.sub(r"^(\d+)[.,]0+$", r"\1", cells[key]) for key in ("person", "run"))
        file, model = cells["file"], Path(m) if (m := cells.get(MODEL_COLUMN)) else None
        started = unix_time(stated := cells.get(STARTED_COLUMN, ""))
        if started is None and stated not in ("", "n/a"):
            logger.warning(
                "%s, row %d: %s is %r, which is not used. Write it as 2025-06-15T13:45:30.",
                *(path, number, STARTED_COLUMN, stated[:40]),
            )
        where = (Path(file), person, run, start, end)
        rows.append(Block(*where, cells["level"], number, file, model, started))
    return rows


def read_cells(path: Path, encoding: str | None = None) -> dict[int, dict[str, str]]:
    """All cells of a manifest that `read_rows` has accepted, by row and by lower-case column."""
    lines = read_text(path, encoding).split("\n")
    index, delimiter, _ = best_header(lines, COLUMNS, _column_name)
    return dict(_records(path, lines, index, delimiter))


def _clean(cell: str) -> str:
    cell = cell.strip().strip("\u200b")
    return cell[1:] if re.match(r"'\s*[=+\-@'#]", cell) else cell


def _column_name(cell: str) -> str:
    """A performance value keeps its unit, and the manifest's own columns lose theirs."""
    written = cell.strip("#'\u200b").strip().casefold()
    name = _SECONDS.sub("", written).rstrip("_: ").strip()
    if re.fullmatch(r"acq[ _-]?time", name):
        return STARTED_COLUMN
    return name if name in (*COLUMNS, *OPTIONAL_COLUMNS) else written.rstrip("_: ")


def _records(
    path: Path, lines: list[str], header_index: int, delimiter: str
) -> Iterator[tuple[int, dict[str, str]]]:
    text = io.StringIO("\n".join(lines[header_index:]))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    header = [_column_name(cell) for cell in next(reader)]
    number = header_index + 1
    for column in COLUMNS:
        if header.count(column) > 1:
            raise WorkloadError(f"{path}, row {number}: two columns are called {column}. Keep one.")
    for place, name in reversed(list(enumerate(header))):
        if name and name not in OPTIONAL_COLUMNS and (n_before := header[:place].count(name)):
            header[place] = f"{name} ({n_before + 1})"
    while not header[-1]:
        header.pop()
    try:
        for number, raw in enumerate(reader, start=header_index + 2):
            cells = [_clean(cell) for cell in raw]
            record = dict.fromkeys(COLUMNS, "") | dict(zip(header, cells, strict=False))
            if not any(record[column] for column in COLUMNS) or _is_remark(raw):
                continue
            if all(_column_name(record[column]) == column for column in COLUMNS):
                continue  # two manifests joined end to end
            if any(cells[len(header) :]):
                raise WorkloadError(
                    f"{path}, row {number} has more cells than the header has columns. Put quotes "
                    f"round a cell that holds {delimiter!r}, and write 1.5 for 1,5."
                )
            if any("\n" in record[column] for column in COLUMNS):
                raise WorkloadError(
                    f"{path}, row {number}: a cell runs over several lines. Close its quotes."
                )
            for column in ("person", "run", "level"):
                record[column] = clean_label(record[column])
            yield number, record
    except csv.Error as error:
        raise WorkloadError(f"{path}, row {number + 1}: {error}. Check its quotes.") from error


def _is_remark(cells: list[str]) -> bool:
    """A comment, a code fence, or a row of units. A file's name may itself start with #."""
    if cells[0].strip().startswith(("#", "```")):
        return re.fullmatch(r"#\d\S*\.\w+", cells[0]) is None
    return not any(_SECONDS.sub("", cell.strip()).strip("-") for cell in cells)


def _seconds(where: str, cell: str, marks: set[str]) -> float:
    text = _SECONDS.sub("", cell)
    values = {mark: parse_number(text, mark) for mark in ".,"}
    readings = {value for value in values.values() if value is not None and math.isfinite(value)}
    if len(readings) == 1:
        return readings.pop()
    if not readings:
        shown = repr(cell[:40]) if cell else "empty"
        raise WorkloadError(f"{where} is {shown}. Give a number of seconds, such as 42.5.")
    # 1.250 or 1,250: the other times say which mark is the decimal one.
    mark = next(iter(marks)) if len(marks) == 1 else "." if "." in text and not marks else None
    if mark is None:
        raise WorkloadError(
            f"{where} is {cell!r}, which may mean {min(readings):g} or {max(readings):g} seconds. "
            "Write times with a decimal point and no thousands separator."
        )
    return values[mark] or 0.0
