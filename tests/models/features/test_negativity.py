import numpy as np
import pytest

from models.channels import EPOC_CHANNELS
from models.features.negativity import choose_channels
from tests.support.features import LABELS, TIMES, feature_of, windows_of


def test_negativity_of_a_sine_is_known_and_ignores_a_spike():
    """Gallegos Ayala et al. scale the lowest sample to -780. A half sine's mean is 2/pi of it."""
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
