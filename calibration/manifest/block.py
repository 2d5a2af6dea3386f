"""A stretch of a recording at one level."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

BASELINE = "baseline"


@dataclass(frozen=True)
class Block:
    file: Path  # absolute
    person: str
    run: str
    start: float
    end: float
    level: str
    row: int = 0  # as a spreadsheet numbers it; 0 if the block is from no manifest
    written: str = field(default="", compare=False)  # the file, as the manifest spells it


RunKey = tuple[str, str]


def run_of(block: Block) -> RunKey:
    return block.person, block.run


def by_file(blocks: Sequence[Block]) -> dict[Path, list[Block]]:
    files = defaultdict(list)
    for block in blocks:
        files[block.file].append(block)
    return files
