"""The columns of a text table that are not EEG but matter: its clock and its markers."""

import math
import re
from functools import lru_cache
from itertools import zip_longest

import numpy as np

from calibration.readers.side_channels import SideChannels
from calibration.readers.small_tables import unix_time
from calibration.readers.spool import Spool
from calibration.readers.text.layout import unix_time_unit
from calibration.readers.text.rows import Converter
from calibration.readers.text.table import Table
from calibration.readers.timing import UNIX_TIMES
from calibration.recording import Marker
from calibration.recording.channels import Channels, is_trigger
from calibration.recording.labels import clean_label
from calibration.recording.limits import MAX_MARKERS
from calibration.recording.numerals import parse_number
from models.arrays import Bools, Floats, Ints

_TIME_LABEL = re.compile(
    r"(?:(?:unix|lsl)?[ _]?time[ _]?(?:stamp)?s?|t|seconds)(?:[ _:]*[(\[]?(s|sec|ms|us|µs)[)\]]?)?",
    re.IGNORECASE,
)
_LEVEL_LABEL = re.compile(r"label|level|condition|class", re.IGNORECASE)
_SECONDS_IN = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_NEAR_ITS_ROW = 2.0  # seconds; a date further off is on another clock than the rows
_FIRST_TEXT = 2**40  # the code of a cell that is read as text, above those of any port
_OPENVIBE_EVENTS = ("event id", "event date", "event duration")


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
            unit = found[index][1]
            scale = _SECONDS_IN.get(unit.lower()) if unit else unix_time_unit(table, index)
            self._scales = {index: scale or 1.0}
        else:
            self._scales = {}
        self._table = table
        self._decimal = table.decimal_in(self._scales) or "."
        self.converters: dict[int, Converter] = dict.fromkeys(self._scales, self._convert)

    def push(self, columns: dict[int, Floats], kept: Bools) -> Floats:
        """Store the times of the rows that are `kept`, and give those of all rows."""
        times = np.full(len(kept), 0.0 if self._scales else np.nan)
        for index, scale in self._scales.items():
            times += np.where(np.abs(columns[index]) < 1e20, columns[index], np.nan) * scale
        if self._scales:
            self.times.append(times[kept])
        return times

    def start_time(self, sfreq: float) -> float | None:
        """Unix seconds at the first sample, if the times are dates."""
        times = self.times.head()[0]
        known = np.flatnonzero(np.isfinite(times))
        first = float(times[known[0]] - known[0] / sfreq) if len(known) else 0.0
        return first if UNIX_TIMES[0] < first < UNIX_TIMES[1] else None

    def usual_step(self) -> float | None:
        """The seconds from row to row at the top of the table, if its times are dates."""
        if len(self._scales) != 1:
            return None
        ((index, scale),) = self._scales.items()
        times = np.array([self._convert(cell) * scale for cell in self._table.column(index)])
        times = times[(UNIX_TIMES[0] < times) & (times < UNIX_TIMES[1])]
        return float(np.median(np.diff(times))) if len(times) > 2 else None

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
        return unix_time(cell) or math.nan


