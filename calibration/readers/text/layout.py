"""The column labels and sampling rate of a text export, and helpers that find them."""

import math
import re
from dataclasses import dataclass

from calibration.readers.text.table import Table
from calibration.readers.timing import UNIX_TIMES

UNUSED = "Not Used"  # as a label: a column that holds nothing worth naming
_NUMBER = r"(\d+(?:[.,]\d+)?)"


@dataclass(frozen=True)
class Export:
    """A table's format, column labels and sampling rate."""

    format: str
    labels: list[str]
    sfreq: float | None = None  # as the file states it
    default_sfreq: float | None = None  # the device's usual rate, where the file states none
    units: list[str] | None = None
    notes: tuple[str, ...] = ()
    counter_cycle: float = math.inf  # the counter counts modulo this
    last_is_optional: bool = False  # a column of markers that not every row has
    has_event_rows: bool = False  # a row with no EEG at all is an event, and not a lost sample


def stated_rate(title: str) -> float | None:
    """The rate in `sampling rate:eeg_128;mot_64`, `Sample Rate = 250.0 Hz` or `fs_(Hz) =,300`."""
    name = r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling|sfreq|srate|fs)"
    found = re.search(rf"(?i)rate\s*:[\w.;\s\"]*?\beeg_{_NUMBER}", title) or re.search(
        rf"(?i){name}(?:[ _]?[(\[]Hz[)\]])?\s*[:=][ \t,;|\x22]*{_NUMBER}(?: ?(k)Hz)?", title
    )
    if found is None:
        return None
    number = re.sub(r",(?=\d{3}$)", "", found[1]).replace(",", ".")
    return float(number) * (1000 if found.lastindex == 2 else 1) or None


def numbered(count: int) -> list[str]:
    """Names for channels that have none: Ch1, Ch2 and so on."""
    return [f"Ch{number}" for number in range(1, count + 1)]


def unix_time_unit(table: Table, index: int) -> float | None:
    """The seconds in one step of a column of Unix time (s, ms, µs or ns); None for any other."""
    values = table.numbers(index)
    values, (first, last) = values[1:] or values or [0], UNIX_TIMES
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((u for u in units if first < min(values) * u <= max(values) * u < last), None)
