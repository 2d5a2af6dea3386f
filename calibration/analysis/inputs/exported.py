"""What `workload export` adds to BIDS so that the report on it equals that on the recordings."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from calibration.readers.small_tables import named_rows
from calibration.recording.provenance import Provenance, read_provenance

# A key of eeg.json. Its object has Source (recording, calibration or manifest), Replayed, and
# for a recording BaselineSeconds, ModelID and Excluded.
OWN_FACTS = "WorkloadMonitor"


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
