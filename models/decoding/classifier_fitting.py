"""Fits a classifier with scikit-learn and keeps only its numbers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.class_weight import compute_sample_weight

from models.arrays import Arrays, Floats, Ints
from models.decoding.classifiers import MAX_TREE_DEPTH
from models.recipe import ClassifierSpec

_RIDGE_PENALTY = 0.02  # for each window, at c = 1


def fit_classifier(spec: ClassifierSpec, vectors: Floats, labels: Ints) -> Arrays:
    """`vectors` are centred, with a mean squared length of 1. Every level weighs the same."""
    return _FITTERS[spec.kind](spec, vectors, labels, compute_sample_weight("balanced", labels))


def _one_hot(labels: Ints) -> Floats:
    return np.eye(int(labels.max()) + 1)[labels]


def _linear_arrays(weights: Floats, bias: Floats) -> Arrays:
    if len(bias) == 1:  # two levels share one boundary
        weights, bias = np.vstack([-weights, weights]) / 2, np.hstack([-bias, bias]) / 2
    return {"weights": np.ascontiguousarray(weights.T), "bias": bias}


def _ridge(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    ridge = Ridge(alpha=_RIDGE_PENALTY * len(labels) / spec.c, solver="cholesky")
    ridge.fit(vectors, _one_hot(labels), weights)
    return _linear_arrays(ridge.coef_, ridge.intercept_)


def _logistic(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    fitted = LogisticRegression(C=spec.c, max_iter=1000).fit(vectors, labels, weights)
    return _linear_arrays(fitted.coef_, fitted.intercept_)


def _linear_svm(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    fitted = LinearSVC(C=spec.c, dual=False).fit(vectors, labels, weights)
    return _linear_arrays(fitted.coef_, fitted.intercept_)


def _lda(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    n_levels = int(labels.max()) + 1
    # LDA inverts a features-by-features matrix; within the span of the windows that stays small.
    span = (
        np.linalg.qr(vectors.T)[0] if vectors.shape[1] > len(vectors) else np.eye(vectors.shape[1])
    )
    lda = LinearDiscriminantAnalysis("lsqr", 0.5, np.full(n_levels, 1 / n_levels))
    lda.fit(vectors @ span, labels)
    return _linear_arrays(lda.coef_ @ span.T, lda.intercept_)


def _rbf_svm(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    targets = _one_hot(labels).T
    targets = targets[1:] if len(targets) == 2 else targets
    duals, bias = np.zeros(targets.shape), np.zeros(len(targets))
    for row, target in enumerate(targets):
        svm = SVC(C=spec.c, gamma=1.0, class_weight="balanced").fit(vectors, target)
        duals[row, svm.support_], bias[row] = svm.dual_coef_[0], svm.intercept_[0]
    used = duals.any(axis=0)
    return {"support": vectors[used], **_linear_arrays(duals[:, used], bias)}


def _naive_bayes(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    fitted = GaussianNB(var_smoothing=1e-6).fit(vectors, labels)
    return {"means": fitted.theta_, "variances": fitted.var_ + 1e-12}


def _knn(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    return {
        "examples": vectors.astype(np.float32),
        "votes": _one_hot(labels) * weights[:, None],
        "neighbors": np.array(spec.neighbors),
    }


def _forest(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    forest = RandomForestClassifier(
        spec.trees, max_depth=spec.depth or MAX_TREE_DEPTH, class_weight="balanced", random_state=0
    )
    trees = [member.tree_ for member in forest.fit(vectors, labels).estimators_]
    return _tree_arrays(trees, [tree.value[:, 0] / len(trees) for tree in trees])


def _tree(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    grower = DecisionTreeClassifier(max_depth=spec.depth or 8, min_samples_leaf=5, random_state=0)
    tree = grower.fit(vectors, labels, weights).tree_
    return _tree_arrays([tree], [tree.value[:, 0]])


def _boosting(spec: ClassifierSpec, vectors: Floats, labels: Ints, weights: Floats) -> Arrays:
    boosted = GradientBoostingClassifier(
        n_estimators=spec.trees,
        max_depth=spec.depth or 2,
        max_features="sqrt",
        init="zero",
        random_state=0,
    ).fit(vectors, labels, weights)
    n_levels = len(boosted.classes_)
    levels = np.eye(n_levels)[-boosted.estimators_.shape[1] :]  # two levels share one tree a round
    trees = [member.tree_ for member in boosted.estimators_.ravel()]
    values = [
        boosted.learning_rate * tree.value[:, 0] * levels[place % len(levels)]
        for place, tree in enumerate(trees)
    ]
    return _tree_arrays(trees, values)


def _tree_arrays(trees: Sequence[Any], values: Sequence[Floats]) -> Arrays:
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    children = []
    for root, tree in zip(roots, trees, strict=True):
        pairs = np.column_stack([tree.children_left, tree.children_right])
        children.append(root + np.where(pairs < 0, np.arange(tree.node_count)[:, None], pairs))
    return {
        "roots": roots,
        "children": np.concatenate(children).ravel(),
        "columns": np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
        "thresholds": np.concatenate([tree.threshold for tree in trees]),
        "values": np.concatenate(values),
        "depth": np.array(max(tree.max_depth for tree in trees)),
    }


_FITTERS: dict[str, Callable[[ClassifierSpec, Floats, Ints, Floats], Arrays]] = {
    "ridge": _ridge,
    "logistic": _logistic,
    "linear_svm": _linear_svm,
    "lda": _lda,
    "rbf_svm": _rbf_svm,
    "naive_bayes": _naive_bayes,
    "knn": _knn,
    "forest": _forest,
    "tree": _tree,
    "gradient_boosting": _boosting,
}
