"""Fitted classifiers, run from plain arrays.

A model then needs neither pickle nor scikit-learn to load, and one window costs microseconds.
Each function maps (n_windows, n_features) to (n_windows, n_levels) scores: higher is likelier.
"""

from collections.abc import Callable

import numpy as np

from models.arrays import Arrays, Floats
from models.decoding.probability import softmax

MAX_TREE_DEPTH = 64
_PROBABILITY_FLOOR = 0.02  # no vote of trees or neighbours is proof


def _log_floored(probabilities: Floats) -> Floats:
    logs: Floats = np.log(probabilities + _PROBABILITY_FLOOR)
    return logs


def _squared_distances(vectors: Floats, others: Floats) -> Floats:
    lengths = np.vecdot(vectors, vectors)[:, None] + np.vecdot(others, others)
    distances: Floats = lengths - 2 * vectors @ others.T
    return distances


def _linear(fitted: Arrays, vectors: Floats) -> Floats:
    scores: Floats = vectors @ fitted["weights"] + fitted["bias"]
    return scores


def _rbf_svm(fitted: Arrays, vectors: Floats) -> Floats:
    return _linear(fitted, np.exp(-_squared_distances(vectors, fitted["support"])))


def _naive_bayes(fitted: Arrays, vectors: Floats) -> Floats:
    variances = fitted["variances"]
    misfit = (vectors[:, None] - fitted["means"]) ** 2 / variances + np.log(variances)
    return _log_floored(softmax(-misfit.sum(axis=-1) / 2))


def _knn(fitted: Arrays, vectors: Floats) -> Floats:
    nearest = np.argsort(_squared_distances(vectors, fitted["examples"]), axis=1)
    votes = fitted["votes"][nearest[:, : int(fitted["neighbors"])]].sum(axis=1)
    return _log_floored(votes / votes.sum(axis=1, keepdims=True))


def _sum_of_trees(fitted: Arrays, vectors: Floats) -> Floats:
    """Walks all trees at once. A leaf is its own child, so finished walks stay put."""
    columns, thresholds, children = fitted["columns"], fitted["thresholds"], fitted["children"]
    sums = np.empty((len(vectors), fitted["values"].shape[1]))
    # Trees are grown on single-precision values, so their thresholds refer to those.
    for row, vector in enumerate(vectors.astype(np.float32)):
        nodes = fitted["roots"]
        for _ in range(min(int(fitted["depth"]), MAX_TREE_DEPTH)):
            goes_right = vector.take(columns.take(nodes)) > thresholds.take(nodes)
            nodes = children.take(2 * nodes + goes_right)
        sums[row] = fitted["values"].take(nodes, axis=0).sum(axis=0)
    return sums


def _forest(fitted: Arrays, vectors: Floats) -> Floats:
    return _log_floored(_sum_of_trees(fitted, vectors))


SCORERS: dict[str, Callable[[Arrays, Floats], Floats]] = {
    "ridge": _linear,
    "logistic": _linear,
    "linear_svm": _linear,
    "lda": _linear,
    "rbf_svm": _rbf_svm,
    "naive_bayes": _naive_bayes,
    "knn": _knn,
    "forest": _forest,
    "tree": _forest,
    "gradient_boosting": _sum_of_trees,
}
