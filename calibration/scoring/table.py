"""Readings as flat rows, and rows as CSV that R, SPSS and Excel all read."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from models.errors import WorkloadError
from models.measures import EYE_MEASURES, MEASURES
from models.reading import Reading

Cell = str | float | None

BYTE_ORDER_MARK = "\ufeff"  # tells Excel that a file is UTF-8
_MAX_NAME_BYTES = 48  # SPSS allows 64, and a prefix and a number may be added
_MEASURED = (*MEASURES, "blinks", *EYE_MEASURES)
_NOT_MEASURED = dict.fromkeys(_MEASURED)
_BEFORE_LEVELS = ("seq", "time", "elapsed", "status", "level", "index")
_AFTER_LEVELS = (*_MEASURED, "quality", "bad_channels", "repaired", "warnings", "model", "reason")
_TEXT = {"status", "level", "bad_channels", "warnings", "model", "reason"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")


def readings_table(readings: Iterable[Reading]) -> dict[str, list[Any]]:
    """Readings as columns, ready for `pandas.DataFrame` or `polars.DataFrame`.

    Parameters
    ----------
    readings : iterable of Reading
        From `score` or `Pipeline.push`.

    Returns
    -------
    dict of str to list
        The columns of `workload score --csv`, each with an entry for each reading. A missing
        number is NaN, and missing text is None.
    """
    if not isinstance(readings, Iterable) or isinstance(readings, str):
        raise WorkloadError(
            f"readings_table takes many readings, not a {type(readings).__name__}. "
            "Write readings_table(score(recording, model))."
        )
    rows = [(reading_row(reading, {}), reading.probabilities or {}) for reading in readings]
    names = level_names(level for _, probabilities in rows for level in probabilities)
    for row, probabilities in rows:
        row.update({f"p_{names[level]}": p for level, p in probabilities.items()})
    return {
        column: [
            math.nan if row.get(column) is None and column not in _TEXT else row[column]
            for row, _ in rows
        ]
        for column in reading_columns(names)
    }


def level_names(levels: Iterable[str]) -> dict[str, str]:
    """For each level a distinct word that can end a variable's name in R and SPSS."""
    names: dict[str, str] = {}
    for level in dict.fromkeys(levels):
        word = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", level))
        word = word.encode()[:_MAX_NAME_BYTES].decode(errors="ignore").strip("_") or "level"
        taken = {name.casefold() for name in names.values()}
        choices = (word, *(f"{word}_{number}" for number in range(2, len(taken) + 2)))
        names[level] = next(name for name in choices if name.casefold() not in taken)
    return names


def reading_columns(names: Mapping[str, str]) -> list[str]:
    """The table's columns, in order. `names` come from `level_names`."""
    return [*_BEFORE_LEVELS, *(f"p_{name}" for name in names.values()), *_AFTER_LEVELS]


def reading_row(reading: Reading, names: Mapping[str, str]) -> dict[str, Cell]:
    """A reading's cells by column. `names` come from `level_names`."""
    probabilities = reading.probabilities or {}
    return {
        "seq": reading.seq,
        "time": round(reading.time, 6),
        "elapsed": reading.elapsed,
        "status": reading.status,
        "level": reading.level,
        "index": reading.index,
        **{f"p_{name}": probabilities.get(level) for level, name in names.items()},
        **(reading.measures or _NOT_MEASURED),
        "quality": reading.quality,
        "bad_channels": " ".join(reading.bad_channels) or None,
        "repaired": reading.repaired,
        "warnings": " ".join(reading.warnings) or None,
        "model": reading.model or None,
        "reason": reading.reason,
    }


def csv_header(columns: Sequence[str]) -> str:
    """The first line. Column names need no quotes."""
    return ",".join(columns) + "\n"


def csv_line(row: Mapping[str, Cell], columns: Sequence[str]) -> str:
    """Text is quoted and numbers are bare. What is missing is empty."""
    return ",".join([_csv_cell(row.get(column)) for column in columns]) + "\n"


def _csv_cell(value: Cell) -> str:
    if not isinstance(value, str):
        return "" if value is None or math.isnan(value) else str(value)
    text = _CONTROL.sub(" ", value).replace('"', '""')  # SPSS ends a row at any line break
    # A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
    return f'"\'{text}"' if text.lstrip().startswith(("=", "+", "-", "@")) else f'"{text}"'
