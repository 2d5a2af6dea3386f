import numpy as np
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import balanced_accuracy_score, confusion_matrix

from calibration.evaluation import metrics
from models.recipes import built_in_recipe, change_recipe
from tests.support.blocks import block_at, predicted


@pytest.fixture
def guesses():
    random = np.random.default_rng(0)
    return random.choice(3, 200, p=[0.7, 0.2, 0.1]), random.dirichlet([1] * 3, 200)


def test_confusion_and_balanced_accuracy_equal_scikit_learns(guesses):
    truth, likeliest = guesses[0], guesses[1].argmax(axis=1)
    ours = metrics.confusion_matrix(*guesses)
    np.testing.assert_array_equal(ours, confusion_matrix(truth, likeliest))
    expected = balanced_accuracy_score(truth, likeliest)
    assert metrics.balanced_accuracy(ours) == pytest.approx(expected)


def test_reliability_equals_scikit_learns_calibration_curve(guesses):
    truth, probabilities = guesses
    is_right = probabilities.argmax(axis=1) == truth
    right, confidence = calibration_curve(is_right, probabilities.max(axis=1), n_bins=10)
    ours = np.array(metrics.reliability(truth, probabilities))
    np.testing.assert_allclose(ours[:, :2], np.column_stack([confidence, right]))


def test_a_known_calibration_error():
    probabilities = np.array([[0.95, 0.05]] * 4 + [[0.35, 0.65]] * 4)
    bins = metrics.reliability(np.array([0, 0, 0, 1, 1, 1, 1, 1]), probabilities)
    assert metrics.calibration_error(bins) == pytest.approx((0.2 + 0.35) / 2)


def test_following_and_false_switches_are_counted():
    unsmoothed = change_recipe(built_in_recipe(), {"smoothing": 0})
    shares = {"a": [0.1] * 4 + [0.9] + [0.1] * 5, "b": [0.1] * 2 + [0.9] * 8}
    predictions = [predicted(block_at(n, level), shares[level]) for n, level in enumerate("ab")]
    (timeline,) = metrics.timelines(predictions, "ab", unsmoothed)
    assert (timeline.delays, timeline.false_switches) == ([3.0], 1)
