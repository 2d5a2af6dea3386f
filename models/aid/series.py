"""The automation's state over a stretch of signal."""

import random
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter
from typing import Self

from models.automation import AutomationState

_ROUNDING = 1e-6


@dataclass(frozen=True)
class StateSeries:
    """Each state with the second from which it holds, and the length of the whole stretch.

    Before the first change the state is `unknown`.
    """

    changes: tuple[tuple[float, AutomationState], ...]
    seconds: float

    @classmethod
    def of(cls, states: Iterable[tuple[float, AutomationState]], seconds: float) -> Self:
        """From states in order of time. Of several at one time, the last holds."""
        changes: list[tuple[float, AutomationState]] = []
        for time, state in dict(states).items():
            if state != (changes[-1][1] if changes else "unknown"):
                changes.append((time, state))
        return cls(tuple(changes), seconds)

    def at(self, time: float) -> AutomationState:
        """The state that holds at this second."""
        n_passed = bisect_right(self.changes, time + _ROUNDING, key=itemgetter(0))
        return self.changes[n_passed - 1][1] if n_passed else "unknown"

    def between(self, start: float, end: float) -> Self:
        """That part of the series, with time counted from `start`."""
        end = max(start, min(end, self.seconds))
        inside = [(time - start, state) for time, state in self.changes if start < time < end]
        return self.of([(0.0, self.at(start)), *inside], end - start)

    @property
    def episodes(self) -> list[float]:
        """The length in seconds of each unbroken stretch of `assist`."""
        return [end - start for start, end in self._aided()]

    @property
    def share(self) -> float:
        """The share of the time in `assist`."""
        return sum(self.episodes) / self.seconds if self.seconds else 0.0

    @property
    def switches(self) -> int:
        """Changes among `assist`, `normal` and `engage`. Passing through `unknown` is none."""
        known = [state for _, state in self.changes if state != "unknown"]
        return sum(before != after for before, after in pairwise(known))

    def scattered(self, seed: str) -> Self:
        """The same episodes of `assist` in random order at random times, and `normal` between.

        No two lie closer than the closest two did, so none merge. None falls before the first
        known state, since that is where a run takes its rest baseline.
        """
        # Of the generator's methods, only `random` is promised to repeat in later Pythons.
        draw = random.Random(seed).random
        lengths = sorted(self.episodes, key=lambda _: draw())
        apart = min(
            (later[0] - earlier[1] for earlier, later in pairwise(self._aided())), default=0
        )
        taken = self.changes[0][0] if self.changes else 0.0
        spare = max(0.0, self.seconds - taken - sum(lengths) - apart * (len(lengths) - 1))
        states: list[tuple[float, AutomationState]] = [(0.0, "normal")]
        for delay, length in zip(sorted(draw() * spare for _ in lengths), lengths, strict=True):
            states += [(taken + delay, "assist"), (taken + delay + length, "normal")]
            taken += length + apart
        return self.of(states, self.seconds)

    def _aided(self) -> list[tuple[float, float]]:
        edges = pairwise([*self.changes, (self.seconds, "unknown")])
        return [
            (start, end) for (start, state), (end, _) in edges if state == "assist" and end > start
        ]
