"""A run's clock: its seconds of signal, plus the time for which the EEG was missing."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

_ROUNDING = 1e-6
_SHORTEST_GAP_SECONDS = 0.1  # timestamps jitter by less
# Readings this far apart had a gap between them, after which a window had to fill again.
_REFILL_SECONDS = 1.5


class Gap(NamedTuple):
    """`seconds` without EEG, `at` this second of signal. `began` is in Unix seconds."""

    at: float
    seconds: float
    began: float = 0.0


class Clock:
    """It counts signal while there is any, so a replay at any speed has the same clock."""

    def __init__(self, gaps: Iterable[Gap] = ()) -> None:
        self.gaps: list[Gap] = []
        self._lost = [0.0]  # before each gap, and after the last
        self._last: tuple[float, float] | None = None  # elapsed and time, of the last with signal
        self._open_at: float | None = None  # where the signal stopped, while it is missing
        self._is_open_gap_listed = False
        for gap in gaps:
            self._add(gap)

    def at(self, seconds: float) -> float:
        """The clock at a second of signal. At a gap it is the time at which the EEG goes on."""
        passed = bisect_right(self.gaps, seconds + _ROUNDING, key=attrgetter("at"))
        return seconds + self._lost[passed]

    def before(self, seconds: float) -> float:
        """The same, but at a gap it is the time at which the EEG stopped."""
        passed = bisect_left(self.gaps, seconds - _ROUNDING, key=attrgetter("at"))
        return seconds + self._lost[passed]

    def signal_at(self, clock: float) -> float:
        """The inverse of `at`. All times within a gap have the same second of signal."""
        passed = bisect_right(range(len(self.gaps)), clock, key=self._start_of)
        return max(clock - self._lost[passed], self.gaps[passed - 1].at) if passed else clock

    def of_event(self, elapsed: float, time: float | None) -> float:
        """The clock at an event that has the last reading's `elapsed`, and a Unix time."""
        if time is None:
            return self.before(elapsed)
        if not (passed := bisect_left(self.gaps, time, key=attrgetter("began"))):
            return elapsed
        gap = self.gaps[passed - 1]
        if time < gap.began + gap.seconds:
            return self._start_of(passed - 1) + time - gap.began
        return max(elapsed, gap.at) + self._lost[passed]

    def follow(self, elapsed: float, time: float | None, *, has_signal: bool) -> float:
        """Take the next reading, and return the clock at it."""
        if time is None:
            return self.at(elapsed)
        if self._last is not None:
            last_elapsed, last_time = self._last
            has_signal = has_signal and elapsed > last_elapsed
            if self._open_at is None and not has_signal:
                self._open_at = elapsed
            elif self._open_at is None and elapsed > last_elapsed + _REFILL_SECONDS:
                self._open_at = last_elapsed
            if self._open_at is not None:
                seconds = (time - last_time) - (elapsed - last_elapsed)
                self._extend(Gap(self._open_at, seconds, last_time + self._open_at - last_elapsed))
        if has_signal or self._last is None:
            self._last, self._open_at, self._is_open_gap_listed = (elapsed, time), None, False
        return self.at(elapsed)

    def _start_of(self, number: int) -> float:
        return self.gaps[number].at + self._lost[number]

    def _extend(self, gap: Gap) -> None:
        """Samples that were only late shorten the gap again."""
        if self._is_open_gap_listed:
            del self.gaps[-1], self._lost[-1]
        self._is_open_gap_listed = self._add(gap)

    def _add(self, gap: Gap) -> bool:
        if is_long := gap.seconds >= _SHORTEST_GAP_SECONDS:
            self.gaps.append(gap)
            self._lost.append(self._lost[-1] + gap.seconds)
        return is_long
