"""Numbers as spreadsheets and people write them: 1234.5, 1234,5, 1,234.5 or 1 234,5."""

import re
from collections.abc import Iterable

_SPACING = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def parse_number(text: str, decimal: str) -> float | None:
    """The value of `text` where `decimal` is the decimal mark, or None if it then is no number."""
    text = text.translate(_SPACING).strip()
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    return float(re.sub(r"[, ']" if decimal == "." else r"[. ']", "", text).replace(",", "."))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: 1,5 proves the comma, and 1,500 nothing."""
    marks = set()
    for cell in cells:
        fitting = [mark for mark in ".," if parse_number(cell, mark) is not None]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks
