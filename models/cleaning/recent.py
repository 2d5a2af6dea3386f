"""A sliding window over a stream that comes in batches of any size."""

import numpy as np

from models.arrays import Floats, Ints


class Recent:
    """Gives each new value together with those just before it, `size` in all."""

    def __init__(self, size: int, padding: float) -> None:
        """`padding` stands in for the values before the first."""
        self.size, self._padding = size, padding
        self.clear()

    def clear(self) -> None:
        self._kept: Floats | None = None
        self._count = 0

    def push(self, values: Floats) -> tuple[Floats, Ints]:
        """(n_values, ...) to (n_values, size, ...), and how many of each row are no padding."""
        if self._kept is None:
            self._kept = np.full((self.size - 1, *values.shape[1:]), self._padding)
        joined, rows = np.concatenate([self._kept, values]), np.arange(len(values))
        counts = np.minimum(rows + (self._count + 1), self.size)
        self._kept, self._count = joined[len(values) :], self._count + len(values)
        return joined[rows[:, None] + np.arange(self.size)], counts
