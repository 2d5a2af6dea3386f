"""Puts a live stream in µV, whatever unit it claims."""

import math
import time
from dataclasses import replace

import numpy as np

from calibration.recording.units import microvolt_scale, microvolts_in, typical_amplitude
from monitor.sources.base import Chunk, join_chunks

_SECONDS_TO_JUDGE = 0.5
_LONGEST_WAIT = 0.75


class UnitCheck:
    """Holds back the first half second, judges the unit by its amplitude, then hands it all on.

    A cap that is not yet on the head misleads, so a doubtful unit stays under review.
    """

    def __init__(self, sfreq: float, declared: str | None, override: str | None) -> None:
        self._declared = declared
        self._needed = round(_SECONDS_TO_JUDGE * sfreq)
        self._factor, _ = microvolt_scale(np.empty((0, 0)), declared, override)
        self._settled = override is not None
        self._holding = not self._settled
        self._judged = False
        self._recent: list[Chunk] = []
        self._n_recent = 0
        self._since = 0.0

    def push(self, chunk: Chunk | None) -> Chunk | None:
        """Call it after an empty read too, so that a stream which stops early is not held."""
        if not self._settled:
            chunk = self._review(chunk)
        if chunk is None or self._factor == 1:
            return chunk
        return replace(chunk, data=chunk.data.astype(float) * self._factor)

    def flush(self) -> Chunk | None:
        """Give the samples that are still held when the stream ends."""
        self._since = -math.inf
        return self.push(None)

    def _review(self, chunk: Chunk | None) -> Chunk | None:
        if chunk is not None:
            if not self._recent:
                self._since = time.monotonic()
            self._recent.append(chunk)
            self._n_recent += len(chunk.timestamps)
        overdue = self._holding and self._recent and time.monotonic() - self._since > _LONGEST_WAIT
        if self._n_recent < self._needed and not overdue:
            return None if self._holding else chunk
        recent, self._recent, self._n_recent = join_chunks(self._recent), [], 0
        was_holding, self._holding = self._holding, False
        due = recent if was_holding or chunk is None else chunk
        if typical_amplitude(recent.data) is None:
            return due  # amplifiers often start with zeros, which say nothing about the unit
        factor, note = microvolt_scale(recent.data, self._declared)
        first, self._judged = not self._judged, True
        self._settled = note is None or factor == microvolts_in("V")
        changed = factor != self._factor and (first or self._settled)
        if changed:
            self._factor = factor
            if not was_holding:
                due = replace(due, gaps={0: "The samples are read in another unit from here."})
        return replace(due, notes=(*due.notes, note)) if note and (first or changed) else due
