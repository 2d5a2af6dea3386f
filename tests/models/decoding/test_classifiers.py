"""Inference from plain arrays against scikit-learn's own."""

import numpy as np
import pytest
from scipy import optimize
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from models.decoding.classifier_fitting import fit_classifier
from models.decoding.classifiers import SCORERS
from models.recipe import CLASSIFIERS, ClassifierSpec

REFERENCES = {
    "logistic": LogisticRegression(C=2),
    "linear_svm": LinearSVC(C=2, dual=False),
    "rbf_svm": OneVsRestClassifier(SVC(C=2, gamma=1.0, class_weight="balanced")),
    "forest": RandomForestClassifier(20, max_depth=5, class_weight="balanced", random_state=0),
    "gradient_boosting": GradientBoostingClassifier(
        n_estimators=20, max_depth=5, max_features="sqrt", init="zero", random_state=0
    ),
    "tree": DecisionTreeClassifier(max_depth=5, min_samples_leaf=5, random_state=0),
    "knn": KNeighborsClassifier(7),
    "lda": LinearDiscriminantAnalysis("lsqr", 0.5),
    "naive_bayes": GaussianNB(),
}


def examples(n_levels, seed, count=120):
    labels = np.arange(count) % n_levels
    vectors = np.random.default_rng(seed).normal(size=(count, 8))
    vectors[:, 3] += 1.5 * labels
    return vectors / 3, labels


@pytest.mark.parametrize("n_levels", [2, 3])
@pytest.mark.parametrize("kind", [kind for kind in CLASSIFIERS if kind != "ridge"])
def test_arrays_predict_what_scikit_learn_does(kind, n_levels):
    training, (unseen, _) = examples(n_levels, 0), examples(n_levels, 1, 300)
    spec = ClassifierSpec(kind=kind, c=2, trees=20, depth=5, neighbors=7)
    scores = SCORERS[kind](fit_classifier(spec, *training), unseen)
    expected = REFERENCES[kind].fit(*training).predict(unseen)
    np.testing.assert_allclose(scores[np.arange(300), expected], scores.max(axis=1), atol=1e-9)
    assert np.ptp(scores, axis=1).mean() > 0.1


@pytest.mark.parametrize("n_levels", [2, 3])
def test_ridge_is_scikit_learns_with_a_penalty_that_falls_as_c_rises(n_levels):
    training, (unseen, _) = examples(n_levels, 0), examples(n_levels, 1)
    targets = np.eye(n_levels)[training[1]]

    def penalty_at(c):
        ours = SCORERS["ridge"](fit_classifier(ClassifierSpec(c=c), *training), unseen)

        def distance(penalty):
            return np.abs(Ridge(penalty).fit(training[0], targets).predict(unseen) - ours).max()

        nearest = optimize.minimize_scalar(distance, bounds=(0, 100))
        assert nearest.fun < 1e-5
        return nearest.x

    assert penalty_at(0.5) == pytest.approx(4 * penalty_at(2), rel=1e-3)
