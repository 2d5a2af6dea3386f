"""One block of a run: when it ran, how it ended, and the values and ratings that are its own."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import mean
from typing import Literal, TypeVar

from calibration.blocks.rules import BASELINE, words_of
from calibration.recording import Marker
from calibration.recording.markers import TLX_SCALES

# By the task's end marker, the next block, its own duration, or the end of a recording whose task
# sends no end markers. The other four cut it short.
Ending = Literal["end", "next", "time", "recording_end", "abort", "task_lost", "stopped", "killed"]

LEAST_EEG_SHARE = 0.8
_LEAST_LOST_SECONDS = 1.0  # radios drop less than this all the time
_FULL_LENGTH, FRAGMENT = 0.9, 0.5  # as shares of the other block's EEG
_SAME_START_SECONDS = 0.01
# A bare marker with one of these words announces a screen between two blocks.
_SCREENS = {
    "pause", "break", "instruction", "instructions",
    "questionnaire", "survey", "rating", "ratings", "tlx",
}  # fmt: skip
_CUTS: dict[Ending | None, str] = {
    "abort": "it was broken off",
    "task_lost": "the task's marker stream went away",
    "stopped": "the recording stopped before it ended",
    "killed": "the recording was cut off before it ended",
}


@dataclass(eq=False)
class RunBlock:
    """While it runs, `ending` is None, and `end` and `ended` are not yet final.

    Attributes
    ----------
    condition : str
        `baseline` for a rest. Empty for a block that `--level` does not name.
    marker : Marker
        The one that started it.
    start, end : float
        Seconds of signal, as in a manifest.
    began, ended : float
        Seconds on the run's clock, which goes on through gaps in the EEG.
    is_planned : bool
        Whether it is of one of a study's conditions.
    values : dict of str to list of float
        The task's named values and the ratings, by name.
    isa_events : Counter
        How often an ISA question was asked, and missed, by the marker's label.
    """

    condition: str
    marker: Marker
    start: float
    began: float
    end: float = math.inf
    ended: float = math.inf
    ending: Ending | None = None
    is_planned: bool = False
    values: dict[str, list[float]] = field(default_factory=dict)
    isa_events: Counter[str] = field(default_factory=Counter)

    @property
    def is_rest(self) -> bool:
        return self.condition == BASELINE

    @property
    def is_screen(self) -> bool:
        """Whether it looks like a pause or a questionnaire between two tasks."""
        is_bare = self.marker.kind == "marker" and not self.is_planned
        return is_bare and not _SCREENS.isdisjoint(words_of(self.marker.label))

    @property
    def seconds(self) -> float:
        """How much EEG it has."""
        return self.end - self.start

    @property
    def clock_seconds(self) -> float:
        """How long it lasted for the person."""
        return max(self.ended - self.began, self.seconds)

    @property
    def eeg_share(self) -> float:
        """The share of its length on the clock that has EEG."""
        return self.seconds / self.clock_seconds if self.clock_seconds else 0.0

    @property
    def cut(self) -> str | None:
        """Why it is not whole, as a clause. None if it is whole."""
        if self.ending in _CUTS:
            return _CUTS[self.ending]
        if not self.seconds:
            return "it has no EEG"
        lost = self.clock_seconds - self.seconds
        if self.eeg_share < LEAST_EEG_SHARE and lost >= _LEAST_LOST_SECONDS:
            return f"{lost:.0f} s of its {self.clock_seconds:.0f} s have no EEG"
        return None

    @property
    def value_names(self) -> list[str]:
        """The name of each single value and rating."""
        return [name for name, own in self.values.items() for _ in own]

    @property
    def means(self) -> dict[str, float]:
        """The mean of each value and rating, with `tlx_raw` if it has all six scales."""
        return {name: mean(own) for name, own in with_raw_tlx(self.values).items()}


def block_at(
    blocks: Iterable[RunBlock], start: float, condition: str | None = None
) -> RunBlock | None:
    """The block that an exclusion names: the one that starts at, or else holds, this second.

    A block with no EEG shares its start with the next, so `condition` tells them apart.
    """
    time = start + _SAME_START_SECONDS
    fitting = (b for b in blocks if b.start <= time < max(b.end, b.start + 2 * _SAME_START_SECONDS))
    name = (condition or "").casefold()
    ranks = {b: (b.condition.casefold() != name, b.is_rest, not b.seconds) for b in fitting}
    found = min(ranks, key=ranks.__getitem__, default=None)
    is_another = found and name and ranks[found][0] and found.start < start - _SAME_START_SECONDS
    return None if is_another else found


def with_raw_tlx(values: Mapping[str, list[float]]) -> dict[str, list[float]]:
    """A block's values, and `tlx_raw` where all six scales are among them."""
    if not all(scale in values for scale in TLX_SCALES):
        return dict(values)
    return {"tlx_raw": [mean(mean(values[scale]) for scale in TLX_SCALES)], **values}


_Run = TypeVar("_Run")


def replaced_blocks(runs: Mapping[_Run, Sequence[RunBlock]]) -> list[tuple[_Run, RunBlock]]:
    """The cut blocks that leave the statistics, since another block stands in for them.

    `runs` are one person's of one day, in order of time, without their excluded blocks.
    """
    day = [(run, block) for run, blocks in runs.items() for block in blocks]
    return [
        (run, block)
        for place, (run, block) in enumerate(day)
        if (block.cut or block.ending == "recording_end")
        and any(
            _replaces(other, block, is_later=later > place, is_same_run=own == run)
            for later, (own, other) in enumerate(day)
            if other.condition.casefold() == block.condition.casefold() and other is not block
        )
    ]


def _replaces(other: RunBlock, block: RunBlock, *, is_later: bool, is_same_run: bool) -> bool:
    is_fragment = block.seconds < FRAGMENT * other.seconds
    if not block.cut:  # only its repeat shows that it was a false start
        return is_fragment and is_later and not is_same_run
    if other.cut:
        return is_fragment and is_later
    # Outside a study, a block of full length may only lack its end marker, and be no false start.
    is_due_again = is_later and (block.is_planned or block.ending == "killed")
    return is_due_again or block.seconds < _FULL_LENGTH * other.seconds
