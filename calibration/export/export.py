"""A whole BIDS data set: its subjects, sessions and description."""

import re
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from calibration.analysis.inputs.exported import OWN_FACTS
from calibration.export.runs import write_run
from calibration.export.tables import write_json, write_table
from calibration.export.visits import TRIAL, Visit
from calibration.manifest.bids import PROGRAM
from calibration.recording.provenance import SIMULATED_TASK
from models.errors import WorkloadError
from models.files import cannot_write

BIDS_VERSION = "1.10.0"
_LONGEST_LABEL = 32
_REPLAYED_TASK = "A replay of an earlier recording, not a new measurement."
_EVENT_COLUMNS = {
    "trial_type": (
        f"A block's level or a marker's text. {TRIAL} is a stimulus of a calibration, and "
        "workload/baseline a rest baseline. BAD boundary and EDGE boundary mark a gap in the EEG. "
        "workload/given/STATE is the automation's state, workload/decided/STATE what its policy "
        "alone decided, and workload/aid/KIND the kind of aid."
    ),
    "sample": "The onset in samples, from 0.",
    "kind": "What the event is: a condition, a task's marker, an end, a note, a value and so on.",
    "number": "The number of a value or a rating, whose name is in trial_type.",
    "open_ended": (
        f"1 if the marker came with no duration, and lasts until the next one. {PROGRAM} works "
        "such a duration out anew: set this to 0 when you change one."
    ),
    "effort": "The effort that the person gave the block, from 1 (least) to 9.",
    "level": "The level of the block that the trial was in.",
    "stimulus": "What was shown.",
    "target": "1 if the stimulus was a target, and otherwise 0.",
    "answer": "What the person answered.",
    "correct": "1 if the answer was right; 0 if it was wrong or missing.",
}
_README = """\
EEG for the study of mental workload, exported by {program}.

A session is one sitting of one subject, and a run is one file of it. The samples are as recorded,
in microvolts, with no filtering or cleaning added. The events tables give the conditions.
In the sessions tables, `origin` says if EEG was measured, simulated or replayed.
"""


@dataclass(frozen=True)
class ExportOptions:
    """What the recordings do not tell, and whether to leave out names and dates."""

    task: str | None = None
    line_frequency: float | None = None
    reference: str | None = None
    anonymous: bool = False


