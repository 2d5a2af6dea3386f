"""Fills in short, counted losses, and keeps made-up samples from passing for EEG."""

from dataclasses import replace

import numpy as np

from calibration.recording.filling import fill_between, most_filled
from monitor.acquisition.stream_events import Gap
from monitor.sources.base import Chunk

# A counter goes round in about a second, so a longer step hides whole turns of it.
_LONGEST_STEP_SECONDS = 0.5


class Filler:
    """Takes what a `GapDetector` gives, and hands it on without the gaps that it could fill."""

    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self._limit = most_filled(sfreq)
        self._last: Chunk | None = None  # unless a gap has come since
        self._made_up = 0  # samples in a row, up to the last one

    def push(self, events: list[Chunk | Gap]) -> list[Chunk | Gap]:
        result: list[Chunk | Gap] = []
        for event in events:
            if isinstance(event, Gap):
                result.append(event)
                continue
            if result and isinstance(result[-1], Gap):
                if filling := self._filling(result[-1], event):
                    result[-1] = self._blank_long_runs(filling)
                else:
                    self._made_up = 0
            self._last = self._blank_long_runs(event)
            result.append(self._last)
        if result and isinstance(result[-1], Gap):
            self._last = None
        return result

    def _filling(self, gap: Gap, after: Chunk) -> Chunk | None:
        before, count = self._last, gap.n_samples
        if before is None or not 0 < count <= self._limit:
            return None
        start, end = before.timestamps[-1], after.timestamps[0]
        if abs(end - start - count * self._period) > _LONGEST_STEP_SECONDS:
            return None
        data = fill_between(before.data[:, -1], after.data[:, 0], count)
        return Chunk(data, np.linspace(start, end, count + 2)[1:-1], filled=np.ones(count, bool))

    def _blank_long_runs(self, chunk: Chunk) -> Chunk:
        """A headset goes on making samples up for as long as it hears none. Those become NaN."""
        if chunk.filled is None:
            self._made_up = 0
            return chunk
        places = np.arange(len(chunk.timestamps))
        last_real = np.maximum.accumulate(np.where(chunk.filled, -1 - self._made_up, places))
        in_a_row = places - last_real
        self._made_up = int(in_a_row[-1])
        if in_a_row.max() <= self._limit:
            return chunk
        return replace(chunk, data=np.where(in_a_row > self._limit, np.nan, chunk.data))
