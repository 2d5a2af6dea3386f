"""A stretch of a recording at one level."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from calibration.recording import ReadOptions

BASELINE = "baseline"


@dataclass(frozen=True)
class Block:
    """A stretch of a recording at one level: a row of a manifest.

    Attributes
    ----------
    file : Path
        The recording's absolute path.
    person, run : str
        Whose it is, and from which run. Each can be held out whole.
    start, end : float
        Seconds from the recording's first sample.
    level : str
        Its label; "baseline" marks rest.
    row : int
        As a spreadsheet numbers it; 0 if the block is from no manifest.
    written : str
        The file, as the manifest spells it.
    model : Path or None
        The model that a study's report scores it with, if the manifest names one.
    """

    file: Path
    person: str
    run: str
    start: float
    end: float
    level: str
    row: int = 0
    written: str = field(default="", compare=False)
    model: Path | None = None


@dataclass(frozen=True)
class Manifest:
    """Which stretch of which recording was at which level.

    Attributes
    ----------
    blocks : tuple of Block
        The labelled stretches, and those of rest.
    options : ReadOptions
        What the recorded files do not say about themselves.
    """

    blocks: tuple[Block, ...]
    options: ReadOptions = field(default_factory=ReadOptions)


RunKey = tuple[str, str]


def run_of(block: Block) -> RunKey:
    """The block's person and run, which together name a run."""
    return block.person, block.run


def by_file(blocks: Sequence[Block]) -> dict[Path, list[Block]]:
    """Each file's blocks, in order of first appearance."""
    files = defaultdict(list)
    for block in blocks:
        files[block.file].append(block)
    return files
