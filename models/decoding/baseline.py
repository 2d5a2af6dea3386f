"""Gathering the rest baseline."""

import math
from dataclasses import replace

import numpy as np

from models.recipe import Recipe
from models.windows import Windows

SLACK = 1e-6  # seconds; absorbs rounding when a window ends exactly on a boundary
MAX_CENTRE_WINDOWS = 120
# The weight of the calibration's rest, in seconds of a run's baseline. It is large for a model of
# one person, and small for a model of several, whose rest says little about the wearer.
OWN_REST_SECONDS, OTHERS_REST_SECONDS = 60.0, 1.0
_SETTLING_SECONDS = 8.0  # a rest that sets the zero has half of the weight at this length
_INTERRUPTION_SECONDS = 10.0  # after this, the person can no longer be taken to be resting


def baseline_share(seconds: float, rest_worth: float) -> float:
    """The weight of a steady baseline of this length against the calibration's rest."""
    return seconds / (seconds + rest_worth)


def zero_share(seconds: float, rest_worth: float) -> float:
    """The same if the run's rest sets the zero.

    Only that rest knows how the headset sits now, so it soon has nearly all of the weight. Its
    first seconds are a person settling, and count for little.
    """
    return baseline_share(seconds**2, min(rest_worth, _SETTLING_SECONDS) ** 2)


def lies_within(elapsed: float, window_seconds: float, start: float, end: float) -> bool:
    """Whether the window that ends at `elapsed` is wholly inside a span."""
    return elapsed - window_seconds >= start - SLACK and elapsed <= end + SLACK


class BaselineWindows:
    """An evenly spaced subsample of a baseline's windows, so that memory stays bounded."""

    def __init__(self) -> None:
        self.count = 0
        self._stride = 1
        self._kept: list[Windows] = []

    def add(self, window: Windows) -> None:
        if self.count % self._stride == 0:
            self._kept.append(window.astype(np.float32))
            if len(self._kept) > MAX_CENTRE_WINDOWS:
                self._kept = self._kept[::2]
                self._stride *= 2
        self.count += 1

    def windows(self) -> Windows:
        return replace(Windows.join(self._kept), stride=self._stride)


class LiveBaseline:
    """A baseline being taken. It lasts until half of the windows that fit in it were usable."""

    def __init__(self, recipe: Recipe, start: float, seconds: float, again: bool) -> None:
        self._seconds, self._window, self._hop = seconds, recipe.seconds, recipe.hop / recipe.sfreq
        self._needed = max(1, math.floor((seconds - recipe.seconds) / self._hop / 2))
        self._begin(start, again)

    def _begin(self, start: float, again: bool) -> None:
        self._start = start
        self._usable_at = start + self._window
        self.gathered = BaselineWindows()
        self.again = again

    def offer(self, window: Windows | None, elapsed: float) -> None:
        """Take the window that ends at `elapsed`. None stands for an unusable one."""
        if window is None:
            return
        if elapsed - self._usable_at > _INTERRUPTION_SECONDS + self._hop:
            self._begin(elapsed - self._window, again=True)
        self._usable_at = elapsed
        if lies_within(elapsed, self._window, self._start, math.inf):
            self.gathered.add(window)

    def remaining(self, elapsed: float) -> float:
        lacking = self._needed - self.gathered.count
        return max(0.0, self._start + self._seconds - elapsed, lacking * self._hop)

    def is_complete(self, elapsed: float) -> bool:
        is_over = elapsed > self._start + self._seconds + SLACK
        return is_over and self.gathered.count >= self._needed
