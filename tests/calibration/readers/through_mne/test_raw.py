import mne
import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording import Marker
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise

DATA = noise(3, 2500)


def make_raw():
    info = mne.create_info([*NAMES, "Fp1"], 250, ["eeg"] * 3 + ["eog"])
    raw = mne.io.RawArray(np.vstack([DATA, DATA[0]]) * 1e-6, info, verbose="error")
    return raw.set_meas_date(1.7e9).set_annotations(mne.Annotations([3], [2], ["low"]))


def test_a_cropped_raw_gives_microvolts_and_its_own_times():
    recording = open_recording(make_raw().crop(tmin=2))
    assert (recording.ch_names, recording.start_time) == (NAMES, 1.7e9 + 2)
    assert recording.markers == (Marker(1, 2, "low"),)
    np.testing.assert_allclose(everything(recording), DATA[:, 500:])


def test_bad_channels_and_spans_are_missing_and_the_raw_is_left_as_it_is():
    raw = make_raw()
    raw.info["bads"] = ["Cz"]
    raw.annotations.append(6, 1, "BAD_movement")
    recording = open_recording(raw)
    expected = DATA.copy()
    expected[1], expected[:, 1500:1750] = np.nan, np.nan
    np.testing.assert_allclose(np.hstack(list(recording.chunks(seconds=0.7))), expected)
    assert recording.bad_channels == ("Cz",)
    assert "missing: Cz" in recording.notes[-1]
    assert np.isfinite(raw.get_data()).all()


def test_the_seam_of_joined_raws_is_a_gap():
    recording = open_recording(mne.concatenate_raws([make_raw(), make_raw()], verbose="error"))
    assert (recording.gaps, [marker.onset for marker in recording.markers]) == ((2500,), [3, 13])


@pytest.mark.parametrize("thing", [DATA, None, ["a.edf"]])
def test_anything_else_is_refused_by_its_type(thing):
    with pytest.raises(WorkloadError, match=f"mne.io.Raw, not {type(thing).__name__}"):
        open_recording(thing)
