"""Writing blocks as a manifest."""

import csv
import io
import os
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from calibration.manifest.block import Block
from calibration.manifest.table import COLUMNS, MODEL_COLUMN, STARTED_COLUMN
from models.files import write_atomically

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def write_manifest(blocks: Iterable[Block], path: Path) -> None:
    """Write a row for each block, with paths from the manifest's folder."""
    blocks = list(blocks)
    columns = list(COLUMNS)
    columns += [MODEL_COLUMN] * any(block.model for block in blocks)
    columns += [STARTED_COLUMN] * any(block.started is not None for block in blocks)
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for block in blocks:
        names = {"person": block.person, "run": block.run, "level": block.level}
        names["file"] = _from_folder(block.file, path.parent)
        names[MODEL_COLUMN] = _from_folder(block.model, path.parent) if block.model else ""
        row = {column: _inert(name) for column, name in names.items()}
        for column, time in (("start", block.start), ("end", block.end)):
            row[column] = f"{time:.9f}".rstrip("0").rstrip(".")
        if block.started is not None:  # from the epoch, since Windows refuses a negative timestamp
            row[STARTED_COLUMN] = (_EPOCH + timedelta(seconds=block.started)).isoformat()
        writer.writerow(row)
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _from_folder(file: Path, folder: Path) -> str:
    """The relative path. A link is not followed: in DataLad only the link has the BIDS name."""
    try:
        return Path(os.path.relpath(file.parent.resolve() / file.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(file)


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell; reading takes it off again."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@'#")) else text
