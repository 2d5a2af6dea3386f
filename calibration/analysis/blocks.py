"""A block's results, and the notes, values and ratings that belong to it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from calibration.analysis.aid import Assistance
from calibration.manifest import BASELINE, Block
from calibration.recording import Marker
from calibration.scoring.table import Cell

TLX_SCALES = tuple(
    f"tlx_{scale}"
    for scale in ("mental", "physical", "temporal", "performance", "effort", "frustration")
)
RATINGS = ("isa", *TLX_SCALES, "tlx_raw")
_NOTE_KINDS = ("note", "fault", "abort")
_BOUNDARY_KINDS = ("marker", "condition", "end", "abort")
_INSTANT = 1e-5  # seconds: far less than a sample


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


def block_at(results: Iterable[BlockResult], seconds: float) -> BlockResult | None:
    """The block that holds a moment: a task's rather than a rest that it overlaps."""
    inside = (r for r in results if r.block.start <= seconds < r.block.end)
    return min(inside, key=lambda result: result.block.level == BASELINE, default=None)


def share_out(
    markers: Sequence[Marker], results: Sequence[BlockResult], seconds: float
) -> tuple[list[tuple[Marker, BlockResult | None]], list[Marker]]:
    """Give each block its values. A NASA-TLX rating goes to the block that ended last.

    Returns the notes, each with its block, and the values that belong to no block.
    """
    notes, strays = [], []
    tasks = [result for result in results if result.block.level != BASELINE]
    aborts = [marker.onset for marker in markers if marker.kind == "abort"]
    for marker, moment in _moments(markers, seconds):
        owner = None if moment is None else block_at(results, moment)
        if marker.kind in _NOTE_KINDS:
            notes.append((marker, owner))
            continue
        if marker.label in TLX_SCALES:
            now = marker.onset + _INSTANT
            ended = (result for result in tasks if result.block.end <= now)
            owner = max(ended, key=lambda result: result.block.end, default=None)
            if owner and any(owner.block.end + _INSTANT < abort <= now for abort in aborts):
                owner = None  # it rates the block that was aborted
        if owner and marker.value is not None and math.isfinite(marker.value):
            owner.values.setdefault(marker.label, []).append(marker.value)
        else:
            strays.append(marker)
    return notes, strays


def _moments(markers: Sequence[Marker], seconds: float) -> Iterator[tuple[Marker, float | None]]:
    """Each note and value with its time, moved to its side of a block's edge on the same sample.

    The order of sending decides. One sent between an end and a start on one sample has no time.
    """
    edges = defaultdict(list)
    for index, marker in enumerate(markers):
        if marker.kind in _BOUNDARY_KINDS:
            edges[marker.onset].append(index)
    for index, marker in enumerate(markers):
        if marker.kind not in (*_NOTE_KINDS, "value", "rating"):
            continue
        same = edges.get(marker.onset, [])
        earlier = [markers[edge] for edge in same if edge <= index]
        is_before_edge = len(earlier) < len(same)
        if earlier and is_before_edge and earlier[-1].kind in ("end", "abort"):
            yield marker, None
        else:
            side = -_INSTANT if is_before_edge and not earlier else _INSTANT
            yield marker, min(marker.onset + side, seconds - _INSTANT)


def value_means(results: Iterable[BlockResult]) -> dict[str, float]:
    """The mean of each named value over the blocks, and raw TLX where all six scales are there."""
    pooled: dict[str, list[float]] = defaultdict(list)
    for result in results:
        values = result.values
        if all(scale in values for scale in TLX_SCALES):
            values = {"tlx_raw": [fmean(fmean(values[scale]) for scale in TLX_SCALES)]} | values
        for name, own in values.items():
            pooled[name] += own
    return {name: fmean(own) for name, own in pooled.items()}
