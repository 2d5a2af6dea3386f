"""Ridge regression onto the ordered scale."""

import numpy as np

from models.arrays import Arrays, Floats

RIDGE_PENALTY = 5.0  # at c = 1, against the summed error of all windows


def fit_ordered_ridge(
    vectors: Floats, targets: Floats, shares: Floats, changes: Floats, c: float
) -> Arrays:
    """A linear classifier with two scores, low and high, that predicts `targets` from `vectors`,
    and 0 from each row of `changes`.

    `vectors` have a mean squared length of 1, and the windows' `shares` sum to 1.
    """
    mean, roots = shares @ vectors, np.sqrt(shares * len(vectors))
    wanted = np.hstack([(targets - shares @ targets) * roots, np.zeros(len(changes))])
    rows = np.vstack([(vectors - mean) * roots[:, None], changes], dtype=np.float32)
    penalty = RIDGE_PENALTY / c * np.eye(min(rows.shape))
    if len(rows) < rows.shape[1]:  # both forms give the same slopes, so take the smaller
        slopes = np.linalg.solve(rows @ rows.T + penalty, wanted) @ rows
    else:
        slopes = np.linalg.solve(rows.T @ rows + penalty, wanted @ rows)
    sides = np.array([-1.0, 1.0])
    return {"weights": np.outer(slopes, sides), "bias": -(mean @ slopes) * sides}
