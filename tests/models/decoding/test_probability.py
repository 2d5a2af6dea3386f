from functools import partial

import numpy as np
import pytest

from models.decoding.probability import fit_offsets, fit_slope, to_probabilities


@pytest.mark.parametrize("hit_rate", [0.6, 0.8, 0.95])
def test_after_many_held_out_blocks_confidence_is_the_share_that_was_right(hit_rate):
    labels = np.arange(1000) % 2
    guesses = np.where(np.arange(1000) < 1000 * hit_rate, labels, 1 - labels)
    scores = 2 * np.eye(2)[guesses] - 1
    confidence = to_probabilities(
        scores, fit_slope(partial(to_probabilities, scores), labels, 500)
    ).max(axis=1)
    np.testing.assert_allclose(confidence, hit_rate, atol=0.02)


def test_a_few_perfect_blocks_give_no_certainty():
    scores = np.repeat([[1.0, -1.0], [-1.0, 1.0]], 50, axis=0)
    slope = fit_slope(partial(to_probabilities, scores), np.repeat([0, 1], 50), 4)
    assert 0.8 < to_probabilities(scores, slope).max() < 0.98


def test_a_middle_level_on_the_line_between_the_others_is_unmasked():
    labels = np.arange(300) % 3
    position = labels - 1 + np.random.default_rng(0).normal(0, 0.2, 300)
    scores = position[:, None] * [-1, 0, 1]
    assert not (scores.argmax(axis=1) == 1).any()
    assert ((scores + fit_offsets(scores, labels)).argmax(axis=1) == labels).mean() > 0.9
    assert not fit_offsets(-scores, labels).any()
