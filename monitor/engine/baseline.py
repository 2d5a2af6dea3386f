"""When a live run takes its rest baseline."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calibration.recording import BASELINE_MARKER
from models.model import Model
from models.pipeline import DEFAULT_BASELINE_SECONDS
from monitor.sources.base import Chunk, split_chunk

# After a longer loss the person may have stopped resting. Radios drop shorter ones all the time.
LONGEST_BREAK_SECONDS = 2.0


def first_baseline_seconds(model: Model | None, chosen: float | None) -> float | None:
    """The length of a run's first baseline, or None if the model takes none."""
    if model is None or not model.needs_baseline:
        return None
    return DEFAULT_BASELINE_SECONDS if chosen is None else chosen


class BaselineSchedule:
    """A baseline is taken at the start, on request, and again if a signal loss interrupts one.

    Attributes
    ----------
    due : float or None
        The seconds of a baseline that starts with the next samples; 0 keeps the calibration's.
    """

    def __init__(self, model: Model | None, seconds: float | None) -> None:
        """`seconds` is the length that the user chose for the first baseline."""
        self.due = first_baseline_seconds(model, seconds)
        self._is_needed, self._chosen = self.due is not None, seconds
        self._last_started = 0.0
        self._is_interrupted = False
        self._sampled_at = self._heard_at = 0.0

    def ask(self, seconds: float | None) -> float:
        """Schedule a baseline that a command asked for. Returns its length in seconds."""
        self.due = seconds or self._chosen or DEFAULT_BASELINE_SECONDS
        return self.due

    def replayed(self, seconds: float, elapsed: float) -> None:
        """Schedule a replayed baseline, unless the user chose the first one's length."""
        if self._is_needed and (elapsed > 0 or self._chosen is None):
            self.due = seconds

    def interrupt(self) -> None:
        """The signal was lost during a baseline."""
        self._is_interrupted = True

    def resume(self, first: float, last: float, now: float) -> bool:
        """Note samples stamped `first` to `last`. Returns whether the baseline starts again."""
        lost = max(first - self._sampled_at, now - self._heard_at)
        starts_again = self._is_interrupted and lost > LONGEST_BREAK_SECONDS
        self._is_interrupted, self._sampled_at, self._heard_at = False, last, now
        if starts_again and self.due is None:
            self.due = self._last_started
        return starts_again

    def take(self) -> float | None:
        """The length of the baseline that starts now, if one is due."""
        due, self.due = self.due, None
        self._last_started = due or self._last_started
        return due


def cut_at_baselines(chunk: Chunk) -> Iterator[tuple[Chunk, float | None]]:
    """Split a replayed chunk where baselines began. Each piece comes with its baseline's length."""
    starts = {
        int(np.abs(chunk.timestamps - lsl_time).argmin()): seconds
        for lsl_time, label, seconds, *_ in chunk.markers
        if label == BASELINE_MARKER
    }
    done = 0
    for start in sorted(starts.keys() - {0}):
        piece, rest = split_chunk(chunk, start - done)
        yield replace(piece, late=chunk.late), starts.get(done)
        chunk, done = replace(rest, late=chunk.late), start
    yield chunk, starts.get(done)
