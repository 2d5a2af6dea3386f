"""Real EEG of a run that the model never saw, with simulated noise or gaze added."""

import numpy as np
import pytest
from scipy import signal

from calibration.evaluation.eye_movements import eye_movements
from calibration.readers import open_recording
from models.channels import EPOC_CHANNELS
from tests.support.eeg import nback_model, readings_of

SECONDS = np.arange(40 * 128) / 128


@pytest.fixture
def samples(shared_data):
    recording = open_recording(shared_data / "nback" / "p1_run3.edf")
    return np.array(recording.read(130 * 128, 170 * 128), float)


@pytest.mark.parametrize("electrode", ["AF3", "FC5", "O2"])
def test_a_noisy_electrode_is_named_until_it_recovers(shared_data, samples, electrode):
    band = signal.butter(4, (0.5, 8), "bandpass", fs=128, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(0).normal(size=len(SECONDS)))
    samples[EPOC_CHANNELS.index(electrode)] += 20 * noise / noise.std() * (SECONDS < 30)
    readings = readings_of(samples, model=nback_model(shared_data))
    during = [reading for reading in readings if 8 < reading.elapsed <= 30]
    assert np.mean([reading.bad_channels == (electrode,) for reading in during]) > 0.9
    assert all(reading.level and "unfamiliar" not in reading.warnings for reading in during)
    assert not readings[-1].bad_channels


@pytest.mark.parametrize("movement", ["wide_gaze", "reading", "pursuit"])
def test_moving_eyes_are_no_fault_and_no_other_head(shared_data, samples, movement):
    model = nback_model(shared_data)
    degrees = eye_movements(SECONDS, np.random.default_rng(0))[movement]
    readings = readings_of(samples + model.arrays["cleaner/eyes"] @ degrees, model=model)
    assert all(r.level and not r.bad_channels and not r.warnings for r in readings)
