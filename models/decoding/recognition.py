"""Recognises the head after a loss of signal, during which the headset may have changed heads."""

import math
from collections import deque
from statistics import median

import numpy as np

from models.arrays import Floats
from models.decoding.watch import Watch
from models.recipe import Recipe

LOST_SECONDS = 10.0
_STEADY_SECONDS = 3.0  # a handover has moments of usable signal, which do not end the loss
_PIECE_SECONDS = 8.0  # of signal, for one spatial pattern
_EARLIER_PIECES = (3, 15)  # the least that are compared with, and the most that are kept
_TEST_EVERY_SECONDS, _TESTS_KEPT = 1.0, 15
# The distance that one head's pattern may move beyond its sampling noise: with another task, or
# with the headset a little shifted.
_OWN_DISTANCE = 0.42


class Recognition:
    """Compares the head with the calibration's, and with the one before the loss.

    Each distance is divided by its limit. The head is recognised once their mean is at most 1.

    Attributes
    ----------
    is_due : bool
        Whether the head has not been recognised since the last long loss.
    wants_baseline : bool
        Whether no baseline has been taken since then.
    """

    def __init__(self, recipe: Recipe, watch: Watch) -> None:
        self._watch = watch
        self._hop = recipe.hop / recipe.sfreq
        self._test_every = max(1, round(_TEST_EVERY_SECONDS / self._hop))
        self._piece_size = max(1, round(_PIECE_SECONDS / self._hop))
        self._recent: deque[Floats] = deque(maxlen=self._piece_size)
        self._earlier: deque[Floats] = deque(maxlen=_EARLIER_PIECES[1])
        self._distances: deque[float] = deque(maxlen=_TESTS_KEPT)
        self._noise: float | None = None
        self._lost = self._steady = 0.0
        self._n_windows = 0
        self.is_due = self.wants_baseline = False

    def lose(self, seconds: float) -> None:
        """Count so many seconds without usable signal."""
        self._lost, self._steady = self._lost + seconds, 0.0
        if self._lost >= LOST_SECONDS and (self._n_windows or self.is_due):
            self.is_due = self.wants_baseline = True
            self._n_windows, self._noise = 0, None
            self._recent.clear()
            self._distances.clear()
            self._watch.forget_head()

    def took_baseline(self) -> None:
        """With a new baseline the headset may sit otherwise, so the earlier signal is void."""
        if self.is_due:
            self._earlier.clear()
        self.wants_baseline = False

    def follow(self, signature: Floats | None) -> None:
        """Take the next window, after the watch has judged it. An unusable one has no signature."""
        if signature is None:
            self.lose(self._hop)
            return
        self._steady += self._hop
        if self._steady >= _STEADY_SECONDS:
            self._lost = 0.0
        self._recent.append(signature)
        self._n_windows += 1
        strangeness = self._watch.strangeness
        if strangeness is None or self._n_windows < self._piece_size:
            return
        if not self.is_due:
            if self._n_windows % self._piece_size == 0 and strangeness <= 1:
                self._earlier.append(np.mean(self._recent, axis=0))
        elif self._n_windows % self._test_every == 0:
            if len(self._earlier) >= _EARLIER_PIECES[0]:
                strangeness = (strangeness + self._change()) / 2
            self.is_due = strangeness > 1

    def _change(self) -> float:
        """The distance from the signal before the loss, over what one head may show.

        It is the median of the recent tests, or another head would pass sooner or later.
        """
        total, n_pieces = np.sum(self._earlier, axis=0), len(self._earlier)
        distance = self._watch.distance_between
        if self._noise is None:
            others = ((total - own) / (n_pieces - 1) for own in self._earlier)
            self._noise = median(map(distance, others, self._earlier))
        self._distances.append(distance(total / n_pieces, np.mean(self._recent, axis=0)))
        return math.sqrt(max(0.0, median(self._distances) ** 2 - self._noise**2)) / _OWN_DISTANCE
