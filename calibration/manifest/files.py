"""The files that a manifest's rows name."""

import os
import unicodedata
from dataclasses import replace
from pathlib import Path

from calibration.manifest.block import Block
from calibration.readers.formats import format_of, is_one_recording
from calibration.readers.opening import open_parts
from calibration.recording import ReadOptions
from models.errors import WorkloadError
from models.files import expanded

Parts = list[tuple[Path, float | None]]  # each file, and its seconds where known


def spelling_key(text: str) -> str:
    """A key that is equal for names that differ only in letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def find_file(folder: Path, name: str) -> Path:
    """The file that a row names, allowing backslashes and other letter case, as Windows does."""
    try:
        file = folder / expanded(name)
        if not file.exists():
            file = _spelled_alike(folder / name.replace("\\", "/"))
        if file.exists():
            return file.parent.resolve() / file.name
    except (OSError, ValueError) as error:
        raise WorkloadError(f"cannot look for the file {name[:200]!r}: {error}.") from error
    raise WorkloadError(
        f"the file {name} does not exist. Give its path in full, or from {folder} onwards."
    )


def _spelled_alike(wanted: Path) -> Path:
    file = Path(wanted.anchor)
    for part in wanted.parts[1:]:
        alike = [file / part]
        if not alike[0].exists() and file.is_dir():
            alike = [e for e in file.iterdir() if spelling_key(e.name) == spelling_key(part)]
        file = alike[0] if len(alike) == 1 else file / part
    return file


def find_model(folder: Path, name: str) -> Path:
    """The model that a row names. It need not exist yet, since only a report opens it."""
    try:
        return find_file(folder, name)
    except WorkloadError:
        return folder / name.replace("\\", "/")


def parts_of(path: Path, options: ReadOptions) -> Parts:
    """A file, or the parts of a recorded folder."""
    if not path.is_dir() or is_one_recording(path):
        is_quick = format_of(path) in ("EDF", "BDF")  # to open; a table must be parsed whole
        return [(path, open_parts(path, options)[0].duration if is_quick else None)]
    if not any(path.glob("part-*")):
        raise WorkloadError(
            f"{path} is a folder with no recorded samples (part-0001.vhdr and so on). In 'file', "
            "name a recording, or the folder of one run that --record wrote."
        )
    return [(path.resolve() / part.path.name, part.duration) for part in open_parts(path, options)]


def in_parts(block: Block, parts: Parts) -> list[Block]:
    """A row's block for each part that it touches. A folder's seconds run on from part to part."""
    if parts[0][0] == block.file:
        return [block]
    blocks, offset = [], 0.0
    for file, seconds in parts:
        start, end = max(block.start - offset, 0), min(block.end - offset, seconds or 0)
        if end - start > 1e-9:
            written = f"{block.written.rstrip(os.sep + '/')}/{file.name}"
            start, end = round(start, 9), round(end, 9)
            blocks.append(replace(block, file=file, start=start, end=end, written=written))
        offset += seconds or 0
    return blocks
