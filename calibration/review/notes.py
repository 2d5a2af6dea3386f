"""Notes that were added in a review. They have a file of their own, which is only appended to."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from time import time as now
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from calibration.review.logs import UnixTime, read_lines, time_of
from models.files import cannot_write

NOTES_NAME = "review-notes.jsonl"
MAX_NOTE_LENGTH = 1000


@dataclass(frozen=True)
class Note:
    """`time` is the moment it is about. A later line with its `id` and no text removes it."""

    id: Annotated[str, Field(min_length=1, max_length=64)]
    time: UnixTime
    text: Annotated[str, Field(max_length=MAX_NOTE_LENGTH, pattern=r"\S")] | None
    written: UnixTime = field(default_factory=now)
    format: Literal[1] = 1


def read_notes(folder: Path, remarks: list[str]) -> list[Note]:
    """The notes that stand, by their moment."""
    latest = {note.id: note for note in read_lines(folder / NOTES_NAME, Note, remarks)}
    return sorted((note for note in latest.values() if note.text), key=time_of)


def write_note(folder: Path, note: Note) -> None:
    """Raises WorkloadError if it did not reach the disk."""
    line = TypeAdapter(Note).dump_json(note) + b"\n"
    try:
        with (folder / NOTES_NAME).open("a+b") as file:
            file.seek(max(0, file.tell() - 1))
            is_torn = file.read(1) not in (b"", b"\n")  # by a full disk or a power cut
            file.write(b"\n" * is_torn + line)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise cannot_write(folder / NOTES_NAME, error) from error
