"""What goes into an export: each path as the visits of a person, with their events."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from calibration.manifest import Block, check_within, read_manifest
from calibration.manifest.bids import is_bids
from calibration.manifest.block import by_file, run_of
from calibration.manifest.from_markers import UNNAMED_PERSON, person_of
from calibration.manifest.table import is_manifest
from calibration.readers import open_parts, open_recording
from calibration.recording import ReadOptions, Recording
from calibration.recording.folders import SESSION_RECORD, is_calibration, recorded_folders
from calibration.recording.markers import OWN_MARKER_PREFIX
from calibration.recording.provenance import read_provenance
from calibration.session.record import BlockRecord
from calibration.session.store import read_record, read_records
from models.errors import WorkloadError

logger = logging.getLogger(__name__)

TRIAL = f"{OWN_MARKER_PREFIX}trial"


@dataclass(frozen=True)
class EventRow:
    """A row of events.tsv. `details` holds its further columns."""

    onset: float
    duration: float
    label: str
    details: dict[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """One file of EEG, which becomes a BIDS run."""

    recording: Recording
    events: Sequence[EventRow]


@dataclass(frozen=True)
class Visit:
    """One sitting of one person, which becomes a BIDS session."""

    source: Path
    person: str
    task: str
    parts: Sequence[Part]
    simulated: bool = False
    replayed: bool = False


def gather_visits(
    paths: Sequence[Path], options: ReadOptions, person: str | None = None
) -> list[Visit]:
    """The visits in recorded folders, calibration folders, manifests and single recordings."""
    visits: dict[tuple[Path, int], Visit] = {}
    for path in paths:
        found = list(_visits(path, options))
        if person and len({visit.person for visit in found}) > 1:
            raise WorkloadError(f"{path} holds several people, so leave out --person.")
        for number, visit in enumerate(found):
            # A folder that is named twice, or inside another, counts once. A manifest has many.
            key = visit.source.resolve(), number if visit.source.is_file() else 0
            visits.setdefault(key, replace(visit, person=person or visit.person))
    for visit in visits.values():
        if visit.person == UNNAMED_PERSON:
            logger.warning("%s does not say whose it is. Name them with --person.", visit.source)
    return list(visits.values())


def _visits(path: Path, options: ReadOptions) -> Iterator[Visit]:
    if is_bids(path):
        raise WorkloadError(f"{path} is a BIDS folder already. Give recordings or sessions.")
    if is_manifest(path, options.encoding):
        yield from _manifest_visits(path, options)
        return
    folders = recorded_folders(path)
    folders = [f for f in folders if any(eeg.stat().st_size for eeg in f.glob("part-*.eeg"))]
    for source in folders or [path]:
        if source != path and _was_done_again(source):
            logger.warning("%s is left out: it was done again. Name it to export it.", source)
        elif not is_calibration(source):
            yield _recorded_visit(source, options)
        elif visit := _calibration_visit(source):
            yield visit


def _was_done_again(folder: Path) -> bool:
    others = read_records(folder.parent).values() if is_calibration(folder) else ()
    return any(folder.name == f"run-{run}" for record in others for run in record.replaces)


def _recorded_visit(path: Path, options: ReadOptions) -> Visit:
    parts = [
        Part(recording, [EventRow(m.onset, m.duration, m.label) for m in recording.markers])
        for recording in open_parts(path, options)
    ]
    origin = read_provenance(path)
    person = person_of(path) or UNNAMED_PERSON
    return Visit(path, person, "workload", parts, origin.simulated, origin.replayed)


def _calibration_visit(folder: Path) -> Visit | None:
    record = read_record(folder / SESSION_RECORD)
    if not record.blocks:
        logger.warning("%s is left out, since it has no finished block.", folder)
        return None
    if not record.finished:
        logger.warning("%s is an unfinished calibration. Its blocks so far are exported.", folder)
    events: dict[str, list[EventRow]] = defaultdict(list)
    for block in record.blocks:
        events[block.part] += _block_events(block)
    parts = [Part(open_recording(folder / name), rows) for name, rows in events.items()]
    return Visit(folder, record.person, "calibration", parts, record.simulated)


def _block_events(block: BlockRecord) -> list[EventRow]:
    rows = [EventRow(block.start, block.end - block.start, block.level, {"effort": block.effort})]
    for trial in block.trials:
        details: dict[str, object] = {
            "level": block.level,
            "stimulus": trial.stimulus,
            "target": trial.target,
            "answer": trial.answer,
            "correct": trial.correct,
            "response_time": trial.reaction,
        }
        rows.append(EventRow(trial.onset, 0, TRIAL, details))
    return rows


def _manifest_visits(path: Path, options: ReadOptions) -> Iterator[Visit]:
    runs = defaultdict(list)
    for block in read_manifest(path, options).blocks:
        runs[run_of(block)].append(block)
    for (person, _), blocks in runs.items():
        files = by_file(blocks)
        parts = [_labelled_part(file, rows, options) for file, rows in files.items()]
        origins = [read_provenance(file) for file in files]
        simulated, replayed = any(o.simulated for o in origins), any(o.replayed for o in origins)
        yield Visit(path, person, "workload", parts, simulated, replayed)


def _labelled_part(file: Path, blocks: Sequence[Block], options: ReadOptions) -> Part:
    recording = open_recording(file, options)
    for block in blocks:
        check_within(block, recording)
    rows = [EventRow(b.start, min(b.end, recording.duration) - b.start, b.level) for b in blocks]
    return Part(recording, rows)
