"""Filling in samples that a radio lost, so that one lost packet does not cost a whole window."""

import numpy as np

from models.arrays import Floats

MAX_FILL_SECONDS = 0.05  # a longer loss is a gap


def most_filled(sfreq: float) -> int:
    """How many samples in a row may be filled in: 6 at 128 Hz, and a Muse's packet at 256 Hz."""
    return max(1, round(MAX_FILL_SECONDS * sfreq))


def fill_between(before: Floats, after: Floats, count: int) -> Floats:
    """The samples that were lost between two others, on a straight line.

    Parameters
    ----------
    before, after : ndarray, shape (n_channels,)
        The last sample before the loss and the first after it.
    count : int
        How many were lost.

    Returns
    -------
    ndarray, shape (n_channels, count)
    """
    shares = np.arange(1, count + 1) / (count + 1)
    with np.errstate(over="ignore", invalid="ignore"):
        line: Floats = before[:, None] + np.outer(after - before, shares)
    return line
