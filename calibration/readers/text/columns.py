"""The columns of a text table that are not EEG but matter: its clock and its markers."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from calibration.readers.spool import Spool
from calibration.readers.text.rows import Converter
from calibration.readers.text.table import Table
from calibration.readers.triggers import TriggerScanner, is_trigger
from calibration.recording import Marker
from calibration.recording.limits import MAX_MARKERS
from calibration.recording.numerals import parse_number
from models.arrays import Floats

_TIME_LABEL = re.compile(
    r"(?:(?:unix|lsl)?[ _]?time[ _]?(?:stamp)?s?|t|seconds)(?:[ _:]*[(\[]?(s|sec|ms|us|µs)[)\]]?)?",
    re.IGNORECASE,
)
_LEVEL_LABEL = re.compile(r"label|level|condition|class", re.IGNORECASE)
_SECONDS_IN = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_UNIX_TIMES = (1e9, 4e9)  # 2001 to 2096


class Clock:
    """Gathers a table's timestamps, in seconds."""

    def __init__(self, table: Table, labels: list[str]) -> None:
        self.times = Spool(1, np.float64)
        folded = [label.casefold() for label in labels]
        found = {i: m for i, label in enumerate(labels) if (m := _TIME_LABEL.fullmatch(label))}
        if "time_stamp_s" in folded and "time_stamp_ms" in folded:
            self._scales = {folded.index("time_stamp_s"): 1.0, folded.index("time_stamp_ms"): 1e-3}
        elif found:
            index = min(found)
            self._scales = {index: _scale_of(table.numbers(index), found[index][1])}
        else:
            self._scales = {}
        self._decimal = table.decimal_in(self._scales) or "."
        self.converters: dict[int, Converter] = dict.fromkeys(self._scales, self._convert)

    def push(self, columns: Floats) -> None:
        if self._scales:
            columns = np.where(np.abs(columns) < 1e20, columns, np.nan)
            self.times.append(columns @ np.array([[scale] for scale in self._scales.values()]))

    @property
    def start_time(self) -> float | None:
        first = float(self.times.read(0, 1)[0, 0]) if self.times.n_rows else 0.0
        return first if _UNIX_TIMES[0] < first < _UNIX_TIMES[1] else None

    def _convert(self, cell: str) -> float:
        try:
            return float(cell) if self._decimal == "." else self._convert_slowly(cell.strip())
        except ValueError:
            return self._convert_slowly(cell.strip())

    def _convert_slowly(self, cell: str) -> float:
        if (value := parse_number(cell, self._decimal)) is not None:
            return value
        if clock := _TIME_OF_DAY.fullmatch(cell):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return math.nan


def _scale_of(values: list[float], unit: str | None) -> float:
    """Seconds in one step of a time column. Unix time shows its unit by its size."""
    for scale in (1.0, 1e-3, 1e-6, 1e-9) if values and unit is None else ():
        if _UNIX_TIMES[0] < values[-1] * scale < _UNIX_TIMES[1]:
            return scale
    return _SECONDS_IN.get((unit or "").lower(), 1.0)


class MarkerColumns:
    """Gathers markers from columns of event codes, and from one that names each row's level."""

    def __init__(self, table: Table, labels: list[str]) -> None:
        self._texts: dict[str, int] = {}
        self.converters: dict[int, Converter] = {}
        self._index_column = None
        # These run for every row, on cells that seldom change.
        event, level = (lru_cache(256)(convert) for convert in (self._event, self._level))
        for index, label in enumerate(labels):
            if is_trigger(label):
                self.converters[index] = event
            elif _LEVEL_LABEL.fullmatch(label):
                self.converters[index] = level
            elif re.fullmatch(r"(?i)marker[ _]?index", label):
                self.converters[index] = event
                self._index_column = index
        self._decimal = table.decimal_in(self.converters) or "."
        self._scanners = {index: TriggerScanner() for index in self.converters}

    def push(self, columns: Floats) -> None:
        for scanner, codes in zip(self._scanners.values(), columns.T, strict=True):
            scanner.push(codes)

    def markers(self, sfreq: float) -> list[Marker]:
        texts = {str(code): text for text, code in self._texts.items()}
        found = {
            index: [Marker(m.onset, 0.0, texts[m.label]) for m in scanner.markers(sfreq)]
            for index, scanner in self._scanners.items()
        }
        # EmotivPRO numbers every marker, but gives a value only to those that are integers.
        numbered = [] if self._index_column is None else found.pop(self._index_column)
        markers = [marker for column in found.values() for marker in column]
        onsets = {marker.onset for marker in markers}
        return markers + [
            Marker(m.onset, 0.0, f"marker {m.label}") for m in numbered if m.onset not in onsets
        ]

    def _event(self, cell: str) -> float:
        if not cell.strip(" 0.,"):
            return 0.0
        return 0.0 if parse_number(cell, self._decimal) == 0 else self._level(cell)

    def _level(self, cell: str) -> float:
        """A number for this cell's text, or 0 if it is empty."""
        value = parse_number(cell, self._decimal)
        text = cell.strip() if value is None else f"{value:.10g}"
        if text.casefold() in ("", "nan", "na", "n/a", "null") or len(self._texts) > MAX_MARKERS:
            return 0.0
        return self._texts.setdefault(text, len(self._texts) + 1)
