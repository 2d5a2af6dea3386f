"""A fixed store of the newest samples."""

import numpy as np

from models.arrays import Bools, Floats


class RingBuffer:
    """Allocated once. When it is full the oldest samples give way. The caller does the locking."""

    def __init__(self, n_channels: int, capacity: int) -> None:
        self.capacity = capacity
        # Filled now, so that the process does not seem to grow as the pages are first used.
        self._data = np.full((n_channels, capacity), np.nan, dtype=np.float32)
        self._timestamps = np.full(capacity, np.nan)
        self._first = 0
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def write(self, data: Floats | Bools, timestamps: Floats) -> int:
        """Add (n_channels, n_samples). Returns how many unread samples were lost to make room."""
        count = min(len(timestamps), self.capacity)
        lost = max(0, self._size + len(timestamps) - self.capacity)
        self._advance(min(lost, self._size))
        taken = len(timestamps) - count
        for span in self._spans(self._first + self._size, count):
            piece = slice(taken, taken + span.stop - span.start)
            with np.errstate(over="ignore"):  # infinity is for the signal check to name
                self._data[:, span] = data[:, piece]
            self._timestamps[span] = timestamps[piece]
            taken = piece.stop
        self._size += count
        return lost

    def read(self, count: int) -> tuple[Floats, Floats]:
        """Take up to `count` of the oldest samples, with their timestamps, as copies."""
        count = min(count, self._size)
        spans = self._spans(self._first, count)
        self._advance(count)
        return (
            np.hstack([self._data[:, span] for span in spans]),
            np.concatenate([self._timestamps[span] for span in spans]),
        )

    def peek_timestamps(self, count: int) -> Floats:
        """The timestamps of up to `count` of the oldest samples, without taking them."""
        spans = self._spans(self._first, min(count, self._size))
        return np.concatenate([self._timestamps[span] for span in spans])

    def _advance(self, count: int) -> None:
        self._first = (self._first + count) % self.capacity
        self._size -= count

    def _spans(self, start: int, count: int) -> list[slice]:
        start %= self.capacity
        if start + count <= self.capacity:
            return [slice(start, start + count)]
        return [slice(start, self.capacity), slice(0, start + count - self.capacity)]
