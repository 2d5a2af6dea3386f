"""Reading a manifest, a BIDS folder or marked recordings as blocks."""

import logging
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from calibration.blocks.rules import MarkerRules
from calibration.manifest.bids import bids_blocks, is_bids
from calibration.manifest.block import BASELINE, EYE_CALIBRATION, Block, Manifest
from calibration.manifest.checks import check_overlaps, check_times
from calibration.manifest.files import (
    Parts,
    find_file,
    find_model,
    in_parts,
    parts_of,
    spelling_key,
)
from calibration.manifest.from_markers import blocks_from_markers
from calibration.manifest.table import is_manifest, read_rows
from calibration.recording import ReadOptions
from calibration.recording.labels import label_notes
from models.errors import WorkloadError, check_type

logger = logging.getLogger(__name__)

_NO_OPTIONS = ReadOptions()


def read_manifest(
    path: Path | str, options: ReadOptions = _NO_OPTIONS, *, labelled: bool = True
) -> Manifest:
    """Read and check a manifest. A WorkloadError names the row at fault.

    Parameters
    ----------
    path : str or path
        A table with the columns file, person, run, start, end and level, and optionally model.
        Or a BIDS folder.
    options : ReadOptions
        What the recorded files do not say about themselves.
    labelled : bool
        If false, levels may be empty, and rows may overlap.

    Returns
    -------
    Manifest
        With each file's full path.
    """
    check_type("path", path, str | os.PathLike, "the path of a manifest or a BIDS folder")
    check_type("options", options, ReadOptions, "ReadOptions(sfreq=250)")
    path = Path(path)
    if is_bids(path):
        blocks = bids_blocks(path, options)
        if labelled:
            check_overlaps(blocks)
        return Manifest(tuple(blocks), options)
    blocks = []
    files: dict[Path, Parts] = {}
    for row in read_rows(path, options.encoding):
        try:
            block = _located(row, path.absolute().parent, labelled)
            if block.file not in files:
                files[block.file] = parts_of(block.file, options)
            check_times(block, sum(seconds or 0 for _, seconds in files[block.file]) or None)
        except WorkloadError as error:
            raise WorkloadError(f"{path}, row {row.row}: {error}") from error
        blocks += in_parts(block, files[block.file])
    for column in ("person", "run", "level"):
        blocks = _one_spelling(path, blocks, column)
    if labelled:
        blocks = _without_repeats(path, blocks)
        check_overlaps(blocks, path)
    return Manifest(tuple(blocks), options)


def _located(row: Block, folder: Path, labelled: bool) -> Block:
    """A manifest's row, checked for empty cells, with full paths."""
    cells = {"file": row.written, "person": row.person, "run": row.run, "level": row.level}
    for column, cell in cells.items():
        if not cell and (labelled or column != "level"):
            raise WorkloadError(f"'{column}' is empty. Fill it in on every row.")
    reserved = {spelling_key(name): name for name in (BASELINE, EYE_CALIBRATION)}
    level = reserved.get(spelling_key(row.level), row.level)
    model = row.model and find_model(folder, str(row.model))
    return replace(row, file=find_file(folder, row.written), level=level, model=model)


def load_blocks(paths: Sequence[Path], options: ReadOptions = _NO_OPTIONS) -> Manifest:
    """The blocks of manifests and BIDS folders, and of recordings whose markers give the levels."""
    paths = list(dict.fromkeys(map(Path, paths)))
    recordings = [path for path in paths if not is_manifest(path, options.encoding)]
    listed = [read_manifest(path, options) for path in paths if path not in recordings]
    blocks = [block for each in listed for block in (*each.blocks, *each.eye_blocks)]
    marked = blocks_from_markers(recordings, options, MarkerRules())
    check_overlaps(marked)
    return Manifest((*blocks, *marked), options)


def _one_spelling(path: Path, blocks: list[Block], column: str) -> list[Block]:
    """Give names that differ only in case or spacing, as `P1` and `p1`, their usual spelling."""
    usual: dict[str, Any] = {}
    for spelling, _ in Counter(getattr(block, column) for block in blocks).most_common():
        if usual.setdefault(spelling_key(spelling), spelling) != spelling:
            row = next(block.row for block in blocks if getattr(block, column) == spelling)
            taken = usual[spelling_key(spelling)]
            logger.warning(
                "%s, row %d: the %s %r is read as %r.", path, row, column, spelling, taken
            )
    for note in label_notes(usual.values()):
        logger.warning("%s, column %s: %s", path, column, note)
    return [replace(b, **{column: usual[spelling_key(getattr(b, column))]}) for b in blocks]


def _without_repeats(path: Path, blocks: list[Block]) -> list[Block]:
    firsts: dict[Block, Block] = {}
    for block in blocks:
        first = firsts.setdefault(replace(block, row=0), block)
        if first is not block:
            logger.warning("%s, row %d repeats row %d and is left out.", path, block.row, first.row)
    return list(firsts.values())
