import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.training import train
from models.channels import EPOC_CHANNELS
from models.cleaning.eyes import eog_weights, eye_patterns, typical_patterns, without_patterns
from models.cleaning.fitting import fit_cleaner
from models.errors import WorkloadError
from models.recipes import built_in_recipe
from models.windows import FilterBank
from tests.support.eeg import probabilities_of, readings_of, simulated_eeg, simulated_manifest


def test_on_an_epoc_the_eog_is_af3_plus_af4_and_f7_minus_f8():
    named = [
        {name: weight for name, weight in zip(EPOC_CHANNELS, row, strict=True) if weight}
        for row in eog_weights(EPOC_CHANNELS)
    ]
    assert named == [{"AF3": 1, "AF4": 1}, {"F7": 1, "F8": -1}]


def test_a_lopsided_head_gets_its_own_patterns():
    random = np.random.default_rng(0)
    true = typical_patterns(EPOC_CHANNELS)
    true[:, 1] *= np.where(true[:, 1] > 0, 0.5, 1.5)
    samples = true @ random.laplace(0, 10, (2, 5000)) + random.normal(0, 5, (14, 5000))
    found = eye_patterns(samples, EPOC_CHANNELS)
    assert np.abs(without_patterns(found) @ true).max() < 0.15
    assert np.abs(without_patterns(typical_patterns(EPOC_CHANNELS)) @ true).max() > 1


def test_the_typical_horizontal_pattern_is_like_a_real_glance(shared_data):
    recording = open_recording(shared_data / "face" / "lookright.edf")
    steps = np.diff(recording.read(0, recording.n_samples).reshape(14, -1, 192)[..., ::8])
    real = eye_patterns(steps.reshape(14, -1), recording.ch_names)[:, 1]
    assert np.corrcoef(real, typical_patterns(recording.ch_names)[:, 1])[0, 1] > 0.9


def test_unnamed_channels_have_no_eye_patterns_and_cannot_be_made_eye_free():
    names = [f"ch{number}" for number in range(14)]
    frames = np.random.default_rng(0).normal(0, 10, (40, 14, 64))
    assert not fit_cleaner(frames, built_in_recipe("tangent"), FilterBank(), names)["eyes"].any()
    with pytest.raises(WorkloadError, match=r"frontal.*--montage"):
        fit_cleaner(frames, built_in_recipe("eye-free"), FilterBank(), names)


def test_an_eye_free_model_reads_the_same_whatever_the_eyes_do():
    model = train(simulated_manifest(), recipe="eye-free", validate=False)
    samples = simulated_eeg(10)
    degrees = 5 * np.sin(np.outer([14, 33], np.arange(samples.shape[1]) / 128))
    moving = readings_of(samples + model.arrays["cleaner/eyes"] @ degrees, model=model)
    still = probabilities_of(readings_of(samples, model=model))
    assert len(still) == len(moving)
    np.testing.assert_allclose(probabilities_of(moving), still, atol=1e-4)
