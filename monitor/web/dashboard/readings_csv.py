"""An operator's history as a table for a spreadsheet."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import Any

from calibration.review.states import SAME_MOMENT_SECONDS
from calibration.scoring.table import BYTE_ORDER_MARK, csv_line
from monitor.web.dashboard.history import History

_ROWS_A_PIECE = 500
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST = ("operator", "seq", "time", "utc", "elapsed", "status", "level", "index")
_LAST = ("quality", "bad_channels", "repaired", "model", "reason", "marker", "warnings", "note")
_GIVEN = ("automation", "override")
_MOST_LEVEL_COLUMNS = 64


def _rows(operator: str, entries: Iterable[str]) -> Iterator[dict[str, Any]]:
    """Each reading, with the markers and notes that were set since the one before.

    A reading is stored with the state before it, so it waits for the change that it may cause.
    """
    waiting: dict[str, Any] | None = None
    markers: list[str] = []
    notes: list[str] = []
    for entry in entries:
        series, row = json.loads(entry)
        if series == "events" and row["type"] == "marker":
            markers.append(row["value"] or "")
        elif series == "events" and row["type"] == "note":
            notes.append(row["reason"] or "")
        elif series == "events" and row["type"] == "automation":
            if waiting and abs(row["time"] - waiting["time"]) < SAME_MOMENT_SECONDS:
                waiting |= {"automation": row["value"], "override": int(row["kind"] == "override")}
        elif series == "readings":
            if waiting:
                yield waiting
            utc = _EPOCH + timedelta(seconds=row["time"])
            waiting = {
                **row,
                **{f"p_{level}": p for level, p in row.get("probabilities", {}).items()},
                "operator": operator,
                "utc": utc.isoformat(timespec="milliseconds"),
                "bad_channels": " ".join(row.get("bad_channels", ())),
                "warnings": " ".join(row.get("warnings", ())),
                "marker": " | ".join(markers),
                "note": " | ".join(notes),
                "override": int(row.get("override", False)),
            }
            markers, notes = [], []
    if waiting:
        yield waiting


def readings_csv(operator: str, history: History) -> Iterator[str]:
    """The table's text, in pieces: a row for each reading in the history."""
    levels: dict[str, None] = {}
    for row in _rows(operator, history):
        if len(levels) < _MOST_LEVEL_COLUMNS:
            levels |= dict.fromkeys(f"p_{level}" for level in row.get("probabilities", {}))
    columns = (*_FIRST, *levels, *_LAST, *_GIVEN)
    yield BYTE_ORDER_MARK + csv_line({name: name for name in columns}, columns)
    rows = _rows(operator, history)
    while piece := "".join(csv_line(row, columns) for row in islice(rows, _ROWS_A_PIECE)):
        yield piece
