"""Writing blocks as a manifest."""

import csv
import io
import os
from collections.abc import Iterable
from pathlib import Path

from calibration.manifest.block import Block
from calibration.manifest.table import COLUMNS, MODEL_COLUMN
from models.files import write_atomically


def write_manifest(blocks: Iterable[Block], path: Path) -> None:
    """Write a row for each block, with paths from the manifest's folder."""
    blocks = list(blocks)
    columns = [*COLUMNS, MODEL_COLUMN] if any(block.model for block in blocks) else COLUMNS
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for block in blocks:
        file = _from_folder(block.file, path.parent)
        model = _from_folder(block.model, path.parent) if block.model else ""
        times = [f"{time:.9f}".rstrip("0").rstrip(".") for time in (block.start, block.end)]
        names = [_inert(name) for name in (file, block.person, block.run, block.level, model)]
        writer.writerow([*names[:3], *times, *names[3:]][: len(columns)])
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
