"""A person's calibration sessions on disk.

ann-sessions/
    manifest.csv, manifest-effort.csv    every finished session and the current one
    run-1/session.json                   the truth; the tables are made from it
    run-1/trials.csv, run-1/part-0001.vhdr, ...
    check-1/                             a later check, laid out likewise
"""

import csv
import io
import json
import random
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

from calibration.manifest import BASELINE, EYE_CALIBRATION, Block, write_manifest
from calibration.recording.folders import SESSION_RECORD
from calibration.recording.textfile import read_text
from calibration.session.protocols import SessionProtocol, load_protocol, resumes
from calibration.session.record import FORMAT_VERSION, SessionRecord, TrialRecord
from calibration.session.trials import block_order, rest_places
from models.channels import channel_key
from models.errors import WorkloadError
from models.files import write_atomically
from models.model_file import load_model

Labels = Literal["task", "effort"]

_MANIFESTS: dict[Labels, str] = {"task": "manifest.csv", "effort": "manifest-effort.csv"}
_RUN = re.compile(r"run-([1-9]\d*)")
FAILED_VERDICTS = ("chance", "unknown")


class Session:
    """One run in the manifest. Change `record`, then `save`."""

    def __init__(
        self, folder: Path, run: int, record: SessionRecord, earlier: dict[int, SessionRecord]
    ) -> None:
        self.folder = folder.absolute()
        self.run = run
        self.run_folder = self.folder / f"run-{run}"
        self.record = record
        self.earlier = earlier
        self._saved = self._on_disk()
        self.stale_tables: dict[Path, WorkloadError] = {}
        self._unsaved_copies: set[Path] = set()

    def _on_disk(self) -> str | None:
        path = self.run_folder / SESSION_RECORD
        return read_text(path) if path.exists() else None

    def use_headset(self, ch_names: Sequence[str], simulated: bool) -> None:
        """Refuses a headset whose EEG could not go into one model with what is recorded."""
        keys = set(map(channel_key, ch_names))
        for record in (*self.earlier.values(), self.record):
            if not (record.blocks or record.eyes):
                continue
            if set(map(channel_key, record.channels)) != keys:
                raise WorkloadError(
                    f"{self.folder} was recorded with the channels {', '.join(record.channels)}, "
                    f"and this source has {', '.join(ch_names)}. Use the same headset, or "
                    "calibrate into another --out."
                )
            if record.simulated != simulated:
                raise WorkloadError(
                    f"Simulated and real EEG cannot share {self.folder}. Choose another --out."
                )
        self.record.channels = list(ch_names)
        self.record.simulated = simulated

    def save(self) -> None:
        """Raises if the record cannot be written. A table that cannot joins `stale_tables`."""
        if self._on_disk() != self._saved:
            raise WorkloadError(
                f"Another program has changed {self.run_folder / SESSION_RECORD}. Run one "
                "calibration at a time for each --out."
            )
        self.record.version = FORMAT_VERSION
        text = self.record.model_dump_json(indent=1) + "\n"
        write_atomically(self.run_folder / SESSION_RECORD, text.encode())
        self._saved = text
        self.write_tables()

    def finish(self) -> None:
        """Save that the session has given its result."""
        self.record.finished = True
        try:
            self.save()
        except WorkloadError:
            self.record.finished = False
            raise

    def write_tables(self) -> None:
        """On Windows, a table that is open in Excel cannot be replaced. That stops nothing."""
        for copy in self._unsaved_copies:  # one is enough, however often a table refuses
            with suppress(OSError):
                copy.unlink()
        self.stale_tables, self._unsaved_copies = {}, set()
        for path, write in self._tables().items():
            copies_before = _unsaved_copies_of(path)
            try:
                write(path)
            except WorkloadError as error:
                self.stale_tables[path] = error
                self._unsaved_copies |= _unsaved_copies_of(path) - copies_before

    def _tables(self) -> dict[Path, Callable[[Path], None]]:
        tables: dict[Path, Callable[[Path], None]] = {}
        if self.record.blocks or self.record.left_out:
            tables[self.run_folder / "trials.csv"] = partial(_write_trials, self.record)
        for labels, name in _MANIFESTS.items():
            if (blocks := self.blocks(labels)) or (self.folder / name).exists():
                tables[self.folder / name] = partial(write_manifest, blocks)
        return tables

    def following(self, *, replace: bool) -> "Session":
        """The next session of this person, which adds to this one or else takes its place."""
        record = plan_session(self.record.person, self.record.protocol)
        record.channels, record.simulated = self.record.channels, self.record.simulated
        earlier = self.earlier.copy()
        if replace:
            record.replaces = [self.run]
        else:
            earlier[self.run] = self.record
        return Session(self.folder, max([self.run, *_runs_in(self.folder)]) + 1, record, earlier)

    def blocks(self, labels: Labels = "task") -> list[Block]:
        """The manifest's rows: the earlier sessions' blocks, then this one's."""
        blocks = []
        for run, record in {**self.earlier, self.run: self.record}.items():
            for block in (*record.eyes, *record.blocks):
                by_task = labels == "task" or block.level in (BASELINE, EYE_CALIBRATION)
                if level := block.level if by_task else block.effort_level:
                    file = self.folder / f"run-{run}" / block.part
                    blocks.append(
                        Block(file, record.person, str(run), block.start, block.end, level)
                    )
        return blocks


def _unsaved_copies_of(table: Path) -> set[Path]:
    return set(table.parent.glob(f"{table.stem}.unsaved-*"))


