"""A recording's course over time, kept small enough to draw."""

import math
from array import array

import numpy as np

from models.arrays import Floats
from models.reading import Reading

# What a timeline may show beside the index, best first, with its axis's label.
TRACED = {"theta_alpha_ratio": "Ratio", "engagement": "Engag.", "muscle": "Muscle"}
_MOST_POINTS = 480


class Trace:
    """After `shrink`, `points` has the rows: seconds, index, `measure`, share in `assist`."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.measure = next(iter(TRACED))
        self.points: Floats = np.empty((4, 0))
        self._gathered = array("d")

    def add(self, reading: Reading, state: str | None) -> None:
        """Take the next reading, with the automation's state."""
        measured = (reading.measures or {}).get(self.measure)
        values = (reading.elapsed, reading.index, measured, state == "assist")
        self._gathered.extend(math.nan if value is None else value for value in values)

    def shrink(self) -> None:
        """Average into equal steps of 2 s or more. A step with no value is NaN."""
        elapsed, index, measured, assist = np.reshape(self._gathered, (-1, 4)).T
        step = max(2.0, self.seconds / _MOST_POINTS)
        n_steps = math.ceil(self.seconds / step)
        steps = np.minimum(elapsed // step, n_steps - 1).astype(int)

        def means(values: Floats) -> Floats:
            known = np.isfinite(values)
            counts = np.bincount(steps[known], minlength=n_steps)
            sums = np.bincount(steps[known], values[known], minlength=n_steps)
            return np.asarray(sums / np.where(counts, counts, np.nan))

        measured = np.exp(means(np.log(np.maximum(measured, 1e-6))))
        middles = np.minimum((np.arange(n_steps) + 0.5) * step, self.seconds)
        self.points = np.array([middles, means(index), measured, means(assist)])
        self._gathered = array("d")
