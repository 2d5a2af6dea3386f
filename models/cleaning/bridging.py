"""Stands in for a bad electrode with what the good ones predict of it."""

import numpy as np

from models.arrays import Bools, Floats


def bridge_matrix(covariance: Floats, bad: Bools) -> Floats:
    """Maps all channels to all channels: good ones unchanged, bad ones by regression on them.

    `covariance` is (..., n, n), from calibration, so the channels need no names or positions.
    """
    good, lost = np.flatnonzero(~bad), np.flatnonzero(bad)
    among_good = covariance[..., good[:, None], good]
    ridge = 1e-3 * np.trace(among_good, axis1=-2, axis2=-1)[..., None, None] / len(good)
    weights = np.linalg.solve(
        among_good + ridge * np.eye(len(good)), covariance[..., good[:, None], lost]
    )
    matrix = np.zeros(covariance.shape)
    matrix[..., good, good] = 1.0
    matrix[..., lost[:, None], good] = weights.mT
    return matrix


def bridge_covariances(covariances: Floats, typical: Floats, bad: Bools) -> Floats:
    """Bridged band covariances that keep full rank.

    A predicted channel has no activity of its own, which a matrix logarithm would see as a huge
    change. This gives it back the usual amount.
    """
    matrix = bridge_matrix(typical, bad)
    residual = np.eye(len(bad)) - matrix
    return matrix @ covariances @ matrix.mT + residual @ typical @ residual.mT
