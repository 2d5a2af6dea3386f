"""Ratings that were given after their run was over, kept in a file beside the recording."""

import json
import math
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from models.errors import WorkloadError
from models.files import write_atomically

LATE_RATINGS_NAME = "late-ratings.json"


def save_late_ratings(folder: Path, start: float, values: Mapping[str, float]) -> None:
    """Store the ratings of the block with this `start`, in seconds of signal."""
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    ratings = [*_entries(folder), {"start": start, "values": dict(values), "time": now}]
    content = json.dumps({"format": 1, "ratings": ratings}, indent=2)
    write_atomically(folder / LATE_RATINGS_NAME, f"{content}\n".encode())


def read_late_ratings(folder: Path) -> dict[float, dict[str, float]]:
    """By the block's start. Raises WorkloadError for a file that cannot be read."""
    return {entry["start"]: entry["values"] for entry in _entries(folder)}


def _entries(folder: Path) -> list[dict[str, Any]]:
    file = folder / LATE_RATINGS_NAME
    if not file.is_file():
        return []
    try:
        stored = json.loads(file.read_bytes())
        entries = list(stored["ratings"])
        numbers = (n for entry in entries for n in (entry["start"], *entry["values"].values()))
        if stored["format"] == 1 and all(map(math.isfinite, numbers)):
            return entries
    except (OSError, ValueError, KeyError, TypeError, AttributeError, OverflowError):
        pass
    raise WorkloadError(f"{file} is damaged, or of a newer release. Restore it, or remove it.")
