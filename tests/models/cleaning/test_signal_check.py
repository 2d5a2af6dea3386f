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
