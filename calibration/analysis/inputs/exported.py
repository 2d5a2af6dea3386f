"""What `workload export` adds to BIDS so that the report on it equals that on the recordings."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

from calibration.analysis.aid import Assistance
from calibration.readers.small_tables import named_rows
from calibration.recording import Marker
from calibration.recording.markers import OWN_MARKER_PREFIX
from calibration.recording.provenance import Provenance, read_provenance
from models.aid import StateSeries
from models.automation import AutomationState

# A key of eeg.json. Its object has Source (recording, calibration or manifest), Replayed, and
# for a recording BaselineSeconds, ModelID and Excluded.
OWN_FACTS = "WorkloadMonitor"
# How the labels begin of the events that come from the recording's log.
GIVEN, DECIDED, AID = (f"{OWN_MARKER_PREFIX}{name}/" for name in ("given", "decided", "aid"))


def own_facts(file: Path) -> dict[str, Any]:
    """Empty for a file that is no export, or one of version 0.2."""
    if file.name.endswith("_eeg.vhdr"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            return dict(json.loads(file.with_suffix(".json").read_bytes())[OWN_FACTS])
    return {}


def origin_of(path: Path) -> Provenance:
    """Where a recording came from, be it a recorded folder or an exported file."""
    origin = read_provenance(path)
    if not (facts := own_facts(path)):
        return origin
    seconds = facts.get("BaselineSeconds")
    return replace(
        origin,
        replayed=facts.get("Replayed") is True,
        baseline_seconds=seconds if isinstance(seconds, int | float) else None,
        model_id=facts.get("ModelID"),
    )


def assistance_markers(aid: Assistance, seconds: float) -> Iterator[Marker]:
    """An event for each span of a state, and of a kind of aid."""
    given, decided = (series.changes if series else () for series in (aid.given, aid.decided))
    for prefix, changes in ((GIVEN, given), (DECIDED, decided), (AID, aid.kinds)):
        for (start, name), (end, _) in pairwise([*changes, (seconds, "")]):
            yield Marker(start, max(0.0, end - start), prefix + name, "trial")


def exported_assistance(markers: Sequence[Marker], seconds: float) -> Assistance:
    """The inverse of `assistance_markers`."""
    states = {name: name for name in get_args(AutomationState)}
    given, decided = (
        StateSeries.of(changes, seconds) if changes else None
        for prefix in (GIVEN, DECIDED)
        for changes in [[(at, states[s]) for at, s in _details(markers, prefix) if s in states]]
    )
    return Assistance(given, decided, _details(markers, AID))


def exported_exclusions(file: Path) -> list[tuple[float | None, str]]:
    """The start of each excluded block, or None for the whole session, with the reason."""
    return [(each["Start"], each["Reason"]) for each in own_facts(file).get("Excluded", ())]


def groups_and_days(root: Path) -> tuple[dict[str, str], dict[tuple[str, str], str]]:
    """The column `group` of participants.tsv, and `day` of each subject's sessions.tsv."""
    groups = dict(_column(root / "participants.tsv", "participant_id", "group"))
    days = {
        (table.parent.name, session): day
        for table in root.glob("sub-*/sub-*_sessions.tsv")
        for session, day in _column(table, "session_id", "day")
    }
    return groups, days


def _column(table: Path, key: str, column: str) -> Iterator[tuple[str, str]]:
    """Each row's key and cell, if the table is there and has that column."""
    if table.is_file() and column.encode() in table.read_bytes().partition(b"\n")[0].lower():
        for _, row in named_rows(table, key, None):
            if key in row and column in row:
                yield row[key], row[column]


def by_session(files: Sequence[Path]) -> dict[Path, list[Path]]:
    """An export's files by their session's folder, with run-2 before run-10."""
    sessions = defaultdict(list)
    for file in sorted(files, key=lambda file: (file.parent, len(file.name), file.name)):
        sessions[file.parents[1]].append(file)
    return sessions


def _details(markers: Sequence[Marker], prefix: str) -> list[tuple[float, str]]:
    own = (m for m in markers if m.kind == "trial" and m.label.startswith(prefix))
    return [(marker.onset, marker.label.removeprefix(prefix)) for marker in own]
