"""What goes into an export: each path as the visits of a person, with their events."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from calibration.analysis.blocks import RATINGS
from calibration.analysis.inputs.columns import Columns, further_columns
from calibration.analysis.inputs.designs import exclusions_of
from calibration.analysis.inputs.exported import origin_of
from calibration.analysis.inputs.participants import Spellings
from calibration.blocks.account import account_of
from calibration.blocks.rules import MarkerRules
from calibration.experiment.design.folder import find_studies, find_study
from calibration.export.events import EventRow, marker_rows
from calibration.manifest import Block, check_within, read_manifest
from calibration.manifest.bids import is_bids
from calibration.manifest.block import by_file, run_of
from calibration.manifest.from_markers import UNNAMED_PERSON, person_of
from calibration.manifest.table import is_manifest
from calibration.readers import open_parts, open_recording
from calibration.recording import ReadOptions, Recording
from calibration.recording.folders import (
    SESSION_RECORD,
    check_folder,
    is_calibration,
    recorded_folders,
)
from calibration.recording.markers import OWN_MARKER_PREFIX
from calibration.recording.provenance import Provenance
from calibration.session.record import BlockRecord
from calibration.session.store import read_record, read_records
from models.errors import WorkloadError

logger = logging.getLogger(__name__)

TRIAL = f"{OWN_MARKER_PREFIX}trial"


@dataclass(frozen=True)
class Part:
    """One file of EEG, which becomes a BIDS run."""

    recording: Recording
    events: Sequence[EventRow]
    rows: Sequence[tuple[float, int]] = ()  # each block's start, and its row in the manifest


@dataclass(frozen=True)
class Visit:
    """One sitting of one person, which becomes a BIDS session."""

    source: Path
    person: str
    kind: Literal["recording", "calibration", "manifest"]
    parts: Sequence[Part]
    origin: Provenance
    # From a study folder or a manifest. An exclusion is a block's start (None for all) and why.
    day: int | str | None = None
    group: str | None = None
    excluded: Sequence[tuple[float | None, str]] = ()

    @property
    def started(self) -> float | None:
        """In Unix seconds."""
        return self.parts[0].recording.start_time

    @property
    def nature(self) -> str:
        """Whether the EEG was measured, simulated or replayed. It can be both of the last two."""
        words = ["simulated"] * self.origin.simulated + ["replayed"] * self.origin.replayed
        return ", ".join(words) or "measured"


def gather_visits(
    paths: Sequence[Path],
    options: ReadOptions,
    person: str | None = None,
    ignore: Sequence[str] = (),
) -> list[Visit]:
    """The visits in recorded folders, calibration folders, manifests and single recordings.

    Each person's come in order of time, or as they were named if one has no date.
    """
    visits: dict[tuple[Path, int], Visit] = {}
    people = Spellings("person")
    for path in paths:
        found = list(_visits(path, options, ignore))
        if person and len({visit.person.casefold() for visit in found}) > 1:
            raise WorkloadError(f"{path} holds several people, so leave out --person.")
        for number, visit in enumerate(found):
            # A folder that is named twice, or inside another, counts once. A manifest has many.
            key = visit.source.resolve(), number if visit.source.is_file() else 0
            visits.setdefault(key, replace(visit, person=people.of(person or visit.person)))
    for visit in visits.values():
        if visit.person == UNNAMED_PERSON:
            logger.warning("%s does not say whose it is. Name them with --person.", visit.source)
    for note in people.notes():
        logger.warning("%s", note)
    by_person = defaultdict(list)
    for visit in visits.values():
        by_person[visit.person].append(visit)
    for own in by_person.values():
        if all(visit.started is not None for visit in own):
            own.sort(key=lambda visit: visit.started or 0.0)
    return _with_study_facts([visit for own in by_person.values() for visit in own])


def _with_study_facts(visits: list[Visit]) -> list[Visit]:
    """With the day, the group and the exclusions of each run that lies in a study folder."""
    studies = find_studies(visit.source for visit in visits)
    runs = {run.folder: (run, study.design) for study in studies.values() for run in study.runs()}
    for number, visit in enumerate(visits):
        if found := runs.get(visit.source.resolve()):
            run, design = found
            participant = design.participant(run.person)
            excluded = [(each.start, each.reason) for each in exclusions_of(run, design)]
            group = participant.group if participant else None
            visits[number] = replace(visit, day=run.day, group=group, excluded=excluded)
    return visits


def _visits(path: Path, options: ReadOptions, ignore: Sequence[str]) -> Iterator[Visit]:
    if is_bids(path):
        raise WorkloadError(f"{path} is a BIDS folder already. Give recordings or sessions.")
    if is_manifest(path, options.encoding):
        yield from _manifest_visits(path, options)
        return
    # A run that never got a sample has nothing to export. One that lacks files is refused by name.
    folders = [f for f in recorded_folders(path) if _has_samples(f) or check_folder(f)]
    for source in folders or [path]:
        if source != path and _was_done_again(source):
            logger.warning("%s is left out: it was done again. Name it to export it.", source)
        elif not is_calibration(source):
            yield _recorded_visit(source, options, ignore)
        elif visit := _calibration_visit(source):
            yield visit


def _has_samples(folder: Path) -> bool:
    return any(data.stat().st_size for data in folder.glob("part-*.eeg"))


def _was_done_again(folder: Path) -> bool:
    others = read_records(folder.parent).values() if is_calibration(folder) else ()
    return any(folder.name == f"run-{run}" for record in others for run in record.replaces)


def _recorded_visit(path: Path, options: ReadOptions, ignore: Sequence[str]) -> Visit:
    recordings = open_parts(path, options)
    study = find_study(path)
    rules = study.design.rules if study else MarkerRules()
    rules = replace(rules, ignored=(*ignore, *rules.ignored))
    run = account_of(recordings, rules, path if path.is_dir() else None)
    parts = list(map(Part, recordings, marker_rows(recordings, run, rules)))
    return Visit(path, person_of(path) or UNNAMED_PERSON, "recording", parts, origin_of(path))


def _calibration_visit(folder: Path) -> Visit | None:
    record = read_record(folder / SESSION_RECORD)
    if not record.blocks:
        logger.warning("%s is left out, since it has no finished block.", folder)
        return None
    if not record.finished:
        logger.warning("%s is an unfinished calibration. Its blocks so far are exported.", folder)
    events: dict[str, list[EventRow]] = defaultdict(list)
    for block in (*record.eyes, *record.blocks):
        events[block.part] += _block_events(block)
    parts = [Part(open_recording(folder / name), rows) for name, rows in events.items()]
    return Visit(
        folder, record.person, "calibration", parts, Provenance(simulated=record.simulated)
    )


def _block_events(block: BlockRecord) -> list[EventRow]:
    seconds = block.end - block.start
    rows = [EventRow(block.start, seconds, block.level, "condition", {"effort": block.effort})]
    for trial in block.trials:
        details: dict[str, object] = {
            "level": block.level,
            "stimulus": trial.stimulus,
            "target": trial.target,
            "answer": trial.answer,
            "correct": trial.correct,
            "response_time": trial.reaction,
        }
        rows.append(EventRow(trial.onset, 0, TRIAL, "trial", details))
    return rows


def _manifest_visits(path: Path, options: ReadOptions) -> Iterator[Visit]:
    runs = defaultdict(list)
    manifest = read_manifest(path, options)
    for block in (*manifest.eye_blocks, *manifest.blocks):
        runs[run_of(block)].append(block)
    columns = further_columns(path, manifest.blocks, options.encoding)
    for note in columns.notes:
        logger.warning("%s", note)
    if any(block.model for block in manifest.blocks):
        logger.warning("%s names models, which are not exported. Give --model to report.", path)
    for (person, run), blocks in runs.items():
        files = by_file(blocks)
        parts = [_labelled_part(file, rows, columns, options) for file, rows in files.items()]
        origins = [origin_of(file) for file in files]
        simulated, replayed = any(o.simulated for o in origins), any(o.replayed for o in origins)
        origin = replace(origins[0], simulated=simulated, replayed=replayed)
        day, group = columns.days.get((person, run)), columns.groups.get(person)
        yield Visit(path, person, "manifest", parts, origin, day, group)


def _labelled_part(
    file: Path, blocks: Sequence[Block], columns: Columns, options: ReadOptions
) -> Part:
    recording, events = open_recording(file, options), []
    for block in blocks:
        check_within(block, recording)
        seconds = min(block.end, recording.duration) - block.start
        events.append(EventRow(block.start, seconds, block.level, "condition"))
        for name, number in columns.values.get((file, block.row), {}).items():
            kind = "rating" if name in RATINGS else "value"
            events.append(EventRow(block.start, seconds, name, kind, {"number": number}))
    events += [
        EventRow(m.onset, 0, m.label, m.kind, {} if m.value is None else {"number": m.value})
        for m in recording.markers
        if m.kind in ("value", "rating", "note")  # the report gives these to the manifest's blocks
    ]
    return Part(recording, events, [(block.start, block.row) for block in blocks])
