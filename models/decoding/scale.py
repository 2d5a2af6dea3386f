"""One ordered load scale: every window is a point on it, and every level a place on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from models.arrays import Arrays, Floats, Ints
from models.decoding.probability import cautious_slope, fit_slope, softmax

# Smoothing leaves about this share of the variance of single windows.
_VARIANCE_AFTER_SMOOTHING = 0.4
# At its steepest the index gives the lowest level 0.12 and the highest 0.88.
_STEEPEST_INDEX = 2.0
# A few held-out blocks can hide a real difference, so a modest one counts as two more blocks.
_PRIOR_HALF_RANGE, _PRIOR_BLOCKS = 0.5, 2
_LEAST_HALF_RANGE = 0.1  # like the modest one, in standard deviations within a level
_SEEN_MIDDLE_BLOCKS = 8
_FARTHEST_POSITION = 3.0  # beyond the calibration's range lie artifacts, not more certainty


def position_of(scores: Floats) -> Floats:
    """(n_windows, n_classes) scores of ordered classes, as one number for each window."""
    position: Floats = scores @ _class_weights(scores.shape[1])
    return position


@cache
def _class_weights(n_classes: int) -> Floats:
    ranks = np.linspace(-1, 1, n_classes)
    return ranks / float(ranks @ ranks)


class OrderedScale:
    """Positions are counted from the middle between the lowest level and the highest."""

    def __init__(self, arrays: Arrays) -> None:
        self._middle, self.half_range = float(arrays["middle"]), float(arrays["reach"])
        self.anchors: Floats = arrays["anchors"]  # each level's place, from -1 to 1 reaches
        self.steepness = float(arrays["steepness"])
        self._slope = float(arrays["slope"])
        if self.half_range <= 0 or (np.diff(self.anchors) <= 0).any():
            raise ValueError("its levels are out of order")

    def positions(self, scores: Floats) -> Floats:
        centred = position_of(scores) - self._middle
        capped: Floats = np.minimum(np.maximum(centred, -_FARTHEST_POSITION), _FARTHEST_POSITION)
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
        """This one, going on from where an earlier fold's stood."""
        if isinstance(earlier, ScaleSmoother):
            self._weight, self._mean = earlier._weight, earlier._mean
            self._elapsed, self._level = earlier._elapsed, earlier._level
        return self

    def update(self, position: Floats, elapsed: float, weight: float = 1.0) -> tuple[float, int]:
        """The index, and the level's rank."""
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
    """Windows of every level, and where on the scale they fell."""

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
    """Place the levels where this person's held-out windows fell.

    `seen` are the training's own windows. They lie too far apart, but steady the middle while
    prior_weight = _PRIOR_BLOCKS / (n_blocks + _PRIOR_BLOCKS)
    modest = found + (_PRIOR_HALF_RANGE * spread - found) * prior_weight
    """
    share = n_blocks / (n_blocks + _SEEN_MIDDLE_BLOCKS)
    middle = share * unseen.middle + (1 - share) * seen.middle
    unseen = unseen.centred(spread_correction)
    spread, found = unseen.spread, float(unseen.means[-1])
    modest = found + (_PRIOR_HALF_RANGE * spread - found) * _PRIOR_BLOCKS / (
        n_blocks + _PRIOR_BLOCKS
    )
    half_range = max(found, modest, _LEAST_HALF_RANGE * spread)
    anchors = _anchors(unseen.means / half_range)
    slope = fit_slope(
        lambda slope: _probabilities(unseen.positions, anchors, half_range, slope),
        unseen.labels,
        n_blocks,
    )
    return _scale(middle, half_range, spread, anchors, slope)


def untested_scale(seen: Placed) -> Arrays:
    """For a calibration with no block to hold out: cautious about how far apart levels lie."""
    halved = seen.centred(0.5)
    half_range = max(float(halved.means[-1]), _LEAST_HALF_RANGE * seen.spread)
    anchors = _anchors(halved.means / half_range)
    spread = max(seen.spread, 1.5 * half_range)
    return _scale(seen.middle, half_range, spread, anchors, cautious_slope(len(anchors)))


def _scale(
    middle: float, half_range: float, spread: float, anchors: Floats, slope: float
) -> Arrays:
    # The index is the chance of the highest level against the lowest, so a weak model's stays
    # near 0.5. A strong model's is kept from saturating, or a middle level would read 0 or 1.
    steepness = min(
        2 * half_range / (_VARIANCE_AFTER_SMOOTHING * spread**2), _STEEPEST_INDEX / half_range
    )
    values = {"middle": middle, "reach": half_range, "slope": slope, "steepness": steepness}
    return {"anchors": anchors, **{name: np.array(value) for name, value in values.items()}}


def _anchors(seen: Floats) -> Floats:
    """Halfway between even steps and the places seen, which keeps them in strict order."""
    inner = np.sort(np.clip(seen[1:-1], -1, 1))
    anchors: Floats = (np.linspace(-1, 1, len(seen)) + np.hstack([-1, inner, 1])) / 2
    return anchors


def _probabilities(positions: Floats, anchors: Floats, half_range: float, slope: float) -> Floats:
    """Normal likelihoods of one width around ordered places, which can have only one peak."""
    bounded = np.tanh(positions)[:, None]
    return softmax(slope * (bounded * anchors - math.tanh(half_range) * anchors**2 / 2))
