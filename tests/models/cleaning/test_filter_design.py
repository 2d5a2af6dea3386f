import numpy as np
import pytest
from scipy import signal

from models.cleaning.filter_design import band_passes, conditioning_filter
from models.windows import Filter

NOISE = np.random.default_rng(0).normal(size=4000)


@pytest.mark.parametrize("order", [1, 2, 4, 5, 8])
@pytest.mark.parametrize(("band", "sfreq"), [((0.5, 4), 1024), ((8, 13), 128), ((1, 49), 100)])
def test_a_band_pass_is_scipys_butterworth(band, sfreq, order):
    (sections,) = band_passes([Filter(band, order, True)], sfreq)
    expected = signal.butter(order, band, "bandpass", fs=sfreq, output="sos")
    np.testing.assert_allclose(
        signal.sosfilt(sections, NOISE), signal.sosfilt(expected, NOISE), atol=1e-9
    )


@pytest.mark.parametrize(("sfreq", "notched"), [(100, []), (110, [50]), (256, [50, 60])])
def test_conditioning_is_scipys_high_pass_and_its_notches_in_range(sfreq, notched):
    notches = [np.hstack(signal.iirnotch(freq, 12, sfreq)) for freq in notched]
    expected = np.vstack([signal.butter(2, 0.7, "highpass", fs=sfreq, output="sos"), *notches])
    np.testing.assert_allclose(conditioning_filter(0.7, (50, 60), sfreq), expected, atol=1e-12)