class MarkerColumns:
    """Turns the cells of marker and level columns into codes that `side` can scan."""

    def __init__(self, table: Table, labels: list[str], channels: Channels) -> None:
        self._codes: dict[str, int] = {}
        self._texts: list[str] = []
        coded = [i for i, x in enumerate(labels) if is_trigger(x) or _LEVEL_LABEL.fullmatch(x)]
        self.side = SideChannels(labels, channels, coded)
        self.converters = {index: number_converter(table, index) for index in self.side.rows}
        # These run for every row, on cells that seldom change.
        event, level = (lru_cache(256)(convert) for convert in (self._event, self._level))
        for index, scanner in self.side.triggers.items():
            self.converters[index] = event if is_trigger(labels[index]) else level
            scanner.may_idle_high = is_trigger(labels[index])
            scanner.name = f"The column {labels[index]}"
            scanner.label_of = self._label
        self._decimal = table.decimal_in(self.side.triggers) or "."

    def _event(self, cell: str) -> float:
        value = parse_number(cell, self._decimal) if cell.strip(" 0.,") else 0.0
        return value if value is not None and abs(value) < _FIRST_TEXT else self._level(cell)

    def _label(self, code: float) -> str:
        return self._texts[int(code) - _FIRST_TEXT] if code >= _FIRST_TEXT else f"{code:.10g}"

    def _level(self, cell: str) -> float:
        """A number for this cell's text, or 0 if it is empty."""
        value = parse_number(cell, self._decimal)
        text = clean_label(cell) if value is None else f"{value:.10g}"
        if text.casefold() in ("", "nan", "na", "n/a", "null") or len(self._texts) > MAX_MARKERS:
            return 0.0
        if text not in self._codes:
            self._texts.append(text)
        return self._codes.setdefault(text, _FIRST_TEXT + len(self._texts) - 1)


class EventColumns:
    """Gathers events that a table writes out in cells: OpenViBE's, and Mind Monitor's."""

    def __init__(self, labels: list[str]) -> None:
        folded = [label.casefold() for label in labels]
        self._of_openvibe = set(_OPENVIBE_EVENTS) <= set(folded)
        names = _OPENVIBE_EVENTS if self._of_openvibe else {"elements"} & set(folded)
        self.converters: dict[int, Converter] = {folded.index(name): self._keep for name in names}
        self.notes: list[str] = []
        self._texts = {"": 0}
        self._rows: list[tuple[int, float, list[int]]] = []  # sample, time and a code for each cell

    def push(self, columns: dict[int, Floats], samples: Ints, times: Floats) -> None:
        """Take rows with their sample numbers and times. An event row has the next sample's."""
        if self.converters and len(self._rows) <= MAX_MARKERS:
            codes = np.array([columns[index] for index in self.converters], dtype=int)
            for row in np.flatnonzero(codes[0]).tolist():
                self._rows.append((int(samples[row]), float(times[row]), codes[:, row].tolist()))

    def markers(self, sfreq: float) -> list[Marker]:
        """The events found in the rows pushed so far."""
        texts = list(self._texts)
        rows = [(at / sfreq, time, [texts[c] for c in codes]) for at, time, codes in self._rows]
        if self._of_openvibe:
            return [marker for row in rows for marker in self._stimulations(*row)]
        markers = [
            Marker(onset, 0.0, text.rpartition("/")[2] if text.startswith("/") else text)
            for onset, _, (text,) in rows
            if not text.startswith("/muse/")
        ]
        if own := len(rows) - len(markers):
            self.notes.append(f"The headband's own events, such as blinks, give no markers: {own}.")
        return markers

    def _stimulations(self, onset: float, time: float, cells: list[str]) -> list[Marker]:
        """A cell lists a row's events between colons. Their dates place them near that row."""
        codes, dates, durations = (cell.replace(",", ".").split(":") for cell in cells)
        markers = []
        for code, date, duration in zip_longest(codes, dates, durations, fillvalue=""):
            offset = (parse_number(date, ".") or time) - time
            start = onset + offset if abs(offset) < _NEAR_ITS_ROW else onset
            label = re.sub(r"^(\d+)\.0*$", r"\1", code.strip())
            markers.append(Marker(round(start, 9), parse_number(duration, ".") or 0.0, label))
        return markers

    def _keep(self, cell: str) -> float:
        return self._texts.setdefault(cell.strip(), len(self._texts))


def number_converter(table: Table, index: int) -> Converter:
    """A converter for a numeric column that is not EEG. A cell with no number gives NaN."""
    decimal = table.decimal_in([index]) or "."

    @lru_cache(512)
    def convert(cell: str) -> float:
        value = parse_number(cell.rstrip("% "), decimal)
        return math.nan if value is None else value

    return convert
