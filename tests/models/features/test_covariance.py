import numpy as np
import pytest
from mne.decoding import CSP
from pyriemann.geometry.mean import mean_logeuclid
from pyriemann.geometry.tangentspace import tangent_space

from tests.support.features import LABELS, feature_of, mixed_sources, windows_of


@pytest.fixture
def samples():
    return mixed_sources()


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
    np.testing.assert_allclose(
        feature.vectors(values, feature.centre_at(feature.location(values))), expected, atol=1e-8
    )


def test_tangent_keeps_the_strongest_dimensions_at_unit_length(samples):
    feature, windows = (
        feature_of(kind="tangent", bands=["alpha"], dimensions=4),
        windows_of(samples),
    )
    values = feature.values(windows, feature.fit(windows, LABELS))
    strongest = np.linalg.eigvalsh(windows.covariances.mean(axis=0)[0])[-4:].sum()
    assert np.trace(values.mean(axis=0)[0]) == pytest.approx(strongest)
    vectors = feature.vectors(values, feature.centre_at(feature.location(values)))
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
