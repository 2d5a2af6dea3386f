"""When a live run takes its rest baseline."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from calibration.recording import BASELINE_MARKER
from models.model import Model
from models.pipeline import DEFAULT_BASELINE_SECONDS
from monitor.sources.base import Chunk

# After a longer loss the person may have stopped resting. Radios drop shorter ones all the time.
LONGEST_BREAK_SECONDS = 2.0


class BaselineSchedule:
    """One at the start, one on request, and the same again if the signal is lost during one.

    Attributes
    ----------
    due : float or None
        The seconds of a baseline that starts with the next samples; 0 keeps the calibration's.
    """

    def __init__(self, model: Model | None, seconds: float | None) -> None:
        """`seconds` is the user's choice for the first, if there is one."""
        self._is_needed = model is not None and model.needs_baseline
        self._chosen = seconds
        first = DEFAULT_BASELINE_SECONDS if seconds is None else seconds
        self.due = first if self._is_needed else None
        self._last_started = 0.0
        self._is_interrupted = False
        self._sampled_at = self._heard_at = 0.0

    def ask(self, seconds: float | None) -> float:
        """A person wants a new one. Returns its seconds."""
        self.due = seconds or self._chosen or DEFAULT_BASELINE_SECONDS
        return self.due

    def replayed(self, seconds: float, elapsed: float) -> None:
        """The replayed run began one here. At the very start, the user's own choice wins."""
        if self._is_needed and (elapsed > 0 or self._chosen is None):
            self.due = seconds

    def interrupt(self) -> None:
        """The signal broke off while one was being taken."""
        self._is_interrupted = True

    def resume(self, first: float, last: float, now: float) -> bool:
        """Timely samples, stamped `first` to `last`, came. Returns whether to start again."""
        lost = max(first - self._sampled_at, now - self._heard_at)
        starts_again = self._is_interrupted and lost > LONGEST_BREAK_SECONDS
        self._is_interrupted, self._sampled_at, self._heard_at = False, last, now
        if starts_again and self.due is None:
            self.due = self._last_started
        return starts_again

    def take(self) -> float | None:
        """`due`, which starts now."""
        due, self.due = self.due, None
        self._last_started = due or self._last_started
        return due


def cut_at_baselines(chunk: Chunk) -> Iterator[tuple[Chunk, float | None]]:
    """The pieces of a replayed chunk, each with the seconds of a baseline that began with it."""
    starts = {
        int(np.abs(chunk.timestamps - lsl_time).argmin()): seconds
        for lsl_time, label, seconds in chunk.markers
        if label == BASELINE_MARKER
    }
    if not starts:
        yield chunk, None
        return
    for start, stop in pairwise(sorted({0, *starts, len(chunk.timestamps)})):
        piece = replace(
            chunk,
            data=chunk.data[:, start:stop],
            timestamps=chunk.timestamps[start:stop],
            filled=None if chunk.filled is None else chunk.filled[start:stop],
        )
        yield piece, starts.get(start)
