"""A block's results, and the checks on its length."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import mean, median
from typing import NamedTuple

from calibration.blocks.aid import Assistance
from calibration.blocks.block import RunBlock, with_raw_tlx
from calibration.manifest import BASELINE, Block
from calibration.recording.markers import TLX_SCALES
from calibration.scoring.table import Cell

RATINGS = ("isa", *TLX_SCALES, "tlx_raw")
RECORDED_AGAIN = "Cut short and recorded again"  # how `left_out` then begins
# A block is far too long at this many times the usual length, and so many seconds more.
_LONG_RATIO, _LONG_SECONDS = 1.5, 5.0


@dataclass
class BlockResult:
    """What becomes a row of blocks.csv."""

    block: Block
    file: str
    began: float | None = None  # its recording's start, in Unix seconds
    cells: dict[str, Cell] = field(default_factory=dict)  # from its windows
    values: dict[str, list[float]] = field(default_factory=dict)  # and ratings, by name
    aid: Assistance = field(default_factory=Assistance)
    left_out: str | None = None  # why it has no figures
    order: int | None = None
    flag: str | None = None
    tracked: RunBlock | None = None  # None if its file could not be read
    has_set_length: bool = False  # by a scenario or a duration, so no lost marker can stretch it

    @property
    def cut(self) -> str | None:
        """Why it is not whole, as a clause."""
        return self.tracked.cut if self.tracked else None

    @property
    def clock_seconds(self) -> float:
        """Its length for the person, gaps in the EEG included."""
        return self.tracked.clock_seconds if self.tracked else self.seconds

    @property
    def seconds(self) -> float:
        return self.block.end - self.block.start

    @property
    def counts(self) -> bool:
        """Whether it is part of a row of conditions.csv."""
        return bool(self.block.level) and not self.left_out


class Note(NamedTuple):
    """A row of notes.csv."""

    person: str
    run: str
    seconds: float
    condition: str | None
    kind: str
    text: str


def value_means(results: Iterable[BlockResult]) -> dict[str, float]:
    """The mean of each named value over the blocks, and raw TLX where all six scales are there."""
    pooled: dict[str, list[float]] = defaultdict(list)
    for result in results:
        for name, own in with_raw_tlx(result.values).items():
            pooled[name] += own
    return {name: float(mean(own)) for name, own in pooled.items()}  # fmean's sum can overflow


def flag_long_blocks(results: Sequence[BlockResult]) -> list[str]:
    """Flag each block that a lost `end` may have stretched, and return a warning for each.

    It is compared with the median length of its condition's whole blocks or, if there is no other,
    of all whole blocks. The longest is left out of the median, as it may be the stretched one.
    """
    tasks = [r for r in results if r.counts and r.block.level != BASELINE and not r.has_set_length]
    by_condition = defaultdict(list)
    for result in tasks:
        by_condition[result.block.level].append(result)
    warnings = []
    for own in by_condition.values():
        longest = max(own, key=lambda result: result.seconds)
        has_other = any(result is not longest and _is_usual(result) for result in own)
        others = own if has_other else tasks
        like = sorted(result.seconds for result in others if result is longest or _is_usual(result))
        usual = median(like[:-1] or like)
        for result in own:
            if result.seconds > max(_LONG_RATIO * usual, usual + _LONG_SECONDS):
                block = result.block
                flag = f"far longer than its like ({usual:.0f} s)"
                result.flag = f"{result.flag}; {flag}" if result.flag else flag
                warnings.append(
                    f"{block.person}, run {block.run}: the block {block.level!r} at "
                    f"{block.start:.0f} s lasts {result.seconds:.0f} s, {flag}. If its end "
                    "marker was lost, exclude the block, or give its times in a manifest."
                )
    return warnings


def _is_usual(result: BlockResult) -> bool:
    """Whether a block's length says how long the task's blocks are."""
    block = result.tracked
    return not (block and (block.cut or block.is_screen or block.ending == "recording_end"))
