import numpy as np
import pytest
from sklearn.linear_model import Ridge

from models.decoding.ridge import RIDGE_PENALTY, fit_ordered_ridge


@pytest.mark.parametrize("n_features", [10, 200])
def test_it_equals_scikit_learns_ridge_with_the_changes_as_further_rows(n_features):
    random = np.random.default_rng(0)
    vectors, changes = random.normal(0, n_features**-0.5, (2, 40, n_features))
    targets, shares = random.choice([0, 0.5, 1], 40), random.dirichlet([5] * 40)
    fitted = fit_ordered_ridge(vectors, targets, shares, changes, c=2)

    centred = vectors - np.average(vectors, axis=0, weights=shares)
    expected = Ridge(alpha=RIDGE_PENALTY / 2, fit_intercept=False).fit(
        np.vstack([centred, changes]),
        np.hstack([targets - np.average(targets, weights=shares), np.zeros(40)]),
        np.hstack([40 * shares, np.ones(40)]),
    )
    scores = vectors @ fitted["weights"] + fitted["bias"]
    np.testing.assert_allclose(scores[:, 1], expected.predict(centred), atol=1e-5)
