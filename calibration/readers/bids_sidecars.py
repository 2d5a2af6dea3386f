"""What the tables beside a recording in a BIDS folder say: channel types, bad channels, events."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from calibration.recording import Marker
from calibration.recording.labels import clean_label, label_notes
from calibration.recording.numerals import parse_number
from calibration.recording.textfile import read_text
from models.errors import WorkloadError

ABSENT = "n/a"
_NAME = re.compile(r"((?:[a-z]+-[^_.]+_)*)([a-z]+)\..+")
_LABEL_COLUMNS = ("trial_type", "condition", "event_type", "value", "type")  # best first
_HEADER_SEARCH_LINES = 20


@dataclass(frozen=True)
class Sidecars:
    """What channels.tsv and events.tsv say about one recording.

    Attributes
    ----------
    types : dict
        Each channel label's type, in capitals: EEG, EOG, MISC and so on.
    bad : tuple of str
        The labels of the channels whose status is bad.
    markers : tuple of Marker, or None
        The events, which may lie outside the recording. None without a usable events.tsv.
    notes : tuple of str
        What was left out.
    """

    types: dict[str, str] = field(default_factory=dict)
    bad: tuple[str, ...] = ()
    markers: tuple[Marker, ...] | None = None
    notes: tuple[str, ...] = ()


def entities(path: Path, suffix: str = "eeg") -> dict[str, str] | None:
    """The pairs in a name such as sub-01_task-rest_eeg.edf. None if it is no such name."""
    name = _NAME.fullmatch(path.name)
    if name is None or name[2] != suffix:
        return None
    return dict(re.findall(r"([a-z]+)-([^_]+)_", name[1]))


def find_sidecar(recording: Path, suffix: str) -> Path | None:
    """The table that applies to a recording: beside it, or inherited from a folder above."""
    own = entities(recording) or {}
    if "sub" not in own:
        return None
    folder = recording.absolute().parent.resolve()
    inner = {"eeg", f"sub-{own['sub']}", f"ses-{own.get('ses')}"}
    for place in (folder, *folder.parents):
        fitting = {
            table: len(pairs)
            for table in sorted(place.glob(f"*{suffix}.tsv"))
            if (pairs := entities(table, suffix)) is not None and pairs.items() <= own.items()
        }
        if fitting:
            return max(fitting, key=fitting.__getitem__)
        if place.name not in inner:
            break
    return None


def read_sidecars(path: Path, encoding: str | None = None) -> Sidecars | None:
    """The sidecars of a recording, or None if it has none. A faulty one gets a note."""
    channels, events = find_sidecar(path, "channels"), find_sidecar(path, "events")
    if channels is None and events is None:
        return None
    types: dict[str, str] = {}
    bad: tuple[str, ...] = ()
    markers, notes = None, []
    try:
        if channels:
            types, bad = read_channels(channels, encoding)
    except WorkloadError as error:
        notes.append(f"{error} Until then its types and bad channels are not used.")
    try:
        if events:
            markers, left_out = read_events(events, encoding)
            notes += left_out
    except WorkloadError as error:
        notes.append(f"{error} Until then its events are not used.")
    return Sidecars(types, bad, markers or None, tuple(notes))


def read_channels(
    path: Path, encoding: str | None = None
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Each channel's type, and the bad channels."""
    rows = [row for _, row in _rows(path, "name", encoding) if "name" in row]
    types = {row["name"]: row["type"].upper() for row in rows if "type" in row}
    return types, tuple(row["name"] for row in rows if row.get("status", "").lower() == "bad")


def read_events(path: Path, encoding: str | None = None) -> tuple[tuple[Marker, ...], list[str]]:
    """The events in order of time, and notes on those left out."""
    rows = list(_rows(path, "onset", encoding))
    used = {name for _, row in rows for name in row}
    column = next((name for name in _LABEL_COLUMNS if name in used), _LABEL_COLUMNS[0])
    markers, left_out = [], []
    for number, row in rows:
        if "onset" not in row or column not in row:
            left_out.append(number)
            continue
        onset = _seconds(row["onset"], f"{path}, row {number}: the onset")
        duration = _seconds(row.get("duration", "0"), f"{path}, row {number}: the duration")
        if duration < 0:
            raise WorkloadError(f"{path}, row {number}: the duration is negative. Give 0 or more.")
        markers.append(Marker(onset, duration, row[column]))
    notes = label_notes(marker.label for marker in markers)
    if left_out:
        notes.append(
            f"{len(left_out)} of the {len(rows)} events in {path.name} are left out, since they "
            f"have no onset or no {column}; the first is in row {left_out[0]}."
        )
    return tuple(sorted(markers, key=lambda marker: marker.onset)), notes


def _seconds(cell: str, where: str) -> float:
    # BIDS has no thousands separator, so even a lone comma is a spreadsheet's decimal mark.
    value = parse_number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    if value is None or not math.isfinite(value):
        raise WorkloadError(f"{where} is {cell[:40]!r}. Give a number of seconds, such as 42.5.")
    return value


def _rows(path: Path, key: str, encoding: str | None) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's number and those of its cells that hold something. The header has `key`."""
    lines = read_text(path, encoding).split("\n")
    if not any(line.strip() for line in lines):
        return
    first, delimiter, header = _header(path, lines, key)
    for number, line in enumerate(lines[first + 1 :], start=first + 2):
        cells = _cells(line, delimiter)
        if any(cells[len(header) :]):
            raise WorkloadError(
                f"{path}, row {number} has more cells than the header has columns. Mend that row."
            )
        pairs = zip(header, cells, strict=False)
        if row := {name: cell for name, cell in pairs if cell.lower() not in ("", ABSENT, "nan")}:
            yield number, row


def _header(path: Path, lines: list[str], key: str) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in "\t,;":
            names = [re.sub(r"[ -]", "_", cell.lower()) for cell in _cells(line, delimiter)]
            if key in names and len(names) > 1:
                return index, delimiter, names
    raise WorkloadError(f"{path} has no column called {key}. Mend its header, with tabs between.")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, strict=True), [])
    except csv.Error:  # a quotation mark that is part of the text
        cells = line.split(delimiter)
    # An apostrophe is how an export keeps a spreadsheet from running a cell.
    return [re.sub(r"""^'(?=[=+\-@"])""", "", clean_label(cell)) for cell in cells]
