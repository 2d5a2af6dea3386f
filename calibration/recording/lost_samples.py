"""Finds lost samples from a device's counter and timestamps, in live streams and files alike.

Timestamps alone mislead. Many are arrival times: they step forward when the sender stalls, and
fall back as it catches up, though no sample is missing. So a step counts only if it stays.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from models.arrays import Floats

# In seconds.
MAX_FILL_SECONDS = 0.05  # a shorter loss is filled in, so that it does not cost a whole window
MIN_GAP_SECONDS = 0.1  # a smaller step of the timestamps is jitter, unless they are on the grid
_MIN_GAP_WITH_COUNTER = 0.75  # the counter finds shorter losses, and is surer
_COUNTER_DISAGREES = 0.5  # a counter wraps in about a second, which can hide whole turns of it
_PATIENCE = 2.0  # of signal, for a sender to begin catching up
SHORT_PATIENCE = 0.25  # after a step that is short enough to fill in
_LONGEST_LIVE_STALL = 2.0  # after a longer silence a live stream starts afresh anyway
_LONGEST_CATCH_UP = 1e4
_EXACT = 5e-6  # timestamps this regular were worked out from the rate

_GRID_SLACK = 0.3  # of a sample's period: room for timestamps that are rounded to milliseconds
_SLOWEST_CATCH_UP = 0.25  # seconds made up in a second of signal
_RATE_ERROR = 0.03  # a long catch-up ends this share away from where it should
_PACKETS_TO_TRUST, _SAMPLES_TO_TRUST, _ODD_STEPS_TO_DISTRUST = 8, 16, 3


class SampleCounter:
    """Learns how a counter runs, and follows it for as long as it does.

    It may step by 1 or 2 (Cyton with Daisy), stand for a packet of several samples (Muse,
    Ganglion, Explore), and wrap anywhere.
    """

    def __init__(self) -> None:
        self.pattern: tuple[float, int] | None = None  # step, and samples a packet; once trusted
        self._lowest, self._highest = math.inf, -math.inf
        self._latest, self._repeats, self._n_odd = (0.0, 0), 0, 0
        self.rewind()

    def rewind(self) -> None:
        """Start at sample 0 again, and keep what was learnt."""
        self._n_samples, self._value, self._since = 0, math.nan, 0

    def push(self, counter: Floats) -> dict[int, int]:
        """How many samples are missing before which sample. Numbers run on between calls."""
        finite = np.flatnonzero(np.isfinite(counter))
        values = np.concatenate(([self._value], counter[finite]))
        places = np.concatenate(([self._since], self._n_samples + finite))
        changed = np.concatenate(([True], values[1:] != values[:-1]))
        values, places = values[changed], places[changed]
        self._n_samples += len(counter)
        self._value, self._since = values[-1], places[-1]
        steps, sizes = np.diff(values), np.diff(places)
        edges = np.flatnonzero((steps[1:] != steps[:-1]) | (sizes[1:] != sizes[:-1])) + 1
        lost = {}
        for start, stop in zip([0, *edges], [*edges, len(steps)], strict=True):
            if start == stop or self._is_regular(values[start : stop + 1], int(sizes[start])):
                continue
            for index in range(start, min(stop, start + _ODD_STEPS_TO_DISTRUST + 1)):
                if missing := self._missing(values[index], values[index + 1], sizes[index]):
                    lost[int(places[index + 1])] = missing
        return lost

    def _is_regular(self, values: Floats, size: int) -> bool:
        """Learn from a series of equal steps, and say whether they are the counter's usual."""
        pattern = (float(values[1] - values[0]), size)
        if pattern[0] < 0:  # a wrap, which does not end a series
            return False
        self._repeats = len(values) - 1 + (self._repeats if pattern == self._latest else 0)
        self._latest = pattern
        is_steady = self._repeats >= _PACKETS_TO_TRUST and self._repeats * size >= _SAMPLES_TO_TRUST
        if self.pattern is None and pattern[0] in (1, 2) and is_steady:
            self.pattern = pattern
        if pattern == self.pattern:
            self._lowest, self._n_odd = min(self._lowest, values[0]), 0
            self._highest = max(self._highest, values[-1])
        return pattern == self.pattern

    def _missing(self, before: float, after: float, size: int) -> int:
        if self.pattern is None or math.isnan(before):
            return 0
        step, usual_size = self.pattern
        if (before, size, usual_size) == (0, 1, 2):  # a Ganglion's packet 0 is outside its cycle
            return 0
        if after < before:
            after += max(self._highest, before) - min(self._lowest, after) + step
        packets = float(after - before) / step
        self._n_odd += 1
        if self._n_odd > _ODD_STEPS_TO_DISTRUST or size > usual_size or not packets.is_integer():
            self.pattern = None
            return 0
        return int(min(packets * usual_size - size, 2**31)) if packets > 1 else 0


