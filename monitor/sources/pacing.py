"""Hands out samples when a real headset would."""

import time

import numpy as np

from models.arrays import Floats
from monitor import lsl

_PACKETS_A_SECOND = 32


class Pacer:
    """Timestamps follow the sample count exactly, at any speed and however late the caller is."""

    def __init__(self, sfreq: float, speed: float = 1.0) -> None:
        self._sfreq = sfreq
        self._rate = sfreq * speed
        self._packet = max(1, round(self._rate / _PACKETS_A_SECOND))
        self._start: float | None = None
        self._count = 0

    def take(self, timeout: float, limit: int) -> Floats:
        """Wait for the next packet. Returns the timestamps of up to `limit` samples now due."""
        if self._start is None:
            self._start = lsl.clock()
        wait = self._start + (self._count + self._packet - 1) / self._rate - lsl.clock()
        time.sleep(min(max(wait, 0.0), timeout))
        if wait > timeout:
            return np.empty(0)
        overdue = int(max(0.0, -wait) * self._rate) // self._packet * self._packet
        numbers = self._count + np.arange(min(self._packet + overdue, limit))
        self._count += len(numbers)
        return self._start + numbers / self._sfreq

    def real_times(self, timestamps: Floats) -> Floats:
        """When the samples with these timestamps, (n_samples,), were due on the LSL clock."""
        if self._start is None or self._rate == self._sfreq:
            return timestamps
        return self._start + (timestamps - self._start) * self._sfreq / self._rate

    def skip(self, n_samples: int) -> None:
        self._count += n_samples
