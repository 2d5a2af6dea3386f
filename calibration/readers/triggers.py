"""Markers from a channel that holds event codes."""

from collections.abc import Iterable

import numpy as np

from calibration.recording import Marker
from calibration.recording.limits import MAX_MARKERS
from models.arrays import Floats

# Codes rest between events. A channel that keeps moving from one value to another is a signal.
_MOST_MOVING = 0.2
_LEAST_MOVES = 50


class TriggerScanner:
    """Notes each step to a code other than zero, a piece of the channel at a time.

    `scaled` says that the codes went through a gain, and must be rounded to whole numbers.
    """

    def __init__(self, name: str, *, scaled: bool = False) -> None:
        self.name = name
        self._scaled = scaled
        self._steps: list[tuple[int, float]] = []
        self._n_samples = 0
        self._n_moves = 0
        self._last = 0.0

    def push(self, values: Floats) -> None:
        """Take the channel's next values, of shape (n_samples,)."""
        if len(values) == 0:
            return
        values = np.concatenate([[self._last], np.where(np.isfinite(values), values, 0.0)])
        self._last = float(values[-1])
        before, after = values[:-1], values[1:]
        self._n_moves += int(np.count_nonzero((before != after) & (before != 0) & (after != 0)))
        if self._scaled:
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
        """One for each step to a code; none for an analogue input."""
        steps = [] if self.is_analogue else self._steps
        return [Marker(sample / sfreq, 0.0, f"{code:.10g}") for sample, code in steps]


def trigger_notes(scanners: Iterable[TriggerScanner]) -> list[str]:
    """A note on each channel that turned out to be analogue."""
    return [
        f"{scanner.name} changes all the time, like an analogue input, so it gives no markers."
        for scanner in scanners
        if scanner.is_analogue
    ]
