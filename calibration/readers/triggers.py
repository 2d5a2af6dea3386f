"""Markers from a channel that holds event codes."""

from collections.abc import Callable

import numpy as np

from calibration.recording import Marker
from calibration.recording.limits import MAX_MARKERS
from models.arrays import Floats

# Codes rest between events. A channel that keeps moving from one value to another is a signal.
_MOST_MOVING = 0.2
_LEAST_MOVES = 50


class TriggerScanner:
    """Finds each step to a nonzero code in a channel that is pushed piece by piece."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.label_of: Callable[[float], str] = "{:.10g}".format
        self._steps: list[tuple[int, float]] = []
        self._n_samples = 0
        self._n_moves = 0
        self._last = 0.0

    def push(self, values: Floats, *, rounded: bool = False) -> None:
        """Take the channel's next values, of shape (n_samples,); `rounded` to whole codes."""
        if len(values) == 0:
            return
        values = np.concatenate([[self._last], np.where(np.isfinite(values), values, 0.0)])
        self._last = float(values[-1])
        before, after = values[:-1], values[1:]
        self._n_moves += int(np.count_nonzero((before != after) & (before != 0) & (after != 0)))
        if rounded:
            before, after = np.round(before), np.round(after)
        # One over the limit, so that the recording's notes say that there were more.
        steps = np.flatnonzero((before != after) & (after != 0))
        steps = steps[: MAX_MARKERS + 1 - len(self._steps)]
        self._steps += [(self._n_samples + int(step), float(after[step])) for step in steps]
        self._n_samples += len(after)

    @property
    def is_analogue(self) -> bool:
        """Whether it changes too often to hold codes."""
        return self._n_moves > max(_LEAST_MOVES, _MOST_MOVING * self._n_samples)

    def markers(self, sfreq: float) -> list[Marker]:
        """A marker for each step to a code; none for an analogue input."""
        steps = [] if self.is_analogue else self._steps
        return [Marker(sample / sfreq, 0.0, self.label_of(code)) for sample, code in steps]
