import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording.units import microvolt_scale
from models.errors import WorkloadError
from tests.support.recordings import noise

EEG = noise(8, 1000)


@pytest.mark.parametrize(
    ("samples", "declared", "factor"),
    [
        (EEG, "microvolts", 1),
        (EEG, None, 1),
        (EEG, "counts", 1),
        (EEG / 60, "\u03bcV", 1),
        (EEG + 150_000, "uV", 1),
        (EEG + np.linspace(0, 50_000, 1000), "uV", 1),
        (np.hstack([np.zeros((8, 5000)), EEG]), "uV", 1),
        (np.vstack([np.full((20, 1000), 187_500.0), EEG]), "uV", 1),
        (np.zeros((8, 1000)), "mV", 1e3),
        (np.full((8, 1000), np.nan), "uV", 1),
        (EEG[:, :3], "V", 1e6),
        (EEG * 1e-6, "Volts", 1e6),
        (EEG * 1e3, "nV", 1e-3),
    ],
)
def test_a_believable_unit_stands(samples, declared, factor):
    assert microvolt_scale(samples, declared, None) == (factor, None)


@pytest.mark.parametrize(
    ("samples", "declared", "factor"),
    [
        (EEG * 1e-6, "microvolts", 1e6),
        ((EEG + 30_000) * 1e-6, "microvolts", 1e6),
        (EEG * 1e-3, None, 1e3),
        (EEG, "V", 1),
        (EEG, "mV", 1),
    ],
)
def test_an_impossible_unit_is_corrected_with_a_note(samples, declared, factor):
    found, note = microvolt_scale(samples, declared, None)
    assert found == factor
    assert "--unit" in note


@pytest.mark.parametrize("samples", [EEG * 1000, EEG / 400 + 4200], ids=["hum", "idle headset"])
def test_a_bad_signal_is_not_taken_for_another_unit(samples):
    factor, note = microvolt_scale(samples, "uV", None)
    assert factor == 1
    assert "not like EEG" in note


def test_the_users_unit_wins():
    assert microvolt_scale(EEG, "uV", "mv") == (1e3, None)
    with pytest.raises(WorkloadError, match="no unit 'ohm'"):
        microvolt_scale(EEG, "uV", "ohm")


@pytest.mark.parametrize("folder", ["nback", "sam40", "eegmat"])
def test_half_a_second_of_real_eeg_tells_microvolts_from_volts(shared_data, folder):
    for path in sorted((shared_data / folder).glob("*.edf")):
        recording = open_recording(path)
        samples = recording.read(1000, 1064)
        assert not any("--unit" in note for note in recording.notes)
        assert microvolt_scale(samples, "uV", None) == (1, None)
        assert microvolt_scale(samples * 1e-6, "uV", None)[0] == 1e6
