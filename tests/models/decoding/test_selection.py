import numpy as np
import pytest

from models.decoding.selection import fisher_scores, rank_features


@pytest.mark.parametrize("method", ["mutual_information", "anova", "fisher"])
def test_selection_ranks_the_telling_feature_first_and_a_constant_last(method):
    labels = np.arange(120) % 3
    vectors = np.random.default_rng(0).normal(size=(120, 8))
    vectors[:, 3] += 1.5 * labels
    vectors[:, 0] = 1
    assert rank_features(method, vectors, labels)[[0, -1]].tolist() == [3, 0]


def test_a_known_fisher_score():
    assert fisher_scores(np.array([[0.0], [2], [4], [6]]), np.array([0, 0, 1, 1])) == [4]