@dataclass(frozen=True)
class Break:
    """A sample that does not follow on from the one before it."""

    sample: int
    n_lost: int  # 0 if that is not known
    jump: float  # seconds by which its timestamp is later than it was due
    by_counter: bool = False


class Stamps(Enum):
    ON_GRID = auto()  # every step so far was a whole number of samples, so they count losses
    JITTERY = auto()  # only a step of over MIN_GAP_SECONDS can be a gap


class GapFinder:
    """Takes timestamps and counter a piece at a time, and gives each break once it is sure.

    Attributes
    ----------
    n_settled : int
        How many samples are judged. The next one, if it has come, has a step that is in doubt.
    doubt : float or None
        That step, in seconds.
    slack : float
        Seconds by which a step may be off, with the timestamps still `ON_GRID`.
    """

    def __init__(self, sfreq: float, live: bool = False) -> None:
        self.counter, self.stamps = SampleCounter(), Stamps.ON_GRID
        self.n_settled, self.slack = 0, _GRID_SLACK / sfreq
        self.doubt: float | None = None
        self._period, self._live = 1 / sfreq, live
        self._times = np.array([math.nan])  # of the last settled sample, and of those after it
        self._known: dict[int, int] = {}  # breaks that need no timestamps, with the samples lost

    def push(self, times: Floats, counter: Floats | None, gaps: Iterable[int] = ()) -> list[Break]:
        """Arrays are (n_samples,). `gaps` are the numbers of samples known to follow one."""
        if counter is not None:
            self._known |= self.counter.push(counter)
        self._known |= dict.fromkeys(gaps, 0)
        self._times = np.concatenate((self._times, times))
        return self.settle(0)

    def settle(self, n_doubts: float = math.inf) -> list[Break]:
        """Judge what can be judged, and up to `n_doubts` steps without waiting any longer."""
        first, stamps, breaks = self.n_settled, self.stamps, []
        steps = np.diff(self._times) - self._period
        known = np.array(sorted(self._known), dtype=int) - first
        odd = np.abs(steps) > self._tolerance()
        odd[known] = True
        done, self.doubt = 0, None
        for index in np.flatnonzero(odd).tolist():
            if index < done:
                continue
            step = float(steps[index])
            if (n_lost := self._known.pop(first + index, None)) is not None:
                agree = not abs(step - n_lost * self._period) > _COUNTER_DISAGREES
                breaks.append(Break(first + index, n_lost * agree, step, by_counter=True))
                continue
            stop = min(known[np.searchsorted(known, index) :][:1], default=len(steps))
            is_final = n_doubts > 0 or stop < len(steps)
            verdict = self._judge(first + index, steps[index:stop], is_final)
            n_doubts -= 1
            if verdict is None:
                done, self.doubt = index, step
                break
            done = index + (1 if isinstance(verdict, Break) else verdict)
            breaks += [verdict] if isinstance(verdict, Break) else []
            if self.stamps is not stamps:
                break
        else:
            done = len(steps)
        self.n_settled, self._times = first + done, self._times[done:]
        return breaks + (self.settle(n_doubts + 1) if self.stamps is not stamps else [])

    def _tolerance(self) -> float:
        if self.stamps is Stamps.ON_GRID:
            return self.slack
        return MIN_GAP_SECONDS if self.counter.pattern is None else _MIN_GAP_WITH_COUNTER

    def _judge(self, sample: int, steps: Floats, is_final: bool) -> Break | int | None:
        """The break at `steps[0]`; or how many samples are no break; or None if it is too soon."""
        step = float(steps[0])
        if self._live and abs(step) > _LONGEST_LIVE_STALL:
            return Break(sample, 0, step)
        patience = SHORT_PATIENCE if abs(step) <= MAX_FILL_SECONDS else _PATIENCE
        n_lost = round(step / self._period) if abs(step) <= _PATIENCE else 0
        is_exact = n_lost > 0 and abs(step - n_lost * self._period) < _EXACT / 5
        if self._live and is_exact and self.stamps is Stamps.ON_GRID:
            return Break(sample, n_lost, step)  # no stall is this exact, so nothing need wait
        if self.stamps is Stamps.ON_GRID and abs(step) <= MIN_GAP_SECONDS:
            steps = steps[: math.ceil(patience / self._period)]
            if self.counter.pattern or not self._stays_on_grid(steps):
                self.stamps = Stamps.JITTERY
                return 0
            is_sure = len(steps) >= patience / self._period
            return Break(sample, n_lost, step) if is_sure or is_final else None
        longest = min(patience + abs(step) / _SLOWEST_CATCH_UP, _LONGEST_CATCH_UP)
        steps = np.nan_to_num(steps[: int(longest / self._period) + 3])
        elapsed = self._period * np.arange(len(steps))
        remaining = np.cumsum(steps) * np.sign(step)
        healed = remaining < np.maximum(MIN_GAP_SECONDS, _RATE_ERROR * elapsed)
        if step < 0 and len(ends := np.flatnonzero(np.abs(steps[1:]) > _EXACT)):
            # liblsl dates a pushed chunk back from its last sample, so early ones overlap.
            healed[ends[0]] |= step + elapsed[ends[0]] + self._period >= 0
        made_up = abs(step) - np.minimum.accumulate(remaining)
        stays = made_up < _SLOWEST_CATCH_UP * (elapsed - patience)
        if (healed & ~np.logical_or.accumulate(stays)).any():
            self.stamps = Stamps.JITTERY
            return int(healed.argmax()) + 1
        is_counted = self.stamps is Stamps.ON_GRID and n_lost > 0
        return Break(sample, n_lost * is_counted, step) if stays.any() or is_final else None

    def _stays_on_grid(self, steps: Floats) -> bool:
        """Whether each small step is a whole number of lost samples, and none is made up."""
        steps = steps[np.abs(steps) <= MIN_GAP_SECONDS]
        whole = np.maximum(np.round(steps / self._period), 0) * self._period
        # liblsl spaces a pushed chunk exactly, so an inexact step before one is only a late push.
        starts_push = len(steps) > 3 and np.abs(steps[1:4]).max() < _EXACT
        if starts_push and abs(steps[0] - whole[0]) > _EXACT:
            return False
        made_up = -np.cumsum(np.where(steps > self.slack, 0, steps))
        return bool((np.maximum(np.abs(steps - whole), made_up) <= self.slack).all())


def most_filled(sfreq: float) -> int:
    """How many samples in a row may be filled in: 6 at 128 Hz, and a Muse's packet at 256 Hz."""
    return max(1, round(MAX_FILL_SECONDS * sfreq))


def fill_between(before: Floats, after: Floats, count: int) -> Floats:
    """The samples that were lost between two others, on a straight line.

    Parameters
    ----------
    before, after : ndarray, shape (n_channels,)
        The last sample before the loss and the first after it.
    count : int
        How many were lost.

    Returns
    -------
    ndarray, shape (n_channels, count)
    """
    shares = np.arange(1, count + 1) / (count + 1)
    with np.errstate(over="ignore", invalid="ignore"):
        line: Floats = before[:, None] + np.outer(after - before, shares)
    return line
