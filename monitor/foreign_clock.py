"""Moves timestamps that are not on the LSL clock at all, such as Unix times, onto it."""

from dataclasses import replace

import numpy as np

from models.arrays import Floats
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
            return replace(
                chunk, timestamps=lsl.clock() - self._period * np.arange(len(times))[::-1]
            )
        last, self._last = self._last, float(times[-1])
        shifts: float | Floats = self._shift
        if last is None or abs(self._last - last) > _FOREIGN_SECONDS:
            error = lsl.clock() - self._last
            self._shift = error if abs(error) > _FOREIGN_SECONDS else 0.0
            if last is None:
                shifts = self._shift
            else:
                after_reset = np.abs(times - last) > _FOREIGN_SECONDS
                first = int(after_reset.argmax())
                shifts = np.where(after_reset, self._shift, shifts)
                chunk = replace(chunk, gaps={**chunk.gaps, first: "The device's clock was reset."})
            if self._shift:
                chunk = replace(chunk, notes=(*chunk.notes, _NOTE))
        return replace(chunk, timestamps=times + shifts) if np.any(shifts) else chunk
