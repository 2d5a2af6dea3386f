"""Finding the runs that `--record` wrote in a folder, and checking that each is whole."""

import os
import re
from pathlib import Path

from calibration.recording.provenance import (
    DESCRIPTION_NAME,
    LOG_NAMES,
    Provenance,
    read_provenance,
)
from calibration.recording.writer import PART_FILE, list_parts
from models.errors import WorkloadError
from models.wording import counted, first_few

SESSION_RECORD = "session.json"
_MOST_ENTRIES = 100_000  # outside recorded folders; it keeps a search from walking a whole disk


def recorded_folders(path: Path, *, without_eeg: bool = False) -> list[Path]:
    """The folders at and below `path` that hold parts, with run-2 before run-10.

    `without_eeg` adds the runs in which no sample came.
    """
    logs = [LOG_NAMES["measures"], *([LOG_NAMES["reading"]] if without_eeg else [])]
    folders, n_entries = [], 0
    for place, inner, files in os.walk(path):
        folder = Path(place)
        # A folder whose copying stopped before its parts is still a run, and must be found.
        found = (folder / log for log in logs if log in files)
        has_log = any(log.is_file() and log.stat().st_size for log in found)
        if has_log or any(map(PART_FILE.fullmatch, files)):
            folders.append(folder)
        elif (n_entries := n_entries + len(inner) + len(files)) > _MOST_ENTRIES:
            raise WorkloadError(
                f"{path} holds over {_MOST_ENTRIES:,} files and folders, too many to search for "
                "recordings. Name the folder that holds them."
            )
    return sorted(folders, key=lambda folder: list(map(_padded, folder.parts)))


def is_calibration(folder: Path) -> bool:
    """Whether a guided calibration wrote the folder, and not a run."""
    return (folder / SESSION_RECORD).is_file()


def _padded(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)


def check_folder(folder: Path) -> dict[str, str]:
    """A sentence for each file of a recorded folder that is missing or cut short, by its name.

    A run that was closed lists its files' sizes. In any other folder, and in one of format 1 or
    2, only a part that lacks a file and a text file that ends in mid-line can be found.
    """
    origin, damage = _description(folder)
    sizes = dict(origin.files)
    for file in folder.glob("part-*"):
        # A crash can leave a last part with an empty .eeg file, and no header yet.
        if PART_FILE.fullmatch(file.name) and not _is_empty(file.with_suffix(".eeg")):
            for suffix in (".vhdr", ".vmrk", ".eeg"):
                sizes.setdefault(file.stem + suffix, 0)
    for name in LOG_NAMES.values():
        if (folder / name).is_file():
            sizes.setdefault(name, 0)
    if LOG_NAMES["measures"] in sizes:  # every format with that log has a description
        sizes.setdefault(DESCRIPTION_NAME, 0)
    found = {name: _fault_of(folder / name, size) for name, size in sorted(sizes.items())}
    return {name: f"{name} {fault}." for name, fault in found.items() if fault} | damage


def folder_notes(path: Path, salvage: bool) -> list[str]:
    """What a recorded folder, or one part of it, lacks.

    Raises WorkloadError if EEG or markers that were written are gone, unless `salvage` is set.
    """
    folder = path if path.is_dir() else path.parent
    own = "" if path == folder else path.stem
    faults = {name: text for name, text in check_folder(folder).items() if name.startswith(own)}
    origin, _ = _description(folder)
    problem = f"{folder} is not whole. {' '.join(faults.values())} Copy it again"
    if faults and not list_parts(folder):
        raise WorkloadError(f"{problem}.")
    # A run that crashed, or one of an earlier format, lists no files and is read as far as it goes.
    if origin.files and not salvage and any(name.startswith("part-") for name in faults):
        raise WorkloadError(f"{problem}, or read what there is with --salvage.")
    return [*faults.values(), *loss_notes(origin)]


def loss_notes(origin: Provenance) -> list[str]:
    """What the recording's own description says that it lacks."""
    notes = []
    if origin.losses:
        total = sum(loss.seconds for loss in origin.losses)
        each = (f"{loss.seconds:.1f} s at {loss.at:.1f} s ({loss.cause})" for loss in origin.losses)
        notes.append(f"{total:.1f} s of EEG could not be recorded: {first_few(each, 5)}.")
    for count, noun in ((origin.lost_markers, "marker"), (origin.lost_messages, "log line")):
        if count:
            notes.append(f"{counted(count, noun)} could not be recorded.")
    if origin.closed is False:
        notes.append(
            "The recording was not closed, so its end may be missing: the monitor is still "
            "running, was killed or had no disk space left, or the folder was copied too early."
        )
    return notes


def _description(folder: Path) -> tuple[Provenance, dict[str, str]]:
    try:
        return read_provenance(folder), {}
    except WorkloadError as error:  # the EEG can be read without it
        return Provenance(), {DESCRIPTION_NAME: str(error)}


def _is_empty(file: Path) -> bool:
    return file.is_file() and not file.stat().st_size


def _fault_of(file: Path, expected: int) -> str | None:
    if not file.is_file():
        return "is missing"
    size = file.stat().st_size
    if size < expected:
        return f"is cut short: it has {size} of its {expected} bytes"
    if file.suffix == ".vmrk" or (size and file.suffix == ".jsonl"):
        with file.open("rb") as content:
            content.seek(max(0, size - 1))
            if content.read(1) != b"\n":
                return "is cut short: its last line is not whole"
    return None
