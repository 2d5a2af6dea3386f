"""Inference from plain arrays against scikit-learn's own; selection; probabilities; smoothing."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC, LinearSVC
from sklearn.tree import DecisionTreeClassifier

from models.decoding.classifier_fitting import fit_classifier
from models.decoding.classifiers import SCORERS
from models.decoding.probability import fit_offsets, fit_slope, to_probabilities
from models.decoding.selection import fisher_scores, rank_features
from models.decoding.smoothing import Smoother
from models.recipe import CLASSIFIERS, ClassifierSpec

REFERENCES = {
    "ridge": RidgeClassifier(0.02 * 120 / 2),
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
@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_arrays_predict_what_scikit_learn_does(kind, n_levels):
    training, (unseen, _) = examples(n_levels, 0), examples(n_levels, 1, 300)
    spec = ClassifierSpec(kind=kind, c=2, trees=20, depth=5, neighbors=7)
    scores = SCORERS[kind](fit_classifier(spec, *training), unseen)
    expected = REFERENCES[kind].fit(*training).predict(unseen)
    np.testing.assert_allclose(scores[np.arange(300), expected], scores.max(axis=1), atol=1e-9)
    assert np.ptp(scores, axis=1).mean() > 0.1


@pytest.mark.parametrize("method", ["mutual_information", "anova", "fisher"])
def test_selection_ranks_the_telling_feature_first_and_a_constant_last(method):
    vectors, labels = examples(3, 0)
    vectors[:, 0] = 1
    assert rank_features(method, vectors, labels)[[0, -1]].tolist() == [3, 0]


def test_a_known_fisher_score():
    assert fisher_scores(np.array([[0.0], [2], [4], [6]]), np.array([0, 0, 1, 1])) == [4]


@pytest.mark.parametrize("slope", [0.3, 3.0])
def test_many_held_out_blocks_give_the_true_slope(slope):
    random = np.random.default_rng(0)
    scores = random.normal(size=(6000, 1)) * [-1, 1]
    labels = (random.uniform(size=6000) < to_probabilities(scores, slope)[:, 1]).astype(int)
    assert fit_slope(scores, labels, 2000) == pytest.approx(slope, rel=0.15)


def test_a_few_perfect_blocks_give_no_certainty():
    scores = np.repeat([[1.0, -1.0], [-1.0, 1.0]], 50, axis=0)
    slope = fit_slope(scores, np.repeat([0, 1], 50), 4)
    assert 0.8 < to_probabilities(scores, slope).max() < 0.98


def test_a_middle_level_on_the_line_between_the_others_is_unmasked():
    labels = np.arange(300) % 3
    position = labels - 1 + np.random.default_rng(0).normal(0, 0.2, 300)
    scores = position[:, None] * [-1, 0, 1]
    assert not (scores.argmax(axis=1) == 1).any()
    assert ((scores + fit_offsets(scores, labels)).argmax(axis=1) == labels).mean() > 0.9
    assert not fit_offsets(-scores, labels).any()


def smoothed(shares, hysteresis=0.2):
    smoother = Smoother(2, 3.0, hysteresis)
    return [smoother.update(np.array([1 - p, p]), n / 2) for n, p in enumerate(shares)]


@pytest.mark.parametrize("certainty", [0.55, 0.95])
def test_the_level_follows_a_real_change_however_cautious_the_model(certainty):
    indices, levels = zip(*smoothed([1 - certainty] * 20 + [certainty] * 20), strict=True)
    assert 22 <= levels.index(1) <= 28
    assert list(indices[20:]) == sorted(indices[20:])


def test_hysteresis_holds_the_level_of_a_wavering_signal():
    wavering = [0.3, 0.7] * 30
    assert {level for _, level in smoothed(wavering)} == {0}
    assert {level for _, level in smoothed(wavering, hysteresis=0)} == {0, 1}
