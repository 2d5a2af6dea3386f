"""Each feature against an independent reference."""

import networkx as nx
import numpy as np
import pytest
import pywt
from mne.decoding import CSP
from pyriemann.geometry.mean import mean_logeuclid
from pyriemann.geometry.tangentspace import tangent_space
from scipy import signal

from models.channels import EPOC_CHANNELS
from models.features import build_features
from models.features.connectivity import SPARSITIES, graph_measures, synchrony
from models.features.negativity import choose_channels
from models.recipes import built_in_recipe, change_recipe
from models.windows import Windows

TIMES = np.arange(256) / 128
LABELS = np.arange(40) % 2


def feature_of(n_channels=6, sfreq=128, **spec):
    recipe = change_recipe(built_in_recipe(), {"features": [spec], "sfreq": sfreq})
    return build_features(recipe, EPOC_CHANNELS[:n_channels])[0][0]


def windows_of(samples):
    return Windows(samples, (samples @ samples.mT / samples.shape[-1])[:, None], samples[:, None])


@pytest.fixture
def samples():
    random = np.random.default_rng(0)
    sources = random.normal(0, 10, (40, 6, 256))
    sources[LABELS == 1] *= np.array([2, 1.5, 1.1, 1, 0.7, 0.4])[:, None]
    return random.normal(size=(6, 6)) @ sources


def test_csp_equals_mne(samples):
    feature = feature_of(kind="csp", bands=["alpha"], shrinkage=1e-6)
    windows = windows_of(samples)
    ours = feature.values(windows, feature.fit(windows, LABELS))[:, 0]
    reference = CSP(4, component_order="alternate", transform_into="csp_space")
    variances = np.mean(reference.fit_transform(samples, LABELS) ** 2, axis=-1)
    expected = np.log(variances / variances.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(np.sort(ours), np.sort(expected), atol=0.02)


def test_csp_sets_each_of_three_levels_against_the_rest(samples):
    labels = np.arange(40) % 3
    for level in range(3):
        samples[labels == level, level] += np.random.default_rng(level).normal(0, 200, 256)
    feature, windows = feature_of(kind="csp", bands=["alpha"]), windows_of(samples)
    strongest = feature.values(windows, feature.fit(windows, labels))[..., -1]
    assert (strongest.argmax(axis=1) == labels).mean() > 0.9


def test_tangent_vectors_equal_pyriemann(samples):
    feature = feature_of(kind="tangent", bands=["alpha"], unit_length=False)
    values = feature.values(windows_of(samples), {})
    expected = tangent_space(values[:, 0], mean_logeuclid(values[:, 0]))
    np.testing.assert_allclose(feature.vectors(values, feature.centre(values)), expected, atol=1e-8)


def test_tangent_keeps_the_strongest_dimensions_at_unit_length(samples):
    feature, windows = (
        feature_of(kind="tangent", bands=["alpha"], dimensions=4),
        windows_of(samples),
    )
    values = feature.values(windows, feature.fit(windows, LABELS))
    strongest = np.linalg.eigvalsh(windows.covariances.mean(axis=0)[0])[-4:].sum()
    assert np.trace(values.mean(axis=0)[0]) == pytest.approx(strongest)
    vectors = feature.vectors(values, feature.centre(values))
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=1), 1)


def test_bipolar_power_is_that_of_the_difference(samples):
    ours = feature_of(kind="bipolar", bands=["alpha"], shrinkage=1e-6).values(
        windows_of(samples), {}
    )
    expected = np.log(np.mean((samples[:, 0] - samples[:, 2]) ** 2, axis=-1))
    np.testing.assert_allclose(ours[:, 0, 1], expected, atol=1e-3)


@pytest.mark.parametrize("n_channels", [6, 63])
def test_local_power_is_what_regression_leaves(n_channels):
    sources = np.random.default_rng(0).normal(0, 10, (1, n_channels, 256))
    samples = sources + sources[:, :3].sum(axis=1)
    feature = feature_of(kind="local_power", bands=["alpha"], shrinkage=1e-6)
    residuals = [
        np.linalg.lstsq(np.delete(samples[0], row, axis=0).T, samples[0, row])[1][0] / 256
        for row in range(n_channels)
    ]
    ours = feature.values(windows_of(samples), {})[0, 0]
    np.testing.assert_allclose(ours, np.log(residuals), atol=1e-3)


def test_band_power_equals_scipys_welch(samples):
    freqs, density = signal.welch(samples, 128, nperseg=128)
    bands = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
    power = np.stack([density[..., (freqs >= a) & (freqs < b)].sum(-1) for a, b in bands], -1)
    np.testing.assert_allclose(
        feature_of(kind="power").values(windows_of(samples), {}), np.log(power)
    )
    shares = feature_of(kind="power", relative=True).values(windows_of(samples), {})
    np.testing.assert_allclose(np.exp(shares), power / power.sum(axis=-1, keepdims=True))


@pytest.mark.parametrize(("freq", "band"), [(2.5, 0), (6, 1), (11, 2), (21, 3), (39, 4)])
def test_wavelet_packets_put_a_tone_in_its_band(freq, band):
    tone = 10 * np.sin(2 * np.pi * freq * TIMES)[None, None]
    power = np.exp(feature_of(kind="power", method="wavelet").values(windows_of(tone), {}))[0, 0]
    assert power.argmax() == band
    assert power.sum() == pytest.approx(50, rel=0.2)


def test_wavelet_energy_equals_pywavelets(samples):
    approximation, energies = samples[3, 2], []
    for _ in range(5):
        approximation, detail = pywt.dwt(approximation, "db4")
        energies.append(np.sum(detail**2))
    ours = feature_of(kind="wavelet", sfreq=256).values(windows_of(samples), {})[3, 2]
    np.testing.assert_allclose(ours, np.log(energies[:1:-1]))  # 4-8, 8-16 and 16-32 Hz


def test_negativity_of_a_sine_is_known_and_ignores_a_spike():
    samples = np.tile(10 * np.sin(2 * np.pi * 5.5 * TIMES + 0.1), (40, 6, 1))
    samples[0, 0, 17] = -5000
    feature, windows = feature_of(kind="negativity"), windows_of(samples)
    fitted = feature.fit(windows, LABELS)
    np.testing.assert_allclose(feature.values(windows, fitted), -780 * 2 / np.pi, rtol=0.02)
    # Live, the scale is calibration's, not the window's own.
    halved = feature.values(windows_of(samples[1:] / 2), fitted)
    np.testing.assert_allclose(halved, -390 * 2 / np.pi, rtol=0.02)


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ("frontal", {"AF3", "AF4", "F7", "F8", "F3", "F4"}),
        ("posterior", {"O1", "O2", "P7", "P8", "T7", "T8"}),
    ],
)
def test_negativity_takes_the_nearest_electrodes_of_another_montage(site, expected):
    assert {EPOC_CHANNELS[row] for row in choose_channels(EPOC_CHANNELS, site)} == expected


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
    for sparsity in SPARSITIES:
        graph = nx.empty_graph(14)
        graph.add_weighted_edges_from(edges[: round(sparsity * len(edges))])
        expected[:14] += 0.01 * np.array(list(nx.clustering(graph, weight="weight").values()))
        expected[14] += 0.01 * nx.degree_pearson_correlation_coefficient(graph, weight="weight")
    np.testing.assert_allclose(graph_measures(weights), expected, atol=1e-10)
