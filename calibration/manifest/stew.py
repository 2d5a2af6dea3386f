"""The STEW data set as a manifest's blocks: a rest and a task recording for each subject."""

import logging
import re
from pathlib import Path

from calibration.manifest.block import BASELINE, Block
from calibration.manifest.files import find_file
from calibration.readers import open_recording
from calibration.readers.text.headerless import STEW_FILE
from calibration.recording.textfile import read_text
from models.errors import WorkloadError

logger = logging.getLogger(__name__)

_CONDITIONS = {"lo": "rest", "hi": "task"}
_RATED_LEVELS = ("low", "medium", "high")  # thirds of the scale from 1 to 9


def stew_files(folder: Path) -> list[tuple[int, str, Path]]:
    """Subject, condition and path of each recording in the folder."""
    matches = ((STEW_FILE.fullmatch(file.name), file) for file in folder.glob("*"))
    return sorted((int(m[1]), _CONDITIONS[m[2].lower()], file) for m, file in matches if m)


def stew_blocks(
    folder: Path, *, by_rating: bool = False, baseline_seconds: float = 0
) -> list[Block]:
    """Blocks from the lowest level to the highest, so that their order is the levels' order.

    The first `baseline_seconds` of each rest recording become that subject's baseline.
    """
    files = stew_files(folder)
    if by_rating:
        ratings = read_ratings(folder)
        unrated = sorted({subject for subject, _, _ in files} - set(ratings))
        if unrated:
            logger.warning("Left out, with no rating: subjects %s.", ", ".join(map(str, unrated)))
        files = [entry for entry in files if entry[0] in ratings]
    if not files:
        raise WorkloadError(
            f"{folder} has no {'rated ' * by_rating}STEW recordings, such as sub01_lo.txt."
        )
    blocks = []
    for subject, condition, file in files:
        recording = open_recording(file)
        for note in recording.notes:
            logger.warning("%s: %s", file.name, note)
        start = baseline_seconds if condition == "rest" else 0.0
        if not 0 <= start < recording.duration:
            raise WorkloadError(
                f"{file} lasts {recording.duration:g} s, which leaves no rest after a baseline of "
                f"{start:g} s. Give fewer --baseline-seconds."
            )
        level = _RATED_LEVELS[(ratings[subject][condition] - 1) // 3] if by_rating else condition
        where = (file.absolute(), f"sub{subject:02d}", "1")
        blocks += [Block(*where, 0.0, start, BASELINE)] * (start > 0)
        blocks.append(Block(*where, start, recording.duration, level))
    order = [BASELINE, *_CONDITIONS.values(), *_RATED_LEVELS]
    return sorted(blocks, key=lambda block: order.index(block.level))


def read_ratings(folder: Path) -> dict[int, dict[str, int]]:
    """Each subject's rating of each condition."""
    path = find_file(folder, "ratings.txt")
    ratings: dict[int, dict[str, int]] = {}
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        cells = [re.sub(r"\.0+$", "", cell) for cell in re.findall(r"[^\s,;|\"]+", line)]
        if not cells or not (ratings or cells[0].isdecimal()):
            continue  # a blank row, a title or a header
        if not re.fullmatch(r"\d{1,6} [1-9] [1-9]", " ".join(cells)):
            raise WorkloadError(
                f"{path}, row {number} is {line[:40]!r}. Each row must be a subject's number, "
                "then the ratings of rest and task from 1 to 9."
            )
        subject, rest, task = map(int, cells)
        if subject in ratings:
            raise WorkloadError(
                f"{path}, row {number} rates subject {subject} again. Keep one row."
            )
        ratings[subject] = {"rest": rest, "task": task}
    return ratings
