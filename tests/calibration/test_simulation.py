import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from calibration.simulation import Simulator, level_loads
from models.errors import WorkloadError


def band_power(simulator, samples, channel, low, high):
    row = samples[..., simulator.ch_names.index(channel), :]
    hz, power = signal.welch(row, simulator.sfreq, nperseg=round(simulator.sfreq))
    return power[..., (hz >= low) & (hz <= high)].sum(axis=-1)


@given(st.lists(st.integers(0, 300), min_size=1, max_size=8))
def test_any_chunking_gives_the_same_samples(sizes):
    chunked = Simulator(seed=3)
    pieces = np.hstack([chunked.generate(size, 0.5) for size in sizes])
    np.testing.assert_array_equal(pieces, Simulator(seed=3).generate(sum(sizes), 0.5))


def test_seeds_differ_in_noise_but_share_the_head():
    first, second = (Simulator(seed=seed).generate(128 * 120, 0.5) for seed in (1, 2))
    assert abs(np.corrcoef(first[4], second[4])[0, 1]) < 0.2
    assert np.corrcoef(np.cov(first).ravel(), np.cov(second).ravel())[0, 1] > 0.95


@pytest.mark.parametrize(("montage", "sfreq"), [("epoc", 128), ("epoc", 256), ("cap64", 1000)])
def test_background_falls_as_one_over_f_under_a_mains_peak(montage, sfreq):
    simulator = Simulator(montage, sfreq)
    row = simulator.generate(sfreq * 60, 0.5)[simulator.ch_names.index("P7")]
    hz, power = signal.welch(row, sfreq, nperseg=2 * sfreq, average="median")
    between_rhythms = ((hz >= 1) & (hz <= 3.5)) | ((hz >= 15) & (hz <= 40))
    slope = np.polyfit(np.log(hz[between_rhythms]), np.log(power[between_rhythms]), 1)[0]
    assert -1.2 < slope < -0.8
    assert power[hz == 50] > 4 * power[hz == 45]


@pytest.mark.parametrize("montage", ["epoc", "cap64"])
def test_theta_over_alpha_tells_three_levels_apart_in_most_windows(montage):
    simulator = Simulator(montage)
    theta, alpha = [], []
    for load in level_loads(3):
        windows = np.stack(
            [simulator.generate(round(2 * simulator.sfreq), load) for _ in range(40)]
        )
        theta.append(np.log(band_power(simulator, windows, "F3", 5, 7)))
        alpha.append(np.log(band_power(simulator, windows, "O1", 9, 12)))
    assert np.all(np.diff(np.median(theta, axis=1)) > 0.5)
    assert np.all(np.diff(np.median(alpha, axis=1)) < -0.5)
    ratio = np.array(theta) - np.array(alpha)
    nearest = np.abs(ratio[..., None] - np.median(ratio, axis=1)).argmin(axis=-1)
    assert (nearest == np.arange(3)[:, None]).mean() > 0.85


def test_epoc_has_its_offset_frontal_blinks_and_temporal_bursts():
    simulator = Simulator()
    samples = simulator.generate(128 * 200, 0.5)
    assert np.all(np.abs(samples.mean(axis=1) - 4200) < 300)
    centred = dict(zip(simulator.ch_names, samples - samples.mean(axis=1)[:, None], strict=True))
    assert (centred["AF3"] > 55).sum() > 10 * (centred["P7"] > 55).sum() + 50
    fast = signal.butter(4, (25, 45), "bandpass", fs=128, output="sos")
    peaks = {name: np.abs(signal.sosfilt(fast, centred[name])).max() for name in ("T7", "O2")}
    assert peaks["T7"] > 2 * peaks["O2"]


@pytest.mark.parametrize(("montage", "sfreq"), [("muse", None), ("epoc", 10), ("epoc", np.nan)])
def test_an_impossible_headset_is_refused(montage, sfreq):
    with pytest.raises(WorkloadError):
        Simulator(montage, sfreq)
