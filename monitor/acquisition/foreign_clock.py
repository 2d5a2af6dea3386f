"""Moves timestamps that are not on the LSL clock at all, such as Unix times, onto it."""

from dataclasses import replace

import numpy as np

from monitor import lsl
from monitor.sources.base import Chunk

_FOREIGN_SECONDS = 3600.0  # no backlog is this old
_NOTE = "The stream's timestamps are not on the LSL clock, so they are moved onto it."


class ClockAdopter:
    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self._shift = 0.0
        self._last: float | None = None

    def adopt(self, chunk: Chunk) -> Chunk:
        times = chunk.timestamps
        if not np.isfinite(times).all():
            age = self._period * np.arange(len(times))[::-1]
            return replace(chunk, timestamps=lsl.clock() - age)
        last = times[0] if self._last is None else self._last
        resets = np.flatnonzero(np.abs(times - np.append(last, times[:-1])) > _FOREIGN_SECONDS)
        starts = [0] * (self._last is None) + resets.tolist()
        self._last = float(times[-1])
        if not starts:
            return replace(chunk, timestamps=times + self._shift) if self._shift else chunk
        moved = times + self._shift
        for start in starts:
            error = lsl.clock() - self._period * (len(times) - 1 - start) - times[start]
            self._shift = error if abs(error) > _FOREIGN_SECONDS else 0.0
            moved[start:] = times[start:] + self._shift
        gaps = chunk.gaps | dict.fromkeys(resets.tolist(), "The device's clock was reset.")
        notes = (*chunk.notes, _NOTE) if self._shift else chunk.notes
        return replace(chunk, timestamps=moved, gaps=gaps, notes=notes)
