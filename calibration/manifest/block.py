"""Blocks, which are labelled parts of recordings, and the manifest that lists them."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path

from calibration.blocks.rules import BASELINE as BASELINE
from calibration.recording import ReadOptions
from models.errors import WorkloadError, check_type

EYE_CALIBRATION = "eye-calibration"


@dataclass(frozen=True)
class Block:
    """A part of a recording at one workload level: a row of a manifest.

    Attributes
    ----------
    file : Path
        The recording's absolute path.
    person, run : str
        The participant ID and the run. Evaluation holds out whole people or runs.
    start, end : float
        Seconds from the recording's first sample.
    level : str
        Its label; "baseline" marks rest, and "eye-calibration" deliberate eye movements.
    row : int
        Its row in the manifest, as a spreadsheet counts; 0 if it is not from a manifest.
    written : str
        The file, as the manifest spells it.
    model : Path or None
        The model that a study's report scores it with, if the manifest names one.
    started : float or None
        The Unix seconds at which the file began, if the manifest or a BIDS scans.tsv says. It
        orders the files of a run, which otherwise count in the order of their rows.
    values : mapping of str to float
        Its ratings and performance values, in a BIDS folder that `workload export` wrote.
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
    started: float | None = field(default=None, compare=False)
    values: Mapping[str, float] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        check_type("Block.file", self.file, str | os.PathLike, "a recording's path")
        object.__setattr__(self, "file", Path(self.file))
        for name, time in (("start", self.start), ("end", self.end)):
            if not isinstance(time, Real) or math.isnan(time):
                raise WorkloadError(f"Block.{name} is {time!r}. Give seconds, such as 42.5.")
        if None in (self.person, self.run, self.level):
            raise WorkloadError('A Block needs a person, a run and a level, as "ana", "1", "low".')


@dataclass(frozen=True)
class Manifest:
    """Which part of which recording was at which level.

    Attributes
    ----------
    blocks : tuple of Block
        The task blocks and the baseline blocks.
    options : ReadOptions
        What the recorded files do not say about themselves.
    eye_blocks : tuple of Block
        The blocks in which the person moved their eyes and blinked on purpose. They are neither a
        level nor a baseline. Any of `blocks` with the level "eye-calibration" is moved here.
    """

    blocks: tuple[Block, ...]
    options: ReadOptions = field(default_factory=ReadOptions)
    eye_blocks: tuple[Block, ...] = ()

    def __post_init__(self) -> None:
        check_type("options", self.options, ReadOptions, "ReadOptions(sfreq=250)")
        blocks, eyes = _as_blocks("blocks", self.blocks), _as_blocks("eye_blocks", self.eye_blocks)
        eyes += tuple(block for block in blocks if block.level == EYE_CALIBRATION)
        object.__setattr__(self, "blocks", tuple(b for b in blocks if b.level != EYE_CALIBRATION))
        object.__setattr__(self, "eye_blocks", tuple(dict.fromkeys(eyes)))


def _as_blocks(name: str, given: Iterable[Block]) -> tuple[Block, ...]:
    name, wanted = f"Manifest.{name}", "a tuple of Block, or use read_manifest"
    check_type(name, given, Iterable, wanted)
    blocks = tuple(given)
    for block in blocks:
        check_type(name, block, Block, wanted)
    return blocks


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
