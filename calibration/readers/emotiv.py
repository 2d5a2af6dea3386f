"""EmotivPRO's markers: in three channels, in EDF+ annotations, and in a table beside the file."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.readers.small_tables import named_rows, seconds_in
from calibration.recording import Marker, Recording
from calibration.recording.limits import MAX_MARKERS
from models.arrays import Floats

_CHANNELS = ("markerindex", "markertype", "markervalueint")
_INTERVAL = 2  # as a marker's type
_ANNOTATION = re.compile(r"(.*),([^,]*),-?\d+,(\d+)")  # label, value, key and a running number
_TABLE = re.compile(r"(.*?)[_ .-]?intervalMarkers?\.csv", re.IGNORECASE)
# The name of a recording ends with what was exported, such as .md.pm.bp.csv.
_ENDINGS = re.compile(r"(\.[a-z]{2})*\.(csv|edf|bdf|txt|tsv)", re.IGNORECASE)
# The table's latencies are on the computer's clock, from which the headset's drifts.
_SAME_SECONDS, _SAME_DRIFT = 0.1, 1e-3


def marker_rows(labels: Sequence[str]) -> list[int | None] | None:
    """The rows of MarkerIndex, MarkerType and MarkerValueInt; None without MarkerIndex."""
    keys = [re.sub(r"[ _]", "", label).casefold() for label in labels]
    rows = [keys.index(name) if name in keys else None for name in _CHANNELS]
    return None if rows[0] is None else rows


class MarkerChannels:
    """Gathers markers from the three marker channels. Index -n ends interval n."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._events: list[tuple[int, float, float, float]] = []
        self._n_samples = 0
        self._last: Floats = np.zeros((3, 1))

    def push(self, channels: Sequence[Floats | None]) -> None:
        """The next indices, types and values, each with shape (n_samples,); None if missing."""
        length = max(len(values) for values in channels if values is not None)
        rows = np.array([np.zeros(length) if values is None else values for values in channels])
        rows = np.hstack([self._last, np.round(np.where(np.isfinite(rows), rows, 0))])
        new = (rows[:, 1:] != rows[:, :-1]).any(axis=0) & rows[[0, 2], 1:].any(axis=0)
        for at in np.flatnonzero(new)[: 2 * MAX_MARKERS + 1 - len(self._events)].tolist():
            self._events.append((self._n_samples + at, *rows[:, at + 1].tolist()))
        self._n_samples += length
        self._last = rows[:, -1:]

    def markers(self, sfreq: float) -> list[Marker]:
        """The markers found so far. An interval marker has a duration."""
        markers: list[Marker] = []
        started: dict[float, int] = {}
        unended, unstarted = set(), 0
        for sample, index, kind, value in self._events:
            if index >= 0:
                started[index] = len(markers)
                unended |= {index} if kind == _INTERVAL else set()
                # Every marker has a number, but only those that are integers have a value.
                label = f"{value:.10g}" if value else f"marker {index:.10g}"
                markers.append(Marker(sample / sfreq, 0.0, label))
            elif (place := started.pop(-index, None)) is not None:
                unended.discard(-index)
                duration = sample / sfreq - markers[place].onset
                markers[place] = replace(markers[place], duration=duration)
            else:
                unstarted += 1
        if unended:
            self.notes.append(f"Interval markers with no end are read as moments: {len(unended)}.")
        if unstarted:
            self.notes.append(f"Interval markers with no start were left out: {unstarted}.")
        return markers


def with_plain_labels(markers: list[Marker]) -> list[Marker]:
    """Shorten EmotivPRO's annotations to their labels: `task_start,1,-1,7` to `task_start`."""
    found = {i: m for i, marker in enumerate(markers) if (m := _ANNOTATION.fullmatch(marker.label))}
    if not any(",-1," in match[0] for match in found.values()) and not _count_up(found.values()):
        return markers
    labels = dict(zip(found, _labels([(m[1], m[2]) for m in found.values()]), strict=True))
    return [replace(marker, label=labels.get(i, marker.label)) for i, marker in enumerate(markers)]


def _count_up(matches: Iterable[re.Match[str]]) -> bool:
    """Whether the last field numbers the markers. Other programs put commas in annotations too."""
    numbers = [int(match[3]) for match in matches]
    return numbers == list(range(1, len(numbers) + 1))


def _labels(named: list[tuple[str, str]]) -> list[str]:
    """A marker's name, with its value where markers of that name differ in it."""
    values = defaultdict(set)
    for name, value in named:
        values[name].add(value)
    return [name if name and len(values[name]) == 1 else f"{name} {value}" for name, value in named]


def with_marker_table(draft: Recording, encoding: str | None) -> Recording:
    """The recording with the markers of its intervalMarker.csv, if it has one."""
    table, notes = _table_beside(draft.path)
    if table is None:
        return replace(draft, notes=(*draft.notes, *notes))
    own = sorted(draft.markers, key=lambda marker: marker.onset)
    onsets = np.array([marker.onset for marker in own])
    markers = []
    for listed in _read_table(table, encoding):
        onset = _signal_time(draft, listed.onset)
        duration = _signal_time(draft, listed.onset + listed.duration) - onset
        distances = np.abs(onsets - onset)
        if len(own) and distances.min() < _SAME_SECONDS + _SAME_DRIFT * onset:
            # The recording has this marker too, and to the sample.
            twin = int(distances.argmin())
            onset, duration = own[twin].onset, own[twin].duration or duration
            onsets[twin] = np.inf
        markers.append(Marker(onset, duration, listed.label))
    markers += [marker for marker, onset in zip(own, onsets, strict=True) if np.isfinite(onset)]
    note = f"The markers' names and durations come from {table.name}."
    return replace(draft, markers=tuple(markers), notes=(*draft.notes, note))


def _table_beside(path: Path) -> tuple[Path | None, list[str]]:
    named = sorted(path.parent.glob("*[iI]nterval[mM]arker*"))
    tables = {found[1]: file for file in named if (found := _TABLE.fullmatch(file.name))}
    for start, table in tables.items():
        if path.name.startswith(start) and _ENDINGS.fullmatch(path.name[len(start) :]):
            return table, []
    if "" not in tables:
        return None, []
    recordings = {
        re.sub(rf"(?i){_ENDINGS.pattern}$", "", file.name)
        for file in path.parent.iterdir()
        if file.suffix.lower() in (path.suffix.lower(), ".edf", ".bdf")
        and not _TABLE.fullmatch(file.name)
        and "manifest" not in file.name.lower()
    }
    if len(recordings) <= 1:
        return tables[""], []
    return None, [
        f"{tables[''].name} was not used, since the folder holds several recordings. If it "
        f"belongs to this one, rename it {path.stem}_intervalMarker.csv."
    ]


def _read_table(path: Path, encoding: str | None) -> list[Marker]:
    times, named = [], []
    for number, row in named_rows(path, "latency", encoding):
        where = f"{path}, line {number}: the"
        latency = seconds_in(row.get("latency", ""), f"{where} latency")
        times.append((latency, seconds_in(row.get("duration", "0"), f"{where} duration")))
        named.append((row.get("type", ""), row.get("marker_value", "")))
    return [Marker(*time, label) for time, label in zip(times, _labels(named), strict=True)]


def _signal_time(recording: Recording, elapsed: float) -> float:
    """Convert clock seconds since the start to seconds of signal, in which gaps take no time."""
    onset, start = elapsed, recording.start_time or 0.0
    for sample, time in recording.gap_times:
        resumes = sample / recording.sfreq
        if elapsed < time - start:
            return min(onset, resumes)
        onset = resumes + elapsed - (time - start)
    return onset
