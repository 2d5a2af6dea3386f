"""Ratings that were given after their run had ended, as when it was killed during a NASA-TLX.

They lie in the run's folder, beside the recorded files, which stay as they were written.
"""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from models.errors import WorkloadError
from models.files import write_atomically

LATE_RATINGS_NAME = "late-ratings.json"


class _Rating(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    start: float  # the block's, in seconds of signal
    values: dict[str, float]  # empty if the question was skipped
    time: str


class _File(BaseModel):
    format: Literal[1] = 1
    ratings: list[_Rating] = []


def read_late_ratings(folder: Path) -> dict[float, dict[str, float]]:
    """The named values of each block that was rated late, by its start. Raises WorkloadError."""
    return {each.start: each.values for each in _read(folder / LATE_RATINGS_NAME).ratings}


def add_late_rating(folder: Path, start: float, values: Mapping[str, float]) -> None:
    """Store the rating of the block that begins at `start`, with the time at which it was given."""
    path, now = folder / LATE_RATINGS_NAME, datetime.now().astimezone()
    stored = _read(path)
    time = now.isoformat(timespec="seconds")
    stored.ratings.append(_Rating(start=start, values=dict(values), time=time))
    write_atomically(path, f"{stored.model_dump_json(indent=2)}\n".encode())


def _read(path: Path) -> _File:
    try:
        return _File.model_validate_json(path.read_bytes()) if path.is_file() else _File()
    except (OSError, ValidationError):
        raise WorkloadError(
            f"{path} is damaged, or from a newer release. Restore it, or remove it to go on "
            "without those ratings."
        ) from None
