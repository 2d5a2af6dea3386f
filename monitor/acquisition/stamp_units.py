"""Makes a stream's timestamps finite, and in seconds even if the sender counts milliseconds."""

import math
from dataclasses import replace

import numpy as np

from monitor.sources.base import Chunk, join_chunks, restamped

_FOREIGN_SECONDS = 3600.0  # no backlog is this old, so such stamps are from another clock
_SIGNAL_TO_JUDGE = 0.25
_LONGEST_WAIT = 1.1  # a sender may push once a second
_UNITS = {1: "milliseconds", 2: "microseconds", 3: "nanoseconds"}  # by their power of 1000


class StampUnits:
    """Holds back the first samples of a stream whose stamps are far from our clock."""

    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self._per_second: float | None = None
        self._held: list[Chunk] = []
        self._since = 0.0

    def push(self, chunk: Chunk | None, now: float) -> Chunk | None:
        """`now` is on the LSL clock. Call it with None while nothing arrives."""
        if chunk is not None and not np.isfinite(chunk.timestamps).all():
            age = self._period * np.arange(len(chunk.timestamps))[::-1]
            chunk = restamped(chunk, (now - age) * (self._per_second or 1))
        if self._per_second is None:
            chunk = self._judge(chunk, now)
        if chunk is None or self._per_second in (None, 1):
            return chunk
        return restamped(chunk, chunk.timestamps / (self._per_second or 1))

    def flush(self) -> Chunk | None:
        """Give the samples that are still held when the stream ends."""
        self._since = -math.inf
        return self.push(None, 0.0)

    def _judge(self, chunk: Chunk | None, now: float) -> Chunk | None:
        if chunk is not None:
            if not self._held:
                self._since = now
                if abs(now - chunk.timestamps[0]) < _FOREIGN_SECONDS:
                    self._per_second = 1
                    return chunk
            self._held.append(chunk)
        if not self._held:
            return None
        # liblsl spaces the stamps within a push in seconds, so only those of several pushes tell.
        signal = self._period * sum(len(each.timestamps) for each in self._held[1:])
        waited = now - self._since
        if min(signal, waited) < _SIGNAL_TO_JUDGE and waited < _LONGEST_WAIT:
            return None
        span = self._held[-1].timestamps[-1] - self._held[0].timestamps[-1]
        power = round(math.log(span / signal, 1000)) if span > 0 else 0
        held, self._held = join_chunks(self._held), []
        if power not in _UNITS:
            self._per_second = 1
            return held
        self._per_second = 1000.0**power
        return replace(held, notes=(*held.notes, f"The timestamps are read as {_UNITS[power]}."))
