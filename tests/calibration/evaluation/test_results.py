import numpy as np
import pytest

from calibration.evaluation.folds import FoldResult
from calibration.evaluation.results import summarise
from tests.support.blocks import block_at, predicted
from tests.support.eeg import QUICK_RECIPE


def summary_of(predictions):
    return summarise(
        QUICK_RECIPE, [FoldResult(tuple(predictions), {}, False, ())], ("a", "b"), "run"
    )


def study(random, n_people, n_blocks, accuracy):
    """Each person has a hit rate of their own, and if there is only one, each block has."""

    def hit_rate():
        return random.beta(4 * accuracy, 4 * (1 - accuracy))

    predictions = []
    for person in range(n_people):
        own = hit_rate()
        for place, level in enumerate("ab" * n_blocks):
            is_right = random.random(12) < (own if n_people > 1 else hit_rate())
            shares = np.where(is_right == (level == "b"), 0.8, 0.2)
            predictions.append(predicted(block_at(place, level, f"p{person}"), shares))
    return predictions


@pytest.mark.parametrize(
    ("n_people", "n_blocks", "truth", "unit"),
    [(1, 3, 0.5, "blocks"), (1, 5, 0.7, "blocks"), (6, 2, 0.65, "people")],
)
def test_the_interval_holds_the_true_accuracy_in_19_of_20_studies(n_people, n_blocks, truth, unit):
    random = np.random.default_rng(0)
    results = [summary_of(study(random, n_people, n_blocks, truth)) for _ in range(200)]
    low, high = np.array([result.held_out.interval for result in results]).T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.91  # 95%, less what 200 draws can miss
    # An interval from 0 to 1 would hold it too.
    needed = np.ptp(np.percentile([result.accuracy for result in results], [2.5, 97.5]))
    assert np.mean(high - low) < 1.6 * needed
    assert {result.interval_over for result in results} == {unit}


def test_repeating_each_window_does_not_narrow_the_interval():
    def interval(repeats):
        shares = [[0.1, 0.1], [0.1, 0.9], [0.1, 0.1], [0.9, 0.9], [0.9, 0.1], [0.9, 0.9]]
        blocks = [block_at(*pair) for pair in enumerate("aaabbb")]
        predictions = [predicted(b, s * repeats) for b, s in zip(blocks, shares, strict=True)]
        return summary_of(predictions).held_out.interval

    assert interval(100) == pytest.approx(interval(1))
