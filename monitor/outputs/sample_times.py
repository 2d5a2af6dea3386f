"""Finds the sample at which a marker fell, from the marker's time."""

from collections import deque

import numpy as np

from models.arrays import Floats


class SampleTimes:
    """The timestamps of the last `history_seconds` written to one part of a recording."""

    def __init__(self, sfreq: float, history_seconds: float = 120.0) -> None:
        self._sfreq, self._history = sfreq, history_seconds * sfreq
        self._chunks: deque[tuple[int, Floats]] = deque()

    def add(self, first: int, timestamps: Floats) -> None:
        """`timestamps`, with shape (n_samples,), belong to the samples from number `first` on."""
        self._chunks.append((first, timestamps))
        while self._chunks[0][0] + len(self._chunks[0][1]) < first - self._history:
            self._chunks.popleft()

    def sample_at(self, time: float) -> int | None:
        """The nearest sample or, within a gap, the first after it. None if that is yet to come."""
        found: int | None = None
        later = 0.0  # the timestamp of `found`
        for first, timestamps in reversed(self._chunks):
            # A trigger has its sample's own timestamp, which jitter may have put out of order.
            if len(own := np.flatnonzero(timestamps == time)):
                return first + int(own[0])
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
