"""Turns classifier scores into probabilities that can be believed."""

import math

import numpy as np

from models.arrays import Floats, Ints

_SCORE_CEILING = 1.0  # in standard deviations of the training scores
_SLOPES = np.geomspace(0.02, 12.0, 40)
# Neighbouring windows are near copies, so a block counts as only this many observations.
_OBSERVATIONS_PER_BLOCK = 1.5
_PRIOR_LOG_WIDTH = 0.5


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    probabilities: Floats = odds / odds.sum(axis=-1, keepdims=True)
    return probabilities


def to_probabilities(scores: Floats, slope: float) -> Floats:
    """A score far outside training more likely means an artifact than certainty, so it is capped.
    Neither step changes which level is likeliest."""
    size = np.sqrt(np.vecdot(scores, scores)[:, None] / scores.shape[1]) / _SCORE_CEILING + 1e-12
    return softmax(slope * scores * (np.tanh(size) / size))


def fit_slope(scores: Floats, labels: Ints, n_blocks: int) -> float:
    """Temperature scaling on held-out scores, as a posterior mean.

    A handful of blocks is often told apart perfectly by luck; the likeliest slope would then be
    infinite. The prior holds it back until there are enough blocks to overrule it.
    """
    weights = 1 / np.bincount(labels)[labels]
    rows = np.arange(len(labels))
    fits = np.array(
        [
            np.average(np.log(to_probabilities(scores, slope)[rows, labels]), weights=weights)
            for slope in _SLOPES
        ]
    )
    prior = -((np.log(_SLOPES / _usual_slope(scores.shape[1])) / _PRIOR_LOG_WIDTH) ** 2) / 2
    posterior = softmax(_OBSERVATIONS_PER_BLOCK * n_blocks * fits + prior)
    return float(posterior @ _SLOPES)


def cautious_slope(n_levels: int) -> float:
    """For a calibration with no block to hold out."""
    return _usual_slope(n_levels) / 2


def _usual_slope(n_levels: int) -> float:
    """The prior's centre. More levels lie closer together, and are confused more."""
    return 1.5 * math.sqrt(2 / n_levels)
