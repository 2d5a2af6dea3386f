"""Finding the runs in a folder that `--record` wrote, or in a folder of those."""

import re
from pathlib import Path

SESSION_RECORD = "session.json"


def recorded_folders(path: Path) -> list[Path]:
    """The folders at and below `path` that hold parts, with run-2 before run-10."""
    folders = {header.parent for header in path.rglob("part-*.vhdr")}
    return sorted(folders, key=lambda folder: list(map(_padded, folder.parts)))


def is_calibration(folder: Path) -> bool:
    """Whether a guided calibration wrote the folder, and not a run."""
    return (folder / SESSION_RECORD).is_file()


def _padded(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)
