"""From each window's probabilities to a steady index and level."""

import math

import numpy as np

from models.arrays import Floats


class Smoother:
    """An exponential average of the probabilities, and a level that changes only for a clear lead.

    The lead is measured against how far apart this model's probabilities usually lie, so that a
    cautious model can still change its level.
    """

    def __init__(self, n_levels: int, seconds: float, hysteresis: float) -> None:
        self._ranks = np.linspace(0, 1, n_levels)
        self._seconds = seconds
        self._hysteresis = hysteresis
        self.reset()

    def reset(self) -> None:
        self._weight = 0.0
        self._mean: Floats = np.zeros(len(self._ranks))
        self._spread = 0.0
        self._elapsed = -math.inf
        self._level: int | None = None

    def following(self, earlier: object) -> "Smoother":
        """The previous fold's smoother if there is one, so that its state carries over."""
        return earlier if isinstance(earlier, Smoother) else self

    def update(
        self, probabilities: Floats, elapsed: float, weight: float = 1.0
    ) -> tuple[float, int]:
        """Add one window. Returns the index and the level's rank."""
        kept = math.exp((self._elapsed - elapsed) / self._seconds) if self._seconds else 0.0
        self._elapsed = elapsed
        self._weight = self._weight * kept + weight
        self._mean = self._mean + weight * (probabilities - self._mean) / self._weight
        self._spread += weight * (float(np.ptp(probabilities)) - self._spread) / self._weight
        leader = int(self._mean.argmax())
        if (
            self._level is None
            or self._mean[leader] - self._mean[self._level] > self._hysteresis * self._spread
        ):
            self._level = leader
        return float(self._mean @ self._ranks), self._level
