"""A person's calibration sessions on disk.

ann-sessions/
    manifest.csv, manifest-effort.csv    every finished session and the current one
    run-1/session.json                   the truth; the tables are made from it
    run-1/trials.csv, run-1/part-0001.vhdr, ...
"""

import csv
import io
import json
import random
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from calibration.manifest import BASELINE, Block, write_manifest
from calibration.recording.textfile import read_text
from calibration.session.protocols import SessionProtocol, load_protocol
from calibration.session.record import FORMAT_VERSION, SessionRecord, TrialRecord
from calibration.session.trials import block_order
from models.channels import channel_key
from models.errors import WorkloadError
from models.files import write_atomically

Labels = Literal["task", "effort"]

_RECORD = "session.json"
_MANIFESTS: dict[Labels, str] = {"task": "manifest.csv", "effort": "manifest-effort.csv"}
_RUN = re.compile(r"run-([1-9]\d*)")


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

    def _on_disk(self) -> str | None:
        path = self.run_folder / _RECORD
        return read_text(path) if path.exists() else None

    def use_headset(self, ch_names: Sequence[str], simulated: bool) -> None:
        """Refuses a headset whose EEG could not go into one model with what is recorded."""
        keys = set(map(channel_key, ch_names))
        for record in (*self.earlier.values(), self.record):
            if record.blocks and set(map(channel_key, record.channels)) != keys:
                raise WorkloadError(
                    f"{self.folder} was recorded with the channels {', '.join(record.channels)}, "
                    f"and this source has {', '.join(ch_names)}. Use the same headset, or "
                    "calibrate into another --out."
                )
            if record.blocks and record.simulated != simulated:
                raise WorkloadError(
                    f"Simulated and real EEG cannot share {self.folder}. Choose another --out."
                )
        self.record.channels = list(ch_names)
        self.record.simulated = simulated

    def save(self) -> None:
        if self._on_disk() != self._saved:
            raise WorkloadError(
                f"Another program has changed {self.run_folder / _RECORD}. Run one calibration "
                "at a time for each --out."
            )
        text = self.record.model_dump_json(indent=1) + "\n"
        write_atomically(self.run_folder / _RECORD, text.encode())
        self._saved = text
        if self.record.blocks:
            write_atomically(self.run_folder / "trials.csv", _trials_table(self.record).encode())
        for labels in _MANIFESTS:
            if blocks := self.blocks(labels):
                write_manifest(blocks, self.folder / _MANIFESTS[labels])

    def blocks(self, labels: Labels = "task") -> list[Block]:
        blocks = []
        for run, record in {**self.earlier, self.run: self.record}.items():
            for block in record.blocks:
                by_task = labels == "task" or block.level == BASELINE
                if level := block.level if by_task else block.effort_level:
                    file = self.folder / f"run-{run}" / block.part
                    blocks.append(
                        Block(file, record.person, str(run), block.start, block.end, level)
                    )
        return blocks


def _trials_table(record: SessionRecord) -> str:
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(("block", "level", "effort", "file", *TrialRecord.model_fields))
    for number, block in enumerate(record.task_blocks, start=1):
        for trial in block.trials:
            row = (number, block.level, block.effort, block.part, *trial.model_dump().values())
            table.writerow(row)
    return text.getvalue()


def read_record(path: Path) -> SessionRecord:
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
    return model_path.parent / f"{model_path.stem}-sessions"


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
    `add` allows a session after finished ones. `restart` leaves an unfinished one aside.
    """
    if model_path.is_dir():
        raise WorkloadError(f"--out {model_path} is a folder. Name a file, such as ann.model.")
    if person is not None and not (0 < len(person.strip()) <= 64 and person.isprintable()):
        raise WorkloadError(f"--person {person[:70]!r} must be 1 to 64 printable characters.")
    runs = sorted(int(m[1]) for path in folder.glob("run-*") if (m := _RUN.fullmatch(path.name)))
    paths = {run: folder / f"run-{run}" / _RECORD for run in runs}
    records = {run: read_record(path) for run, path in paths.items() if path.exists()}
    finished = {run: record for run, record in records.items() if record.finished}
    latest = records[max(records)] if records else None
    if latest is None and any((folder / name).exists() for name in _MANIFESTS.values()):
        raise WorkloadError(f"{folder} holds another manifest. Give --sessions a new folder.")
    if latest and person not in (None, latest.person):
        raise WorkloadError(
            f"{folder} holds the sessions of {latest.person!r}. Give {person!r} their own --out."
        )
    unfinished = latest is not None and not latest.finished
    if latest and unfinished and not restart:
        if protocol in (None, latest.protocol):
            return Session(folder, max(records), latest, finished)
        if latest.blocks:
            raise WorkloadError(
                f"{folder} holds an unfinished session with another protocol. Leave out "
                "--protocol and --levels to resume it, or add --restart to begin anew."
            )
    if not unfinished:
        _check_nothing_is_replaced(folder, model_path, bool(finished), add)
    protocol = protocol or (latest.protocol if latest else load_protocol(fallback))
    for record in finished.values():
        if list(record.protocol.levels) != list(protocol.levels):
            raise WorkloadError(
                f"The sessions in {folder} have the levels {', '.join(record.protocol.levels)}, "
                "and one model needs the same in all. Leave out --protocol and --levels."
            )
    planned = 0 if protocol.task == "markers" else protocol.repetitions
    record = SessionRecord(
        person=latest.person if latest else person or model_path.stem.strip() or "unknown",
        protocol=protocol,
        order=block_order(list(protocol.levels), planned, random.Random()),
    )
    return Session(folder, max(runs, default=0) + 1, record, finished)


def _check_nothing_is_replaced(folder: Path, model: Path, has_sessions: bool, add: bool) -> None:
    if has_sessions and not add:
        raise WorkloadError(
            f"{folder} holds a finished calibration for {model}. Give --add to record a further "
            "session of the same person, or choose another --out."
        )
    if add and not has_sessions:
        raise WorkloadError(
            f"--add needs an earlier session, and {folder} holds none. Name their folder with "
            "--sessions, or leave out --add."
        )
    if model.exists() and not add:
        raise WorkloadError(f"{model} exists already. Move it away, or choose another --out.")
