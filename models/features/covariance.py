"""Features of each band's covariance matrix."""

from collections.abc import Callable

import numpy as np

from models.arrays import Arrays, Floats, Ints
from models.features.base import TINY_POWER, Feature, FeatureContext, log_power
from models.recipe import CovarianceSpec, CspSpec, TangentSpec
from models.windows import Windows

_MIN_DIRECTION_SIZE = 6


def shrink(covariances: Floats, shrinkage: float) -> Floats:
    """Pulls (..., n, n) matrices towards a multiple of the identity, to make them invertible."""
    shrunk = (1 - shrinkage) * covariances
    diagonal = np.einsum("...ii->...i", shrunk)
    mean_variance = np.einsum("...ii->...", covariances)[..., None] / covariances.shape[-1]
    diagonal += shrinkage * mean_variance + TINY_POWER
    return shrunk


def map_eigenvalues(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    mapped: Floats = (vectors * function(values)[..., None, :]) @ vectors.mT
    return mapped


class CovarianceFeature(Feature):
    def __init__(self, spec: CovarianceSpec, context: FeatureContext) -> None:
        self._rows = context.bank.covariance_rows(spec)
        self._shrinkage = spec.shrinkage
        self._n_channels = len(context.ch_names)
        self._unit_length = spec.unit_length

    def vectors(self, values: Floats, centre: Floats) -> Floats:
        changes = self._changes(values, centre)
        # The direction of a change carries over between days and people; its size less so.
        # With only a few electrodes, though, size is most of what there is.
        if self._unit_length and changes.shape[-1] >= _MIN_DIRECTION_SIZE:
            changes /= np.sqrt(np.vecdot(changes, changes) + TINY_POWER)[..., None]
        return changes.reshape(len(values), -1)

    def _changes(self, values: Floats, centre: Floats) -> Floats:
        return values - centre

    def _covariances(self, windows: Windows) -> Floats:
        return windows.covariances[:, self._rows].astype(float, copy=False)


class Tangent(CovarianceFeature):
    """Each band's covariance in the tangent space at the centre (Barachant et al. 2012)."""

    def __init__(self, spec: TangentSpec, context: FeatureContext) -> None:
        super().__init__(spec, context)
        self._size = min(spec.dimensions, self._n_channels)
        self._first, self._second = np.triu_indices(self._size)
        self._weights = np.where(self._first == self._second, 1.0, np.sqrt(2))

    def fit(self, windows: Windows, labels: Ints) -> Arrays:
        if self._size == self._n_channels:
            return {}
        mean = windows.covariances.mean(axis=0, dtype=np.float64)[self._rows]
        return {"components": np.linalg.eigh(mean)[1][..., -self._size :].copy()}

    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        covariances = self._covariances(windows)
        if self._size < self._n_channels:
            covariances = fitted["components"].mT @ covariances @ fitted["components"]
        return shrink(covariances, self._shrinkage)

    def location(self, values: Floats) -> Floats:
        """The logarithm of the log-Euclidean mean, which a blink moves little."""
        location: Floats = map_eigenvalues(values, log_power).mean(axis=0)
        return location

    def centre_at(self, location: Floats) -> Floats:
        """The matrix that whitens the mean."""
        return map_eigenvalues(location, lambda logs: np.exp(-logs / 2))

    def _changes(self, values: Floats, centre: Floats) -> Floats:
        logs = map_eigenvalues(centre @ values @ centre, log_power)
        return logs[..., self._first, self._second] * self._weights


class Bipolar(CovarianceFeature):
    """Log power of the difference between each two channels, which no reference affects."""

    def __init__(self, spec: CovarianceSpec, context: FeatureContext) -> None:
        super().__init__(spec, context)
        self._first, self._second = np.triu_indices(self._n_channels, 1)

    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        covariances = self._covariances(windows)
        power = np.einsum("...ii->...i", covariances)
        if self._n_channels == 1:
            return log_power(power)
        both = power[..., self._first] + power[..., self._second]
        shared = covariances[..., self._first, self._second]
        return log_power(both - 2 * (1 - self._shrinkage) * shared)


class LocalPower(CovarianceFeature):
    """Log power of each channel's residual after regression on the other channels."""

    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        precision = np.linalg.inv(shrink(self._covariances(windows), self._shrinkage))
        return log_power(1 / np.einsum("...ii->...i", precision))


class Csp(CovarianceFeature):
    """Common spatial patterns for each band (Arvaneh, Umilta and Robertson 2015).

    With over two levels, each is set against the others.
    """

    uses_labels = True

    def __init__(self, spec: CspSpec, context: FeatureContext) -> None:
        super().__init__(spec, context)
        ranks = list(range(self._n_channels))
        self._kept = sorted(set(ranks[: spec.pairs] + ranks[-spec.pairs :]))
        self._relative = spec.relative and self._n_channels > 1

    def fit(self, windows: Windows, labels: Ints) -> Arrays:
        from scipy import linalg  # a live run never fits, and needs only NumPy

        levels = np.unique(labels)
        means = np.array(
            [windows.covariances[labels == level].mean(axis=0, dtype=float) for level in levels]
        )
        means = shrink(means[:, self._rows], self._shrinkage)
        filters = []
        for level in range(len(levels) if len(levels) > 2 else 1):
            rest = np.delete(means, level, axis=0).mean(axis=0)
            pairs = zip(means[level], rest, strict=True)
            filters.append(
                [linalg.eigh(own, own + other)[1][:, self._kept] for own, other in pairs]
            )
        return {"filters": np.concatenate(filters, axis=-1)}  # (band, channel, contrast × filter)

    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        filters = fitted["filters"]
        variances = np.vecdot(filters.mT, filters.mT @ self._covariances(windows))
        variances = np.maximum(variances, TINY_POWER).reshape(len(windows), -1, len(self._kept))
        if self._relative:
            variances /= variances.sum(axis=-1, keepdims=True)
        logs: Floats = np.log(variances)
        return logs
