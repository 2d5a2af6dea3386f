"""BIDS's two kinds of text file: tables with tabs, and JSON."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from calibration.readers.bids_sidecars import ABSENT

# A spreadsheet would run these. A number such as -1, or a lone + for a fixation cross, is safe.
# R and pandas would take a leading quotation mark as the start of a quoted cell.
# The text n/a would be read as an empty cell, and a text's own apostrophe as one of these.
_NEEDS_APOSTROPHE = re.compile(r"""(?i)["=@]|[+-](?![\d.]*$)|'+["=@+-]|'*(n/a|nan)$""")


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """A column for each key of any row. What a row lacks is n/a."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = [columns, *([_cell(row.get(name)) for name in columns] for row in rows)]
    _write(path, "\n".join("\t".join(cells) for cells in lines))


def write_json(path: Path, facts: Mapping[str, object]) -> None:
    """Write a JSON sidecar."""
    _write(path, json.dumps(facts, indent=2, ensure_ascii=False))


def _write(path: Path, text: str) -> None:
    path.write_bytes(f"{text}\n".encode(errors="replace"))


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return np.format_float_positional(value, 12, trim="-", fractional=abs(value) >= 1)
    if value is None:
        return ABSENT
    text = " ".join(str(value).replace("\t", " ").splitlines()).strip()
    return f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text or ABSENT
