"""Which day of a study a run belongs to. The study's page and the report both ask here."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import TypeVar

_NIGHT_SECONDS = 8 * 3600
_DAY = re.compile(r"day-?(\d{1,3})(?: .*)?", re.IGNORECASE)  # a sync program adds " (1)"

_Run = TypeVar("_Run")


def named_day(path: PurePath) -> int | None:
    """The N of the last `day-N` in a path."""
    named = [int(match[1]) for part in path.parts if (match := _DAY.fullmatch(part))]
    return named[-1] if named else None


def is_same_day(earlier: float, later: float) -> bool:
    """Whether at most 8 hours lie between two Unix times. Time zones and midnight play no part."""
    return later - earlier <= _NIGHT_SECONDS


def number_days(starts: Mapping[_Run, float]) -> dict[_Run, int]:
    """The day, from 1, of each of one person's runs, given their starts in Unix seconds."""
    days, day, last = {}, 0, -float("inf")
    for run, start in sorted(starts.items(), key=lambda item: item[1]):
        day, last = day + (not is_same_day(last, start)), start
        days[run] = day
    return days
