"""Gathering the rest baseline."""

import numpy as np

from models.decoding.decoder import MAX_CENTRE_WINDOWS
from models.windows import Windows

SLACK = 1e-6  # seconds; absorbs rounding when a window ends exactly on a boundary


def lies_within(elapsed: float, window_seconds: float, start: float, end: float) -> bool:
    """Whether the window that ends at `elapsed` is wholly inside a span."""
    return elapsed - window_seconds >= start - SLACK and elapsed <= end + SLACK


class BaselineWindows:
    """An even sample of the windows offered, in bounded memory however long the baseline is."""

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
        return Windows.join(self._kept)
