"""Finds where a live stream's samples do not follow on from each other.

Timestamps alone mislead. A sender that stamps at the moment of pushing shows a step whenever it
is scheduled late, and steps back as it catches up, though no sample is missing. So the samples
after a doubtful step are held until it either heals or stays.
"""

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from monitor.acquisition.stream_events import Gap
from monitor.sources.base import Chunk, join_chunks, split_chunk

# All in seconds.
_EXACT = 5e-6  # timestamps this regular were worked out from the sample count
_SMALLEST_STEP = 0.2  # of other timestamps, that is not taken for jitter
_LARGEST_JITTER = 0.75
_CERTAIN_STEP = 2.0
_CLOCK_RESET = 3600.0
_JITTER_MEMORY = 10.0
_TIME_TO_HEAL = 1.0  # costs nothing: after a real gap no window is full for longer
_TIME_OF_ONE_PUSH = 0.05

_STEPS_TO_TRUST = 16


class CounterCheck:
    """Follows a device's sample counter, but only while it behaves like one."""

    def __init__(self) -> None:
        self.trusted = False
        self._last = math.nan
        self._run = 0  # steps of one since the last other step
        self._wrap: tuple[float, float] | None = None  # (from, to)
        self._wrap_confirmed = False

    def push(self, counter: Floats) -> dict[int, int]:
        """For each sample that comes after a drop, how many were dropped (0 if unknown)."""
        values = np.concatenate(([self._last], np.where(np.isfinite(counter), counter, np.nan)))
        self._last = values[-1]
        odd = np.flatnonzero(np.diff(values) != 1)
        if len(odd) == len(counter) > 1:
            self.trusted, self._run = False, 0
            return {}
        drops, done = {}, 0
        for index in odd.tolist():
            self._count_steps(index - done)
            done = index + 1
            before, after = values[index], values[index + 1]
            if self._is_wrap(before, after):
                continue
            if not abs(after - before) > 0 or self._run < 2:
                self.trusted = False
            if self.trusted:
                drops[index] = self._missing(before, after)
            self._run = 0
        self._count_steps(len(counter) - done)
        return drops

    def _count_steps(self, count: int) -> None:
        self._run += count
        self.trusted = self.trusted or self._run >= _STEPS_TO_TRUST

    def _is_wrap(self, before: float, after: float) -> bool:
        if self._wrap == (before, after):
            self._wrap_confirmed = True
            return True
        if after not in (0, 1) or not before > after:
            return False
        if self._wrap is not None and self._wrap_confirmed and before <= self._wrap[0]:
            return False
        self._wrap, self._wrap_confirmed = (before, after), False
        return True

    def _missing(self, before: float, after: float) -> int:
        missing = after - before - 1
        if missing < 0 and self._wrap is not None:
            missing += self._wrap[0] - self._wrap[1] + 1
        return max(0, int(missing))


@dataclass
class _Doubt:
    step: float
    since: float


