import networkx as nx
import numpy as np

from models.features.connectivity import graph_measures, synchrony
from tests.support.features import TIMES, feature_of, windows_of


def test_phase_measures_of_known_signals():
    wave, lagging, other = (
        np.sin(2 * np.pi * f * TIMES - lag) for f, lag in ((35, 0), (35, 1), (40, 0))
    )
    signals = np.array([wave, 3 * wave, lagging, other])
    np.testing.assert_allclose(synchrony(signals, "plv")[0], [1, 1, 1, 0], atol=0.02)
    np.testing.assert_allclose(synchrony(signals, "pli")[0], [0, 0, 1, 0], atol=0.05)
    pairs = feature_of(4, kind="synchrony", measure="pli").values(windows_of(signals[None]), {})
    np.testing.assert_allclose(pairs[0, 0, :3], [0, 1, 0], atol=0.05)


def test_graph_measures_equal_networkx():
    weights = np.random.default_rng(0).uniform(size=(14, 14))
    weights = (weights + weights.T) / 2
    edges = sorted(
        ((a, b, weights[a, b]) for a in range(14) for b in range(a)), key=lambda e: -e[2]
    )
    expected = np.zeros(15)
    for percent in range(12, 41):  # of the links, as in Pei et al.
        graph = nx.empty_graph(14)
        graph.add_weighted_edges_from(edges[: round(percent / 100 * len(edges))])
        expected[:14] += 0.01 * np.array(list(nx.clustering(graph, weight="weight").values()))
        expected[14] += 0.01 * nx.degree_pearson_correlation_coefficient(graph, weight="weight")
    np.testing.assert_allclose(graph_measures(weights), expected, atol=1e-10)
