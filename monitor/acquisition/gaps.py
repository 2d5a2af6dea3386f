"""Splits a live stream at its gaps, and fills in the short losses."""

import math
from dataclasses import replace

import numpy as np

from calibration.recording.lost_samples import (
    MAX_FILL_SECONDS,
    SHORT_PATIENCE,
    Break,
    GapFinder,
    fill_between,
    most_filled,
)
from monitor.acquisition.stream_events import Gap
from monitor.sources.base import Chunk, join_chunks, split_chunk

# In seconds.
CLOCK_RESET = 3600.0
_LONGEST_HOLD = 1.0  # costs nothing: after a real gap no window is full for longer


class GapDetector:
    """Hands back every sample, in order, with a Gap wherever one lies.

    The samples after a doubtful step of the timestamps are held until it heals or stays.
    """

    def __init__(self, sfreq: float) -> None:
        self._finder = GapFinder(sfreq, live=True)
        self._held = Chunk(np.empty((0, 0)), np.empty(0))
        self._n_released = 0
        self._held_since = math.inf
        self._reasons: dict[int, str] = {}  # of the gaps that the source announced

    def push(self, chunk: Chunk | None, now: float) -> list[Chunk | Gap]:
        """Call it with None while nothing arrives, so that held samples are not held for long."""
        events = []
        if chunk is not None:
            n_held = len(self._held.timestamps)
            gaps = {self._n_released + n_held + place: why for place, why in chunk.gaps.items()}
            self._reasons |= gaps
            self._held = join_chunks([self._held, chunk]) if n_held else chunk
            events = self._release(self._finder.push(chunk.timestamps, chunk.counter, gaps))
        if (doubt := self._finder.doubt) is not None:
            self._held_since = min(self._held_since, now)
            longest = SHORT_PATIENCE if abs(doubt) <= MAX_FILL_SECONDS else _LONGEST_HOLD
            if now - self._held_since > longest:
                events += self._release(self._finder.settle(1))
        return events

    def flush(self) -> list[Chunk | Gap]:
        """The stream has stopped, so a doubtful step will not heal."""
        return self._release(self._finder.settle())

    def _release(self, breaks: list[Break]) -> list[Chunk | Gap]:
        events: list[Chunk | Gap] = []
        for each in [*breaks, None]:
            stop = self._finder.n_settled if each is None else each.sample
            if stop > self._n_released:
                released, self._held = split_chunk(self._held, stop - self._n_released)
                self._n_released, self._held_since = stop, math.inf
                events.append(released)
            if each is not None:
                events.append(Gap(self._reasons.pop(stop, _reason(each)), each.n_lost))
        return events


def _reason(found: Break) -> str:
    if found.n_lost:
        return f"The device dropped {found.n_lost} sample{'s' * (found.n_lost > 1)}."
    if abs(found.jump) > CLOCK_RESET:
        return "The device's clock was reset."
    direction = "forward" if found.jump > 0 else "back"
    return f"The timestamps jumped {direction} by {abs(found.jump):.2f} s."


class Filler:
    """Replaces each short, counted gap from a `GapDetector` with interpolated samples."""

    def __init__(self, sfreq: float) -> None:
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
        data = fill_between(before.data[:, -1], after.data[:, 0], count)
        return Chunk(data, np.linspace(start, end, count + 2)[1:-1], filled=np.ones(count, bool))

    def _blank_long_runs(self, chunk: Chunk) -> Chunk:
        """A headset interpolates for as long as its link is down. Beyond 50 ms that is NaN."""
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
