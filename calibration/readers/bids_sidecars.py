"""What the tables beside a recording in a BIDS folder say: channel types, bad channels, events."""

import re
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from calibration.readers.annotations import annotation, is_break
from calibration.readers.small_tables import named_rows, seconds_in, unix_time
from calibration.recording import Marker
from calibration.recording.labels import label_notes, marker_label
from calibration.recording.markers import MARKER_KINDS
from calibration.recording.numerals import parse_number
from models.errors import WorkloadError
from models.wording import first_few

ABSENT = "n/a"
_NAME = re.compile(r"((?:[a-z]+-[^_.]+_)*)([a-z]+)\..+")
_LABEL_COLUMNS = ("trial_type", "condition", "event_type", "value", "type")  # best first
_SPAN_SECONDS = 0.1  # at least; an instant may be given the length of a sample
# Converters put the kind of channel or marker in trial_type, and the event's code in value.
_SAYS_NOTHING = re.compile(r"(?i)status|trig(ger)?s?|stim(ulus)?|sti ?\d*|markers?|events?")


def entities(path: Path, suffix: str = "eeg") -> dict[str, str] | None:
    """The pairs in a name such as sub-01_task-rest_eeg.edf. None if it is no such name."""
    name = _NAME.fullmatch(path.name)
    if name is None or name[2] != suffix:
        return None
    return dict(re.findall(r"([a-z]+)-([^_]+)_", name[1]))


def find_sidecar(recording: Path, suffix: str) -> Path | None:
    """The table that applies to a recording: beside it, or inherited from a folder above."""
    own = _by_index(entities(recording) or {})
    if "sub" not in own:
        return None
    folder = recording.absolute().parent.resolve()
    inner = {"eeg", f"sub-{own['sub']}", f"ses-{own.get('ses')}"}
    for place in (folder, *folder.parents):
        fitting = {
            table: len(pairs)
            for table in sorted(place.glob(f"*{suffix}.tsv"))
            if (pairs := entities(table, suffix)) is not None
            and _by_index(pairs).items() <= own.items()
        }
        if fitting:
            return max(fitting, key=fitting.__getitem__)
        if place.name not in inner:
            break
    return None


def _by_index(pairs: dict[str, str]) -> dict[str, str]:
    """BIDS counts run-01 and run-1 as one run."""
    return pairs | {"run": pairs["run"].lstrip("0")} if "run" in pairs else pairs


def acquired_at(recording: Path, encoding: str | None = None) -> float | None:
    """The Unix seconds at which a recording began, if its scans.tsv has an acq_time for it."""
    table = find_sidecar(recording, "scans")
    for number, row in named_rows(table, "filename", encoding) if table else ():
        if "acq_time" in row and PureWindowsPath(row.get("filename", "")).stem == recording.stem:
            if (time := unix_time(row["acq_time"])) is not None:
                return time
            raise WorkloadError(
                f"{table}, row {number}: acq_time is {row['acq_time'][:40]!r}. "
                "Write it as 2025-06-15T13:45:30."
            )
    return None


def read_channels(
    path: Path, encoding: str | None = None
) -> tuple[dict[str, str], tuple[str, ...]]:
    """Each channel's type, and the bad channels."""
    rows = [row for _, row in named_rows(path, "name", encoding) if "name" in row]
    types = {row["name"]: row.get("type", "").upper() for row in rows}
    return types, tuple(row["name"] for row in rows if row.get("status", "").lower() == "bad")


def read_events(path: Path, encoding: str | None = None) -> tuple[tuple[Marker, ...], list[str]]:
    """The events in order of time, and notes on those left out."""
    rows = list(named_rows(path, "onset", encoding))
    used = {name for _, row in rows for name in row}
    column = next((name for name in _LABEL_COLUMNS if name in used), _LABEL_COLUMNS[0])
    markers, left_out, generic = [], [], []
    only_name = _only_name([row for _, row in rows], column)
    for number, row in rows:
        if "onset" not in row or column not in row:
            left_out.append(number)
            continue
        onset = seconds_in(row["onset"], f"{path}, row {number}: the onset")
        duration = seconds_in(row.get("duration", "0"), f"{path}, row {number}: the duration")
        if duration < 0:
            raise WorkloadError(f"{path}, row {number}: the duration is negative. Give 0 or more.")
        # `workload export` writes the columns kind, number, open_ended and shift.
        kind = row["kind"] if row.get("kind") in MARKER_KINDS else ""
        value = parse_number(row.get("number", ""), ".") if kind else None
        duration = 0.0 if row.get("open_ended") == "1" else duration
        label = row[column]
        says_nothing = label.casefold() == only_name or _SAYS_NOTHING.fullmatch(label)
        if not kind and says_nothing and row.get("value", label) != label:
            generic.append(label)
            label = re.sub(r"(?<=\d)\.0+$", "", row["value"])
        marker = annotation(onset, duration, marker_label(label))
        if kind:
            shift = parse_number(row.get("shift", ""), ".") or 0.0
            marker = replace(marker, label=label, kind=kind, value=value, shift=shift)
        markers.append(marker)
    notes = label_notes(marker.label for marker in markers)
    if generic:
        notes.append(f"In {path.name}, events called {first_few(generic)} go by their value.")
    if left_out:
        notes.append(
            f"{len(left_out)} of the {len(rows)} events in {path.name} are left out, since they "
            f"have no onset or no {column}; the first is in row {left_out[0]}."
        )
    return tuple(sorted(markers, key=lambda marker: marker.onset)), notes


def _only_name(rows: list[dict[str, str]], column: str) -> str | None:
    """The name that all events with a duration share, if their values tell them apart."""
    named = ((annotation(0, 0, row[column]), row) for row in rows if column in row)
    spans = [
        row
        for marker, row in named
        if marker.kind == "marker"
        and not is_break(marker)
        and marker.label.casefold() != "baseline"  # which is no level
        and (parse_number(row.get("duration", "").replace(",", "."), ".") or 0) >= _SPAN_SECONDS
    ]
    names = {row[column].casefold() for row in spans}
    values = {row["value"] for row in spans if "value" in row}
    return names.pop() if len(names) == 1 and len(values) > 1 else None