def _write_trials(record: SessionRecord, path: Path) -> None:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(("block", "level", "effort", "file", *TrialRecord.model_fields))
    for number, block in enumerate(record.task_blocks, start=1):
        for trial in block.trials:
            row = (number, block.level, block.effort, block.part, *trial.model_dump().values())
            table.writerow(row)
    write_atomically(path, text.getvalue().encode())


def read_record(path: Path) -> SessionRecord:
    """A session.json of this or an earlier format version. Raises WorkloadError."""
    try:
        values = json.loads(read_text(path))
        if values["version"] > FORMAT_VERSION:
            raise WorkloadError(f"{path} is from a newer release. Update eeg-workload-monitor.")
        return SessionRecord.model_validate(values)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise WorkloadError(
            f"{path} is damaged. Move the folder {path.parent.name} elsewhere to go on without "
            "that session, or calibrate into another --out."
        ) from None


def default_folder(model_path: Path) -> Path:
    """Where a model's sessions are kept: ann-sessions for ann.model."""
    return model_path.parent / f"{model_path.stem}-sessions"


def plan_session(person: str, protocol: SessionProtocol) -> SessionRecord:
    """A record with nothing recorded yet, and its blocks in a fresh balanced order."""
    if protocol.task == "markers":
        return SessionRecord(person=person, protocol=protocol, order=[])
    order = block_order(list(protocol.levels), protocol.repetitions, random.Random())
    rests = rest_places(order, protocol.recorded_rests)
    return SessionRecord(person=person, protocol=protocol, order=order, rests_after=rests)


def read_records(folder: Path) -> dict[int, SessionRecord]:
    """The folder's sessions by their run, oldest first."""
    paths = {run: folder / f"run-{run}" / SESSION_RECORD for run in _runs_in(folder)}
    return {run: read_record(path) for run, path in paths.items() if path.exists()}


def _runs_in(folder: Path) -> list[int]:
    return sorted(int(m[1]) for path in folder.glob("run-*") if (m := _RUN.fullmatch(path.name)))


def choose_person(
    asked: str | None, latest: SessionRecord | None, folder: Path, model_path: Path
) -> str:
    """Whose session it is: as in the folder, or as asked, or else the model's name."""
    if asked is not None and not (0 < len(asked.strip()) <= 64 and asked.isprintable()):
        raise WorkloadError(f"--person {asked[:70]!r} must be 1 to 64 printable characters.")
    if latest and asked not in (None, latest.person):
        raise WorkloadError(
            f"{folder} holds the sessions of {latest.person!r}. Give {asked!r} their own --out."
        )
    return latest.person if latest else asked or model_path.stem.strip() or "unknown"


def open_session(
    folder: Path,
    model_path: Path,
    *,
    protocol: SessionProtocol | None = None,
    fallback: str = "default",
    person: str | None = None,
    add: bool = False,
    restart: bool = False,
) -> Session:
    """The unfinished session in the folder, or else a new one. Writes nothing.

    Without a `protocol` it takes the last session's, or for a first session the `fallback`.
    `add` allows a session after finished ones. `restart` leaves an unfinished one aside. Without
    `add`, a session whose model failed its test is left aside too.
    """
    if model_path.is_dir():
        raise WorkloadError(f"--out {model_path} is a folder. Name a file, such as ann.model.")
    records = read_records(folder)
    replaced = {run for record in records.values() for run in record.replaces}
    finished = {run: r for run, r in records.items() if r.finished and run not in replaced}
    latest = records[max(records)] if records else None
    person = choose_person(person, latest, folder, model_path)
    if latest is None and any((folder / name).exists() for name in _MANIFESTS.values()):
        raise WorkloadError(f"{folder} holds another manifest. Give --sessions a new folder.")
    unfinished = latest is not None and not latest.finished
    if latest and unfinished and not restart:
        if protocol is None or resumes(protocol, latest.protocol):
            return Session(folder, max(records), latest, finished)
        if latest.blocks:
            raise WorkloadError(
                f"{folder} holds an unfinished session with another protocol. Leave out "
                "--protocol and --levels to resume it, or add --restart to begin anew."
            )
    protocol = protocol or (latest.protocol if latest else load_protocol(fallback))
    record = plan_session(person, protocol)
    if finished and not (unfinished or add) and _has_failed(model_path):
        record.replaces = [max(finished)]
        del finished[max(finished)]
    elif not unfinished:
        _check_nothing_is_replaced(folder, model_path, bool(finished), add)
    for earlier in finished.values():
        if list(earlier.protocol.levels) != list(protocol.levels):
            raise WorkloadError(
                f"The sessions in {folder} have the levels {', '.join(earlier.protocol.levels)}, "
                "and one model needs the same in all. Leave out --protocol and --levels."
            )
    return Session(folder, max(_runs_in(folder), default=0) + 1, record, finished)


def _has_failed(model_path: Path) -> bool:
    try:
        return load_model(model_path).held_out.verdict in FAILED_VERDICTS
    except WorkloadError:
        return False


def _check_nothing_is_replaced(folder: Path, model: Path, has_sessions: bool, add: bool) -> None:
    if has_sessions and not add:
        raise WorkloadError(
            f"{folder} holds a finished calibration for {model}. Give --check to see whether it "
            "still holds, --add to record a further session, or choose another --out."
        )
    if add and not has_sessions:
        raise WorkloadError(
            f"--add needs an earlier session, and {folder} holds none. Name their folder with "
            "--sessions, or leave out --add."
        )
    if model.exists() and not add:
        raise WorkloadError(f"{model} exists already. Move it away, or choose another --out.")
