"""The eye-corrected measures and the eye activity."""

import numpy as np
import pytest

from calibration.readers import open_recording
from models.channels import EPOC_CHANNELS
from models.measures import Measures
from models.measures.measurement import CORRECTED

SECONDS = np.arange(30 * 128) / 128


def pattern(**weights):
    return np.array([weights.get(name, 0.0) for name in EPOC_CHANNELS])[:, None]


BLINKS = pattern(AF3=1, AF4=0.9, F3=0.5, F4=0.4, F7=0.4, F8=0.3) * np.where(
    SECONDS % 2.7 < 0.3, 160 * np.sin(np.pi * (SECONDS % 2.7) / 0.3) ** 2, 0
)
SACCADES = pattern(F7=0.6, F8=-0.4, AF3=0.2, AF4=-0.2, F3=0.2, F4=-0.1) * np.where(
    SECONDS % 2.2 < 1.1, 120, -120
)


def eeg():
    """Noise, and a theta rhythm that the electrodes above the eyes share with the frontal ones."""
    rhythm = pattern(AF3=1, AF4=1, F3=1, F4=1, F7=0.5) * 3 * np.sin(2 * np.pi * 6 * SECONDS)
    return np.random.default_rng(0).normal(0, 14, (14, len(SECONDS))) + rhythm


def means(samples):
    results = Measures(EPOC_CHANNELS, 128).push(samples)
    return {name: np.mean([r.values[name] for r in results[20:]]) for name in results[0].values}


def test_with_still_eyes_the_corrected_measures_equal_the_plain_ones():
    found = means(eeg())
    assert [found[new] for new in CORRECTED.values()] == [found[old] for old in CORRECTED]


@pytest.mark.parametrize("name", CORRECTED)
def test_blinks_distort_a_plain_measure_and_barely_its_corrected_version(name):
    truth, found = means(eeg())[name], means(eeg() + BLINKS)
    assert abs(found[name] / truth - 1) > 0.09
    assert abs(found[CORRECTED[name]] - truth) < min(abs(0.2 * truth), abs(found[name] - truth) / 2)


def test_large_saccades_are_corrected_too():
    truth, found = means(eeg())["frontal_theta"], means(eeg() + SACCADES)
    assert found["frontal_theta"] > 1.5 * truth
    assert found["frontal_theta_corrected"] == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize(
    ("added", "own", "other"),
    [(BLINKS, "vertical", "horizontal"), (SACCADES, "horizontal", "vertical")],
)
def test_eye_activity_tells_blinks_from_looking_around(added, own, other):
    still, moving = means(eeg()), means(eeg() + added)
    assert moving[f"eye_activity_{own}"] > 5 * still[f"eye_activity_{own}"]
    assert moving[f"eye_activity_{other}"] < 1.5 * still[f"eye_activity_{other}"]


def test_eye_activity_is_the_rms_of_a_slow_wave():
    wave = pattern(F7=1, F8=-1, AF3=1, AF4=1) * 20 * np.sin(2 * np.pi * 2.5 * SECONDS)
    found = means(wave + eeg() / 20)
    assert found["eye_activity_vertical"] == pytest.approx(20 / 2**0.5, rel=0.03)
    assert found["eye_activity_horizontal"] == pytest.approx(40 / 2**0.5, rel=0.03)


def test_without_the_electrodes_above_the_eyes_nothing_is_called_corrected():
    samples = eeg() * (1 - pattern(AF3=1, AF4=1, F8=1))
    last = Measures(EPOC_CHANNELS, 128).push(samples)[-1].values
    assert last["frontal_theta"] is not None
    assert {last[name] for name in (*CORRECTED.values(), "eye_activity_horizontal")} == {None}


@pytest.mark.parametrize("name", ["p1_run3", "p2_run3"])
def test_in_real_eeg_corrected_theta_during_blinks_is_that_between_them(shared_data, name):
    recording = open_recording(shared_data / "nback" / f"{name}.edf")
    results = Measures(recording.ch_names, 128).push(recording.read(0, recording.n_samples))
    counts = [result.blinks or 0 for result in results]
    centred = np.convolve(counts, [0, 1, 1])[: len(counts)] > 0
    free = np.convolve(counts, [1] * 6)[1 : len(counts) + 1] == 0
    plain, corrected = (
        np.array([result.values[measure] for result in results], float)
        for measure in ("frontal_theta", "frontal_theta_corrected")
    )
    between = np.nanmedian(plain[free])
    assert np.nanmedian(plain[centred]) > 1.5 * between
    assert np.nanmedian(corrected[centred]) == pytest.approx(between, rel=0.25)
    assert np.nanmedian(corrected[free]) == pytest.approx(between, rel=0.05)
