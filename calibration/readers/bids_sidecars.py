"""What the tables beside a recording in a BIDS folder say: channel types, bad channels, events."""

import re
from pathlib import Path

from calibration.readers.small_tables import named_rows, seconds_in
from calibration.recording import Marker
from calibration.recording.labels import label_notes
from calibration.recording.markers import MARKER_KINDS
from calibration.recording.numerals import parse_number
from models.errors import WorkloadError

ABSENT = "n/a"
_NAME = re.compile(r"((?:[a-z]+-[^_.]+_)*)([a-z]+)\..+")
_LABEL_COLUMNS = ("trial_type", "condition", "event_type", "value", "type")  # best first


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


def read_channels(
    path: Path, encoding: str | None = None
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Each channel's type, and the bad channels."""
    rows = [row for _, row in named_rows(path, "name", encoding) if "name" in row]
    types = {row["name"]: row["type"].upper() for row in rows if "type" in row}
    return types, tuple(row["name"] for row in rows if row.get("status", "").lower() == "bad")


def read_events(path: Path, encoding: str | None = None) -> tuple[tuple[Marker, ...], list[str]]:
    """The events in order of time, and notes on those left out."""
    rows = list(named_rows(path, "onset", encoding))
    used = {name for _, row in rows for name in row}
    column = next((name for name in _LABEL_COLUMNS if name in used), _LABEL_COLUMNS[0])
    markers, left_out = [], []
    for number, row in rows:
        if "onset" not in row or column not in row:
            left_out.append(number)
            continue
        onset = seconds_in(row["onset"], f"{path}, row {number}: the onset")
        duration = seconds_in(row.get("duration", "0"), f"{path}, row {number}: the duration")
        if duration < 0:
            raise WorkloadError(f"{path}, row {number}: the duration is negative. Give 0 or more.")
        # `workload export` writes these three columns.
        kind = row["kind"] if row.get("kind") in MARKER_KINDS else ""
        value = parse_number(row.get("number", ""), ".") if kind else None
        duration = 0.0 if row.get("open_ended") == "1" else duration
        markers.append(Marker(onset, duration, row[column], kind, value))
    notes = label_notes(marker.label for marker in markers)
    if left_out:
        notes.append(
            f"{len(left_out)} of the {len(rows)} events in {path.name} are left out, since they "
            f"have no onset or no {column}; the first is in row {left_out[0]}."
        )
    return tuple(sorted(markers, key=lambda marker: marker.onset)), notes
