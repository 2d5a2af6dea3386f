import numpy as np
import pytest
import pywt
from scipy import signal

from tests.support.features import TIMES, feature_of, mixed_sources, windows_of


@pytest.fixture
def samples():
    return mixed_sources()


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
