"""Turns classifier scores into calibrated probabilities."""

import math
from collections.abc import Callable

import numpy as np

from models.arrays import Floats, Ints

_SCORE_CEILING = 1.0  # in standard deviations of the training scores
_SLOPES = np.geomspace(0.02, 12.0, 40)
# Neighbouring windows are near copies, so a block counts as only this many observations.
_OBSERVATIONS_PER_BLOCK = 3.0
# Below and above the prior's centre. A dozen blocks can show that a model knows nothing, but it
# takes many more to show that it is nearly always right.
_PRIOR_LOG_WIDTHS = (1.0, 0.4)
_MIDDLE_ROOM = 0.3


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    probabilities: Floats = odds / odds.sum(axis=-1, keepdims=True)
    return probabilities


def to_probabilities(scores: Floats, slope: float) -> Floats:
    """A softmax of the scores, whose size is first capped: extreme ones are mostly artifacts.

    Neither the cap nor the slope changes which level is likeliest.
    """
    size = np.sqrt(np.vecdot(scores, scores)[:, None] / scores.shape[1]) / _SCORE_CEILING + 1e-12
    return softmax(slope * scores * (np.tanh(size) / size))


def fit_slope(probabilities_at: Callable[[float], Floats], labels: Ints, n_blocks: int) -> float:
    """Temperature scaling on held-out scores, as a posterior mean.

    A handful of blocks is often told apart perfectly by luck; the likeliest slope would then be
    infinite. The prior holds it back until there are enough blocks to overrule it.
    """
    weights = 1 / np.bincount(labels)[labels]
    rows = np.arange(len(labels))
    tried = np.array([probabilities_at(slope) for slope in _SLOPES])
    fits = np.average(np.log(tried[:, rows, labels]), axis=1, weights=weights)
    logs = np.log(_SLOPES / _usual_slope(tried.shape[2]))
    prior = -((logs / np.where(logs < 0, *_PRIOR_LOG_WIDTHS)) ** 2) / 2
    posterior = softmax(_OBSERVATIONS_PER_BLOCK * n_blocks * fits + prior)
    return float(posterior @ _SLOPES)


def fit_offsets(scores: Floats, labels: Ints) -> Floats:
    """What to add to each level's score so that the middle levels can be predicted.

    When ordered levels lie along one line, a linear classifier's outer levels mask the middle
    ones (Hastie et al. 2009, section 4.2). The further apart the outer levels lie in held-out
    scores, the more room the middle is given.
    """
    n_levels = scores.shape[1]
    ranks = np.linspace(-1, 1, n_levels)
    along = scores @ ranks / np.linalg.norm(ranks)
    ends = along[labels == 0], along[labels == n_levels - 1]
    if n_levels == 2 or not all(map(len, ends)):
        return np.zeros(n_levels)
    half_range = max(0.0, float(ends[1].mean() - ends[0].mean()) / 2)
    hump: Floats = np.mean(ranks**2) - ranks**2
    return hump * (_MIDDLE_ROOM * half_range * min(1.0, 2 * half_range))


def cautious_slope(n_levels: int) -> float:
    """The slope for a calibration with no block to hold out: half the prior's."""
    return _usual_slope(n_levels) / 2


def _usual_slope(n_levels: int) -> float:
    """The prior's centre. More levels lie closer together, and are confused more."""
    return 1.5 * math.sqrt(2 / n_levels)