def export_bids(
    visits: Sequence[Visit],
    out: Path,
    options: ExportOptions,
    progress: Callable[[str, float], None] = lambda doing, share: None,
) -> list[str]:
    """Write a new data set, whole or not at all. Returns each visit's folder, as sub-ann/ses-1.

    For an anonymous one, give visits that have been through an `Anonymiser`.
    """
    if not visits:
        raise WorkloadError("There is nothing to export. Give recordings or finished sessions.")
    if options.task is not None and not _label(options.task):
        raise WorkloadError(f"--task {options.task!r} needs a letter from a to z or a digit.")
    try:
        target = out.resolve()
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise WorkloadError(
                f"{out} exists already, and is never written over. Give a new or empty --out."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        # Inside a folder that is there, since it may be a drive or the working folder.
        place = target if target.exists() else target.parent
        with tempfile.TemporaryDirectory(prefix=".export-", dir=place) as scratch:
            sessions = _write_subjects(visits, Path(scratch), options, progress)
            _describe(Path(scratch), "Mental workload" if options.anonymous else target.name)
            target.mkdir(exist_ok=True)
            for entry in list(Path(scratch).iterdir()):
                entry.rename(target / entry.name)
    except OSError as error:
        raise cannot_write(out / "dataset_description.json", error) from error
    return sessions


def _write_subjects(
    visits: Sequence[Visit],
    root: Path,
    options: ExportOptions,
    progress: Callable[[str, float], None],
) -> list[str]:
    subjects = _subjects([visit.person for visit in visits], options.anonymous)
    counts: Counter[str] = Counter()
    totals = Counter(visit.person for visit in visits)
    tables: dict[str, list[dict[str, object]]] = {subject: [] for subject in subjects.values()}
    folders = []
    for done, visit in enumerate(visits):
        progress("Exporting", done / len(visits))
        subject = subjects[visit.person]
        counts[subject] += 1
        # Padded, so that ses-10 does not sort before ses-2.
        session = f"ses-{counts[subject]:0{len(str(totals[visit.person]))}d}"
        _write_session(visit, root / subject / session, options)
        day = {"day": visit.day} if visit.day else {}
        tables[subject].append({"session_id": session, "origin": visit.nature, **day})
        folders.append(f"{subject}/{session}")
    for subject, rows in tables.items():
        write_table(root / subject / f"{subject}_sessions.tsv", rows)
    # mne-bids warns of any column that MNE has no place for, so names come only where needed.
    is_spelled = all(subject in (person, f"sub-{person}") for person, subject in subjects.items())
    people = [{"participant_id": subject, "person": name} for name, subject in subjects.items()]
    if options.anonymous or is_spelled:
        people = [{"participant_id": subject} for subject in subjects.values()]
    groups = {subjects[visit.person]: visit.group for visit in visits if visit.group}
    for row in people:
        row |= {"group": group} if (group := groups.get(row["participant_id"])) else {}
    write_table(root / "participants.tsv", people)
    return folders


def _write_session(visit: Visit, folder: Path, options: ExportOptions) -> None:
    prefix, origin = f"{folder.parent.name}_{folder.name}", visit.origin
    task = options.task or ("calibration" if visit.kind == "calibration" else "workload")
    facts: dict[str, object] = {
        "TaskName": task,
        "PowerLineFrequency": options.line_frequency or "n/a",
        "EEGReference": options.reference or "n/a",
        OWN_FACTS: {
            "Source": visit.kind,
            "Replayed": origin.replayed,
            "BaselineSeconds": origin.baseline_seconds,
            "ModelID": origin.model_id,
            "Excluded": [{"Start": start, "Reason": reason} for start, reason in visit.excluded],
        },
    }
    if said := [SIMULATED_TASK] * origin.simulated + [_REPLAYED_TASK] * origin.replayed:
        facts["TaskDescription"] = " ".join(said)
    scans = []
    for number, part in enumerate(visit.parts, start=1):
        stem = folder / "eeg" / f"{prefix}_task-{_label(task)}_run-{number}"
        header = write_run(stem, part, facts)
        started = part.recording.start_time
        scans.append({"filename": f"eeg/{header.name}", "acq_time": _date(started)})
    write_table(folder / f"{prefix}_scans.tsv", scans)


def _describe(root: Path, name: str) -> None:
    description = {
        "Name": name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": PROGRAM, "Version": version(PROGRAM)}],
    }
    write_json(root / "dataset_description.json", description)
    (root / "README").write_text(_README.format(program=PROGRAM), encoding="utf-8")
    described = {
        "participants": {
            "person": "The name or ID that the recordings give.",
            "group": "In the study.",
        },
        "sessions": {
            "origin": "Whether the EEG was measured, simulated or replayed.",
            "day": "The day of the study.",
        },
    }
    if any(root.rglob("*_events.tsv")):
        described["events"] = _EVENT_COLUMNS
    for table, columns in described.items():
        facts = {column: {"Description": text} for column, text in columns.items()}
        write_json(root / f"{table}.json", facts)


def _subjects(people: Sequence[str], anonymous: bool) -> dict[str, str]:
    """A subject for each person. Two people never share one, even where letter case is lost."""
    subjects: dict[str, str] = {}
    for number, person in enumerate(dict.fromkeys(people), start=1):
        label = "" if anonymous else _label(person.removeprefix("sub-"))
        subject = f"sub-{label or f'{number:02d}'}"
        while subject.lower() in map(str.lower, subjects.values()):
            subject += str(number)
        subjects[person] = subject
    return subjects


def _label(text: str) -> str:
    """BIDS allows only plain letters and digits in a file name's label."""
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:_LONGEST_LABEL]


def _date(time: float | None) -> str | None:
    return None if time is None else f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
