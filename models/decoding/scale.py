"""The ordered scale: one axis of workload, on which windows and levels have positions.

docs/recipes.md gives its equations.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Arrays, Floats, Ints
from models.decoding.probability import cautious_slope, fit_slope, softmax

# Smoothing leaves about this share of the variance of single windows.
_VARIANCE_AFTER_SMOOTHING = 0.25
# At its steepest the index gives the lowest level 0.05 and the highest 0.95.
_STEEPEST_INDEX = 3.0
# Half ranges are in standard deviations within a level. A few held-out blocks can hide a real
# difference between the levels, so a small estimate is pulled towards a prior worth two blocks.
_PRIOR_HALF_RANGE, _PRIOR_BLOCKS = 0.5, 2
_LEAST_HALF_RANGE = 0.1
_SEEN_MIDDLE_BLOCKS = 8  # the training windows' weight in the midpoint, in held-out blocks
_FARTHEST_POSITION = 3.0  # a position further out is likelier an artifact than high certainty


def position_of(scores: Floats) -> Floats:
    """Each window's position: the slope of its (n_windows, n_classes) scores over class rank."""
    ranks = np.linspace(-1, 1, scores.shape[1])
    position: Floats = scores @ ranks / (ranks @ ranks)
    return position


class OrderedScale:
    """A fitted scale. Position 0 is midway between the lowest and the highest level.

    `half_range`, stored as "reach", is half the distance between those two levels.
    """

    def __init__(self, arrays: Arrays) -> None:
        self._middle, self.half_range = float(arrays["middle"]), float(arrays["reach"])
        self._zeroed_middle = float(arrays.get("zeroed_middle", self._middle))
        self.anchors: Floats = arrays["anchors"]  # each level's position, in half ranges
        self.steepness = float(arrays["steepness"])
        self._slope = float(arrays["slope"])
        if self.half_range <= 0 or (np.diff(self.anchors) <= 0).any():
            raise ValueError("its levels are out of order")

    def positions(self, scores: Floats, share: float = 0.0) -> Floats:
        """`share` is the weight of the run's own rest in the features' reference."""
        middle = self._middle + share * (self._zeroed_middle - self._middle)
        centred = position_of(scores) - middle
        capped: Floats = np.clip(centred, -_FARTHEST_POSITION, _FARTHEST_POSITION)
        return capped

    def probabilities(self, positions: Floats) -> Floats:
        return _probabilities(positions, self.anchors, self.half_range, self._slope)


class ScaleSmoother:
    """An exponential average of the position, and the level that lies nearest to it."""

    def __init__(self, scale: OrderedScale, seconds: float, hysteresis: float) -> None:
        self._places: list[float] = (scale.anchors * scale.half_range).tolist()
        self._steepness = scale.steepness
        self._seconds = seconds
        self._hysteresis = hysteresis
        self.reset()

    def reset(self) -> None:
        self._weight = self._mean = 0.0
        self._elapsed = -math.inf
        self._level: int | None = None

    def following(self, earlier: object) -> "ScaleSmoother":
        """Take over the state of the previous fold's smoother, and return this one."""
        if isinstance(earlier, ScaleSmoother):
            self._weight, self._mean = earlier._weight, earlier._mean
            self._elapsed, self._level = earlier._elapsed, earlier._level
        return self

    def update(self, position: Floats, elapsed: float, weight: float = 1.0) -> tuple[float, int]:
        """Add one window. Returns the index and the level's rank."""
        kept = math.exp((self._elapsed - elapsed) / self._seconds) if self._seconds else 0.0
        self._elapsed = elapsed
        self._weight = self._weight * kept + weight
        self._mean += weight * (float(position) - self._mean) / self._weight
        self._level = self._choose([abs(self._mean - place) for place in self._places])
        return (1 + math.tanh(self._steepness * self._mean / 2)) / 2, self._level

    def _choose(self, distances: Sequence[float]) -> int:
        nearest, held = distances.index(min(distances)), self._level
        if held is None:
            return nearest
        margin = self._hysteresis * abs(self._places[held] - self._places[nearest])
        return nearest if distances[held] - distances[nearest] > margin else held


