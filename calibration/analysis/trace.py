"""A recording's course over time, kept small enough to draw."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from calibration.recording import Recording
from models.arrays import Floats
from models.reading import Reading

# What a timeline may show beside the index, best first, with its axis's label.
TRACED = {"theta_alpha_ratio": "Ratio", "engagement": "Engag.", "muscle": "Muscle"}
_MOST_POINTS = 480


class Trace:
    """After `shrink`, `points` has the rows: seconds, index, `measure`, and two shares.

    The shares are of readings in `assist`, and with a warning. `gaps` are in seconds.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.measure = next(iter(TRACED))
        self.points: Floats = np.empty((5, 0))
        self.gaps: list[float] = []
        self._gathered = array("d")

    @property
    def step(self) -> float:
        """The seconds that one point stands for."""
        return max(2.0, self.seconds / _MOST_POINTS)

    def note_gaps(self, parts: Sequence[Recording]) -> None:
        """Find where the signal breaks, within the parts and between them."""
        offset = 0.0
        for part in parts:
            self.gaps += [offset] * bool(offset) + [offset + gap / part.sfreq for gap in part.gaps]
            offset += part.duration

    def add(self, reading: Reading, state: str | None) -> None:
        """Take the next reading, with the automation's state."""
        measured = (reading.measures or {}).get(self.measure)
        values = (
            reading.elapsed,
            reading.index,
            measured,
            state == "assist",
            any(reading.warnings),
        )
        self._gathered.extend(math.nan if value is None else value for value in values)

    def shrink(self) -> None:
        """Average into equal steps of 2 s or more. A step with no value is NaN."""
        elapsed, index, measured, assist, warned = np.reshape(self._gathered, (-1, 5)).T
        step = self.step
        n_steps = math.ceil(self.seconds / step)
        steps = np.minimum(elapsed // step, n_steps - 1).astype(int)

        def means(values: Floats) -> Floats:
            known = np.isfinite(values)
            counts = np.bincount(steps[known], minlength=n_steps)
            sums = np.bincount(steps[known], values[known], minlength=n_steps)
            return np.asarray(sums / np.where(counts, counts, np.nan))

        measured = np.exp(means(np.log(np.maximum(measured, 1e-6))))
        middles = np.minimum((np.arange(n_steps) + 0.5) * step, self.seconds)
        self.points = np.array([middles, means(index), measured, means(assist), means(warned)])
        self._gathered = array("d")
