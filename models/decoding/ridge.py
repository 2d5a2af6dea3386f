"""Ridge regression onto the ordered scale."""

import numpy as np

from models.arrays import Arrays, Floats

RIDGE_PENALTY = 0.02  # for each window, at c = 1


class OrderedRidge:
    """Predicts `targets` from `vectors`, and 0 from each row of `changes`.

    `vectors` have a mean squared length of 1, and the windows' `shares` sum to 1.
    """

    def __init__(self, vectors: Floats, targets: Floats, shares: Floats, changes: Floats) -> None:
        self._mean = shares @ vectors
        roots = np.sqrt(shares)
        self._wanted = np.hstack([(targets - shares @ targets) * roots, np.zeros(len(changes))])
        parts = (vectors - self._mean) * roots[:, None], changes / np.sqrt(len(vectors))
        self._rows = np.vstack(parts, dtype=np.float32)
        self._n_windows = len(vectors)
        # The products are the cost, and every weight of robustness can share them.
        self._is_wide = len(self._rows) < self._rows.shape[1]
        if self._is_wide:
            self._products = [self._rows @ self._rows.T]
        else:
            self._products = [part.T @ part for part in np.split(self._rows, [len(vectors)])]

    def fit(self, c: float, robustness: float) -> Arrays:
        """A linear classifier with two scores, low and high. `robustness` weighs the changes."""
        if self._is_wide:
            weights = np.where(np.arange(len(self._rows)) < self._n_windows, 1.0, robustness)
            system = self._products[0] + np.diag(RIDGE_PENALTY / c / weights)
            slopes = np.linalg.solve(system, self._wanted) @ self._rows
        else:
            plain, changes = self._products
            system = plain + robustness * changes + RIDGE_PENALTY / c * np.eye(len(plain))
            slopes = np.linalg.solve(system, self._wanted @ self._rows)
        sides = np.array([-1.0, 1.0])
        return {"weights": np.outer(slopes, sides), "bias": -(self._mean @ slopes) * sides}
