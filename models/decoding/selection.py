"""Ranks features by how well each one alone tells the levels apart."""

import numpy as np
from sklearn.feature_selection import f_classif, mutual_info_classif

from models.arrays import Floats, Ints


def fisher_scores(vectors: Floats, labels: Ints) -> Floats:
    """Variance between the levels' means over variance within the levels, for each feature."""
    groups = [vectors[labels == level] for level in np.unique(labels)]
    mean = vectors.mean(axis=0)
    between = np.sum([len(group) * (group.mean(axis=0) - mean) ** 2 for group in groups], axis=0)
    within = np.sum([len(group) * group.var(axis=0) for group in groups], axis=0)
    scores: Floats = between / np.maximum(within, 1e-24)
    return scores


def rank_features(method: str, vectors: Floats, labels: Ints) -> Ints:
    """Column numbers, best first."""
    scores = np.full(vectors.shape[1], -np.inf)
    varying = np.ptp(vectors, axis=0) > 1e-9
    if varying.any():
        vectors = vectors[:, varying]
        if method == "mutual_information":
            scores[varying] = mutual_info_classif(vectors, labels, random_state=0)
        elif method == "anova":
            with np.errstate(divide="ignore"):
                scores[varying] = f_classif(vectors, labels)[0]
        else:
            scores[varying] = fisher_scores(vectors, labels)
    return np.argsort(-scores, kind="stable")
