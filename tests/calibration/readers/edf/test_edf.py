import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.readers import open_recording
from calibration.recording import Marker, ReadOptions
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise, patch, write_edf


def field(start, width, signal, n_signals=3):
    """Where a signal's header field lies; `start` is its offset in bytes per signal."""
    return 256 + start * n_signals + width * signal


@pytest.mark.parametrize(
    "name",
    [
        "nback/p1_run1.edf",
        "formats/64ch-task-1.edf",
        "formats/arithmetic-500hz.edf",
        "formats/stim-channel.bdf",
    ],
)
def test_real_files_give_the_samples_that_mne_gives(shared_data, name):
    recording = open_recording(shared_data / name)
    first = 6 if name.startswith("nback") else 0
    rows = range(first, first + len(recording.ch_names))
    expected = mne.io.read_raw(shared_data / name, verbose="error").get_data(list(rows)) * 1e6
    np.testing.assert_allclose(np.hstack(list(recording.chunks(seconds=3.3))), expected, atol=1e-5)


@pytest.fixture(scope="module", params=["long.edf", "long.bdf"])
def long_file(request, tmp_path_factory):
    data = noise(3, 128 * 2000)
    return open_recording(write_edf(tmp_path_factory.mktemp("edf") / request.param, data)), data


@given(start=st.integers(0, 256_000), length=st.integers(0, 150_000))
def test_any_stretch_can_be_read_in_any_order(long_file, start, length):
    recording, data = long_file
    expected = data[:, start : start + length]
    np.testing.assert_allclose(recording.read(start, start + length), expected, atol=0.01)


def test_other_rates_do_not_change_the_eeg(tmp_path):
    extra = [
        edfio.EdfSignal(noise(1, 5120)[0], 512, label="ECG"),
        edfio.EdfSignal(noise(1, 640)[0], 64, label="Oz"),
    ]
    recording = open_recording(write_edf(tmp_path / "mixed.edf", extra=extra))
    assert (recording.ch_names, recording.sfreq, recording.n_samples) == (NAMES, 128, 1280)
    assert "Oz" in recording.notes[0]


def test_channels_in_different_units_all_come_in_microvolts(tmp_path):
    data = noise(4, 1280)
    in_mv = edfio.EdfSignal(data[3] / 1000, 128, label="Oz", physical_dimension="mV")
    recording = open_recording(write_edf(tmp_path / "units.edf", data[:3], extra=[in_mv]))
    np.testing.assert_allclose(everything(recording), data, atol=0.02)


def test_volts_marked_as_microvolts_are_noticed_and_unit_overrides(tmp_path):
    data = np.hstack([np.zeros((3, 1280)), noise(3, 2560)])
    path = write_edf(tmp_path / "volts.edf", data * 1e-6)
    recording = open_recording(path)
    np.testing.assert_allclose(everything(recording), data, atol=0.5)
    assert "volts" in recording.notes[0]
    assert np.abs(everything(open_recording(path, ReadOptions(unit="uV")))).max() < 1e-3


def test_emotivs_non_standard_header_fields_are_read(tmp_path):
    data = noise(14, 1280) + 4200
    path = write_edf(tmp_path / "emotiv.edf", data, EPOC_CHANNELS)
    header = path.read_bytes()[: 256 * 15]
    patch(path, 256, header[256:].replace(b" ", b"\x00"))
    patch(path, field(104, 8, 0, 14), header[field(104, 8, 0, 14) :][:8].replace(b".", b","))
    patch(path, 8, "Zoë".encode("latin-1"))
    patch(path, 168, b"99:99:99")
    patch(path, 184, b"0       ")
    patch(path, 236, b"-1\x00\x00\x00\x00\x00\x00")
    recording = open_recording(path)
    assert recording.ch_names == EPOC_CHANNELS
    np.testing.assert_allclose(everything(recording), data, atol=0.01)


@pytest.mark.parametrize(
    ("offset", "content", "named"),
    [
        (244, b"soon    ", "duration of a data record"),
        (252, b"0   ", "number of signals"),
        (field(112, 8, 1), b"high    ", "physical maximum' of Cz"),
        (field(128, 8, 1), b"-32768  ", "digital maximum' of Cz"),
        (field(216, 8, 2), b"many    ", "number of samples in a data record of Pz"),
    ],
)
def test_a_header_field_that_cannot_be_read_is_named(tmp_path, offset, content, named):
    path = write_edf(tmp_path / "faulty.edf")
    patch(path, offset, content)
    with pytest.raises(WorkloadError, match=named):
        open_recording(path)


def test_a_faulty_field_of_another_signal_does_not_matter(tmp_path):
    path = write_edf(tmp_path / "faulty.edf", labels=("Fz", "Cz", "GYROX"))
    patch(path, field(128, 8, 2), b"huge    ")
    assert open_recording(path).ch_names == ("Fz", "Cz")


@pytest.mark.parametrize("name", ["marked.edf", "marked.bdf"])
def test_annotations_become_markers(tmp_path, name):
    path = write_edf(tmp_path / name, annotations=[(1.5, 2.25, "élevé"), (7, None, "go")])
    assert open_recording(path).markers == (Marker(1.5, 2.25, "élevé"), Marker(7, 0, "go"))


def test_a_discontinuous_file_has_gaps_and_markers_in_signal_time(tmp_path):
    path = write_edf(tmp_path / "paused.edf", annotations=[(1, 2, "low"), (9.5, None, "end")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for record in range(4):  # the first four records were taken a second earlier
        old, new = (b"%+d\x14\x14" % time for time in (record, record - 1))
        content = content.replace(old, new)
    path.write_bytes(content)
    recording = open_recording(path)
    assert recording.gaps == (4 * 128,)
    assert recording.markers == (Marker(2, 2, "low"), Marker(9.5, 0, "end"))


def test_biosemis_status_channel_gives_markers_without_the_amplifiers_bits(tmp_path):
    codes = np.full(1280, 1 << 20, np.int32)
    codes[256:300] += 7
    codes[900:] += 1 << 16
    status = edfio.BdfSignal.from_digital(codes, 128, label="Status")
    recording = open_recording(write_edf(tmp_path / "biosemi.bdf", extra=[status]))
    assert recording.ch_names == NAMES
    assert recording.markers == (Marker(2, 0, "7"),)


def test_a_file_that_shrinks_while_open_is_an_error(tmp_path):
    path = write_edf(tmp_path / "shrinking.edf", noise(3, 128 * 2000))
    recording = open_recording(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(WorkloadError, match="ends sooner"):
        recording.read(0, 100_000)


def test_a_dsi_headsets_channels_lose_their_reference_and_its_other_inputs_are_named(tmp_path):
    labels = [f"EEG {site}-Pz" for site in ("P3", "C3", "CM", "A1", "T3", "X1", "X2")]
    recording = open_recording(write_edf(tmp_path / "a.edf", labels=labels))
    assert recording.ch_names == ("P3", "C3", "A1", "T7")
    assert recording.notes == ("Not read as EEG: EEG CM-Pz, EEG X1-Pz, EEG X2-Pz.",)


def test_an_analogue_input_called_trigger_gives_a_note_and_no_markers(tmp_path):
    drifting = edfio.BdfSignal(935 + noise(1, 1280)[0] / 50, 128, label="Trigger")
    path = write_edf(tmp_path / "a.bdf", annotations=[(1, None, "go")], extra=[drifting])
    recording = open_recording(path)
    assert [marker.label for marker in recording.markers] == ["go"]
    assert "analogue" in recording.notes[0]
