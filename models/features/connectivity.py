"""Phase synchrony between channels, and measures of the network that it forms."""

import numpy as np

from models.arrays import Arrays, Floats
from models.errors import WorkloadError
from models.features.base import Feature, FeatureContext
from models.recipe import PhaseSpec
from models.windows import Windows

SPARSITY_STEP = 0.01
SPARSITIES = np.arange(12, 41) * SPARSITY_STEP


def synchrony(signals: Floats, measure: str) -> Floats:
    """Phase-locking value or phase-lag index of (..., n_channels, n_samples), as (..., n, n)."""
    from scipy import signal  # slow to import, and most recipes do without

    analytic = signal.hilbert(signals)
    phases = analytic / np.maximum(np.abs(analytic), 1e-12)
    if measure == "plv":
        locking: Floats = np.abs(phases @ phases.conj().mT) / signals.shape[-1]
        return locking
    rows = [
        # Rounding keeps two copies of one signal from seeming to lead or lag.
        np.sign(np.round((phases[..., [row], :] * phases.conj()).imag, 9)).mean(axis=-1)
        for row in range(signals.shape[-2])
    ]
    lag: Floats = np.abs(np.stack(rows, axis=-2))
    return lag


def graph_measures(weights: Floats) -> Floats:
    """For one (n, n) network: each node's weighted clustering coefficient (Onnela et al. 2005),
    then the assortativity of node strength, each integrated over SPARSITIES."""
    n_nodes = len(weights)
    first, second = np.triu_indices(n_nodes, 1)
    strongest = np.argsort(-weights[first, second], kind="stable")
    ranks = np.full((n_nodes, n_nodes), len(first))
    ranks[first[strongest], second[strongest]] = np.arange(len(first))
    ranks = np.minimum(ranks, ranks.T)
    links = (ranks < np.round(SPARSITIES * len(first))[:, None, None]).astype(float)
    degrees = links.sum(axis=-1)

    roots = links * np.cbrt(weights / max(weights[first, second].max(), 1e-12))
    clustering = np.vecdot(roots @ roots, roots) / np.maximum(degrees * (degrees - 1), 1)

    strengths = np.vecdot(links, weights)
    n_ends = np.maximum(degrees.sum(axis=-1, keepdims=True), 1)
    deviations = strengths - np.vecdot(degrees, strengths)[:, None] / n_ends
    covariance = np.vecdot(deviations, np.vecdot(links, deviations[:, None]))
    assortativity = covariance / np.maximum(np.vecdot(degrees, deviations**2), 1e-12)
    sums: Floats = np.append(clustering.sum(axis=0), assortativity.sum())
    return sums * SPARSITY_STEP


class PhaseFeature(Feature):
    def __init__(self, spec: PhaseSpec, context: FeatureContext) -> None:
        if len(context.ch_names) < 2:
            raise WorkloadError(
                "Connectivity features need two channels or more. Add channels, or choose "
                "another recipe."
            )
        self._rows = context.bank.signal_rows(spec)
        self._measure = spec.measure

    def _networks(self, windows: Windows) -> Floats:
        return synchrony(windows.signals[:, self._rows].astype(float, copy=False), self._measure)


class Synchrony(PhaseFeature):
    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        first, second = np.triu_indices(windows.samples.shape[1], 1)
        return self._networks(windows)[..., first, second]


class Graph(PhaseFeature):
    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        networks = self._networks(windows)
        return np.array([[graph_measures(band) for band in window] for window in networks])
