"""Finds the sample at which a marker fell, from the marker's time."""

from collections import deque
from typing import NamedTuple

import numpy as np

from models.arrays import Floats

# How far back a marker that was slow to come can still be placed.
_HISTORY_SECONDS = 120.0


class _Stretch(NamedTuple):
    first: int
    timestamps: Floats


class SampleTimes:
    """The timestamps of the samples last written to one part of a recording."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._stretches: deque[_Stretch] = deque()

    def add(self, first: int, timestamps: Floats) -> None:
        """`timestamps`, with shape (n_samples,), are those of sample `first` and the next."""
        self._stretches.append(_Stretch(first, timestamps))
        oldest = first - _HISTORY_SECONDS * self._sfreq
        while self._stretches[0].first + len(self._stretches[0].timestamps) < oldest:
            self._stretches.popleft()

    def sample_at(self, time: float) -> int | None:
        """The nearest sample or, within a gap, the first after it. None if that is yet to come."""
        found: int | None = None
        later = 0.0  # the timestamp of `found`
        for first, timestamps in reversed(self._stretches):
            earlier = np.flatnonzero(timestamps < time)
            if not len(earlier):
                found, later = first, float(timestamps[0])
                continue
            last = int(earlier[-1])
            if last + 1 < len(timestamps):
                found, later = first + last + 1, float(timestamps[last + 1])
            if found is None:
                return None
            is_nearer = time - timestamps[last] < min(later - time, 1 / self._sfreq)
            return first + last if is_nearer else found
        return found