@dataclass(frozen=True, eq=False)
class Placed:
    """Windows' positions on the scale, with their true levels."""

    positions: Floats
    labels: Ints

    @property
    def means(self) -> Floats:
        return np.bincount(self.labels, self.positions) / np.bincount(self.labels)

    @property
    def middle(self) -> float:
        return float(self.means[[0, -1]].mean())

    @property
    def spread(self) -> float:
        """The standard deviation within a level."""
        return max(float((self.positions - self.means[self.labels]).std()), 1e-3)

    def centred(self, factor: float) -> "Placed":
        return Placed(factor * (self.positions - self.middle), self.labels)


def fit_scale(
    seen: Placed, unseen: Placed, n_blocks: int, spread_correction: float = 1.0
) -> Arrays:
    """Fit the scale to the positions of held-out windows (`unseen`) from `n_blocks` blocks.

    `seen` are the training windows. Overfitting puts their levels too far apart, so they serve
    only to steady the midpoint. `spread_correction` is how much wider the final classifier's
    positions spread than those of the folds' classifiers.
    """
    share = n_blocks / (n_blocks + _SEEN_MIDDLE_BLOCKS)
    middle = share * unseen.middle + (1 - share) * seen.middle
    unseen = unseen.centred(spread_correction)
    spread, found = unseen.spread, float(unseen.means[-1])
    prior = _PRIOR_HALF_RANGE * spread
    shrunk = (n_blocks * found + _PRIOR_BLOCKS * prior) / (n_blocks + _PRIOR_BLOCKS)
    half_range = max(found, shrunk, _LEAST_HALF_RANGE * spread)
    anchors = _anchors(unseen.means / half_range)
    # The final classifier's wider spread is signal as much as noise, so it leaves the slope as is.
    positions, fold_range = unseen.positions / spread_correction, half_range / spread_correction
    slope = fit_slope(
        lambda slope: _probabilities(positions, anchors, fold_range, slope),
        unseen.labels,
        n_blocks,
    )
    return _scale(middle, half_range, spread, anchors, slope)


def untested_scale(seen: Placed) -> Arrays:
    """The scale for a calibration with no block to hold out. It halves the levels' distances."""
    halved = seen.centred(0.5)
    half_range = max(float(halved.means[-1]), _LEAST_HALF_RANGE * seen.spread)
    anchors = _anchors(halved.means / half_range)
    spread = max(seen.spread, 1.5 * half_range)
    return _scale(seen.middle, half_range, spread, anchors, cautious_slope(len(anchors)))


def zeroed_middle(seen: Placed, scale: Arrays) -> Floats:
    """The midpoint in a run whose own rest sets the zero.

    A classifier puts its training rest further down than any new rest, and the zero moves each
    new rest to that place. So the scale is counted up from there, by the held-out range.
    """
    return np.array(seen.means[0] + scale["reach"])


def _scale(
    middle: float, half_range: float, spread: float, anchors: Floats, slope: float
) -> Arrays:
    # The index is the probability of the highest level against the lowest, so a weak model's stays
    # near 0.5. A strong model's is kept from saturating, or a middle level would read 0 or 1.
    steepness = min(
        2 * half_range / (_VARIANCE_AFTER_SMOOTHING * spread**2), _STEEPEST_INDEX / half_range
    )
    values = {"middle": middle, "reach": half_range, "slope": slope, "steepness": steepness}
    return {"anchors": anchors, **{name: np.array(value) for name, value in values.items()}}


def _anchors(seen: Floats) -> Floats:
    """The levels' positions: the mean of observed and evenly spaced ones, so strictly ordered."""
    inner = np.sort(np.clip(seen[1:-1], -1, 1))
    anchors: Floats = (np.linspace(-1, 1, len(seen)) + np.hstack([-1, inner, 1])) / 2
    return anchors


def _probabilities(positions: Floats, anchors: Floats, half_range: float, slope: float) -> Floats:
    """Posteriors from normal likelihoods of equal variance, so unimodal over the levels."""
    bounded = np.tanh(positions)[:, None]
    return softmax(slope * (bounded * anchors - math.tanh(half_range) * anchors**2 / 2))
