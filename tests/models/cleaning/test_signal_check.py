import numpy as np
import pytest

from models.channels import EPOC_CHANNELS
from models.cleaning.signal_check import SignalCheck
from tests.support.eeg import simulated_eeg


def test_the_fit_check_needs_no_model():
    samples = simulated_eeg(4)
    samples[1] = 0
    samples[2] += 3000 * np.sin(2 * np.pi * 50 * np.arange(512) / 128)
    samples[3] += 40 * np.sin(2 * np.pi * 6 * np.arange(512) / 128)
    report = SignalCheck(EPOC_CHANNELS, 128).push(samples)[-1]
    assert report.faults == (None, "flat", "mains", *[None] * 11)
    assert (report.quality < 0.5).tolist() == [bool(fault) for fault in report.faults]
    assert report.band_powers()["theta"][3] == pytest.approx(800, rel=0.4)


@pytest.mark.parametrize("sfreq", [128, 250, 1000])
@pytest.mark.parametrize("mains", [50, 60])
def test_300_microvolts_of_hum_is_a_problem_and_30_is_not(sfreq, mains):
    samples = 4000 + np.random.default_rng(0).normal(0, 8, (3, 3 * sfreq))
    hum = np.sin(2 * np.pi * (mains + 0.1) * np.arange(3 * sfreq) / sfreq)
    samples += np.outer([300, 150, 30], hum)  # 300 µV as amplitude, and from peak to peak
    check = SignalCheck(("Fz", "Cz", "Pz"), sfreq)
    reports = [one for chunk in np.array_split(samples, 7, axis=1) for one in check.push(chunk)]
    assert reports[-1].faults == ("mains", "mains", None)
    assert (reports[-1].quality < 0.5).tolist() == [True, True, False]


def test_the_traces_are_the_last_four_seconds_unfiltered():
    samples = np.full((2, 5 * 256), 4000.0)
    samples[0, 3 * 256] += 500
    samples[1] += 200 * np.sin(2 * np.pi * 50 * np.arange(5 * 256) / 256)
    samples[1, -1] = np.nan
    check = SignalCheck(("Fz", "Cz"), 256)
    check.push(samples)
    spike, hum = check.traces()
    assert (spike.max(), spike.argmax() / len(spike)) == pytest.approx((500, 0.5), abs=0.01)
    assert np.median(hum[1::2] - hum[::2]) > 350
    assert np.isfinite(hum).all()