class GapDetector:
    """Hands back every sample, in order, with a Gap wherever one lies."""

    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self._counter = CounterCheck()
        self._last_time: float | None = None  # of the last sample handed back
        self._jitter = 0.0
        self._regular_seconds = 0.0
        self._doubt: _Doubt | None = None
        self._held = Chunk(np.empty((0, 0)), np.empty(0))
        self._known: dict[int, Gap] = {}  # by place among the held samples

    @property
    def _times(self) -> Floats:
        return self._held.timestamps

    def push(self, chunk: Chunk | None, now: float) -> list[Chunk | Gap]:
        """Call it with None while nothing arrives, so that held samples are not held for long."""
        if chunk is not None:
            self._hold(chunk)
        events: list[Chunk | Gap] = []
        while len(self._times) and self._advance(events, now):
            pass
        return events

    def flush(self) -> list[Chunk | Gap]:
        """The stream has stopped, so a doubtful step will not heal."""
        events: list[Chunk | Gap] = []
        while len(self._times):
            if self._doubt is not None:
                self._doubt.since = -math.inf
            self._advance(events, 0.0)
        return events

    def _hold(self, chunk: Chunk) -> None:
        held = len(self._times)
        if chunk.counter is not None:
            for index, missing in self._counter.push(chunk.counter).items():
                self._known[held + index] = _dropped(missing)
        for index, reason in chunk.gaps.items():
            self._known[held + index] = Gap(reason)
        self._held = join_chunks([self._held, chunk]) if held else chunk

    def _advance(self, events: list[Chunk | Gap], now: float) -> bool:
        """Deal with the first held samples. False if they must wait."""
        if 0 in self._known:
            self._mark_gap(events, self._known.pop(0))
        first = self._times[0] - self._period if self._last_time is None else self._last_time
        if self._doubt is not None:
            return self._settle(events, self._doubt, first, now)
        times = self._times[: min(self._known, default=None)]
        steps = times - np.concatenate(([first], times[:-1])) - self._period
        sizes = np.abs(steps)
        exact = self._jitter < _EXACT
        odd = np.flatnonzero(sizes > (_EXACT if exact else self._tolerance()))
        count = int(odd[0]) if len(odd) else len(times)
        if count:
            self._jitter = max(self._jitter, float(sizes[:count].max()))
            self._regular_seconds += count * self._period
            self._release(events, count)
            return True
        step = float(steps[0])
        missing = round(step / self._period)
        if exact and missing > 0 and abs(step - missing * self._period) < _EXACT / 5:
            certain = step <= _CERTAIN_STEP
            self._mark_gap(events, _dropped(missing) if certain else _jumped(step))
        elif abs(step) > _CERTAIN_STEP:
            self._mark_gap(events, _jumped(step))
        elif abs(step) > self._tolerance():
            self._doubt = _Doubt(step, now)
        else:
            self._jitter = abs(step)
        return True

    def _tolerance(self) -> float:
        exact = self._jitter < _EXACT and self._regular_seconds > _CERTAIN_STEP
        if self._counter.trusted and not exact:
            return _LARGEST_JITTER  # the counter finds shorter drops, and is surer
        return min(max(_SMALLEST_STEP, 2 * self._jitter), _LARGEST_JITTER)

    def _settle(self, events: list[Chunk | Gap], doubt: _Doubt, last: float, now: float) -> bool:
        times = self._times[: min(self._known, default=None)]
        lateness = times - last - self._period * np.arange(1, len(times) + 1)
        healed = lateness * np.sign(doubt.step) < _SMALLEST_STEP / 2
        waited = now - doubt.since
        exact = self._jitter < _EXACT and self._regular_seconds > _CERTAIN_STEP
        if doubt.step < 0 and waited <= _TIME_OF_ONE_PUSH and not exact:
            healed |= times >= last  # a chunk pushed early is dated back from the push
        if healed.any():
            self._doubt = None
            self._jitter = max(self._jitter, _SMALLEST_STEP / 2)
            self._release(events, int(healed.argmax()) + 1)
        elif waited > _TIME_TO_HEAL or self._known or len(times) * self._period > 2 * _CERTAIN_STEP:
            self._mark_gap(events, _jumped(doubt.step))
        else:
            return False
        return True

    def _mark_gap(self, events: list[Chunk | Gap], gap: Gap) -> None:
        events.append(gap)
        self._last_time = self._doubt = None

    def _release(self, events: list[Chunk | Gap], count: int) -> None:
        self._last_time = float(self._times[count - 1])
        released, self._held = split_chunk(self._held, count)
        events.append(released)
        self._known = {place - count: gap for place, gap in self._known.items()}
        if self._jitter > _SMALLEST_STEP / 2:
            self._jitter *= math.exp(-min(count * self._period / _JITTER_MEMORY, 1.0))


def _dropped(missing: int) -> Gap:
    if missing == 0:
        return Gap("The device's sample counter jumped.")
    return Gap(f"The device dropped {missing} sample{'s' * (missing > 1)}.", missing)


def _jumped(step: float) -> Gap:
    if abs(step) > _CLOCK_RESET:
        return Gap("The device's clock was reset.")
    return Gap(f"The timestamps jumped {'forward' if step > 0 else 'back'} by {abs(step):.2f} s.")
