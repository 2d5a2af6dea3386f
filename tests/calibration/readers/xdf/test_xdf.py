import gzip
import re
import tempfile

import numpy as np
import pytest
import pyxdf

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise, write_xdf, xdf_stream

DATA = noise(3, 1280)
TIMES = 500 + np.arange(1280) / 128
CHANNELS = [(name, "EEG", "microvolts") for name in NAMES]


def eeg(name="amp", times=TIMES, sfreq=128):
    return xdf_stream(name, "EEG", sfreq, times, DATA.T, CHANNELS)


def test_a_real_file_with_clock_resets_agrees_with_pyxdf(shared_data):
    path = shared_data / "formats" / "clock_resets.xdf"
    markers, signal = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    recording = open_recording(path)
    np.testing.assert_array_equal(everything(recording), signal["time_series"].T)
    assert recording.gaps == (signal["info"]["clock_segments"][1][0],)
    expected = np.interp(markers["time_stamps"], signal["time_stamps"], range(recording.n_samples))
    np.testing.assert_allclose([m.onset for m in recording.markers], expected / 100, atol=0.05)


def test_the_eeg_is_read_from_among_empty_and_other_streams(tmp_path):
    empty = xdf_stream("unplugged", "EEG", 128, [], [])
    motion = xdf_stream("motion", "Mocap", 64, TIMES[::2], DATA.T[::2])
    path = write_xdf(tmp_path / "a.xdf", empty, motion, eeg())
    recording = open_recording(path)
    assert (recording.ch_names, recording.gaps) == (NAMES, ())
    assert re.search("neither as EEG nor as markers.*unplugged.*motion", recording.notes[0])
    np.testing.assert_allclose(everything(recording), DATA, atol=1e-4)
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(path.read_bytes()))
    assert open_recording(tmp_path / "a.xdfz").n_samples == 1280


def test_markers_from_another_clock_land_on_their_samples_across_a_gap(tmp_path):
    times = TIMES + 30 * (np.arange(1280) >= 625)
    events = [499, 502, 520, 537]
    words = [["early"], ["low"], ["in the gap"], ["high"]]
    markers = xdf_stream("task", "Markers", 0, np.add(events, 1000), words, clock_offset=-1000)
    recording = open_recording(write_xdf(tmp_path / "a.xdf", eeg(times=times), markers))
    assert recording.gaps == (625,)
    onsets = [marker.onset for marker in recording.markers]
    np.testing.assert_allclose(onsets, [2, 625 / 128, 7], atol=0.01)
    assert re.search(
        "1 of the 4 .* outside .* 1 of the 4 .* during a gap", " ".join(recording.notes)
    )


def test_emotivpros_streams_give_only_sensors_and_marker_values(tmp_path):
    labels = ["Timestamp", "Counter", *NAMES, "HardwareMarker"]
    rows = np.vstack([TIMES, np.arange(1280) % 128, DATA, np.arange(1280) == 640]).T
    stream = xdf_stream(
        "EmotivDataStream-EEG", "EEG", 128, TIMES, rows, [(x, "", "") for x in labels]
    )
    columns = [(x, "", "") for x in ("MarkerTime", "MarkerValue", "CurrentTime")]
    markers = xdf_stream("markers", "Markers", 0, [501], [[9e8, 22, 9e8]], columns)
    recording = open_recording(write_xdf(tmp_path / "a.xdf", stream, markers))
    assert recording.ch_names == NAMES
    assert [(m.onset, m.label) for m in recording.markers] == [(1, "22"), (5, "1")]


def test_among_several_eeg_streams_the_user_chooses(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", eeg("left"), eeg("right", TIMES / 2, 256))
    with pytest.raises(WorkloadError, match=r"(?s)several EEG streams.*--stream.*left.*right"):
        open_recording(path)
    assert open_recording(path, ReadOptions(stream="Right")).sfreq == 256
    assert open_recording(path, ReadOptions(stream="1")).sfreq == 128
    with pytest.raises(WorkloadError, match="no usable EEG stream 'middle'"):
        open_recording(path, ReadOptions(stream="middle"))


def test_128_hz_declared_and_256_delivered_is_refused_until_the_user_says_which(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", eeg(times=TIMES / 2))
    with pytest.raises(WorkloadError, match=r"states 128 Hz.*256 samples a second.*--sfreq"):
        open_recording(path)
    assert open_recording(path, ReadOptions(sfreq=256)).sfreq == 256


@pytest.mark.parametrize("unit", [1, 1000])
def test_eeg_that_declares_no_rate_gets_that_of_its_timestamps(tmp_path, unit):
    in_bursts = unit * (500 + np.arange(1280) // 12 * 12 / 256)
    path = write_xdf(tmp_path / "a.xdf", eeg(times=in_bursts, sfreq=0))
    assert open_recording(path).sfreq == 256
    assert open_recording(path, ReadOptions(sfreq=250)).sfreq == 250


def test_a_unicorns_unlabelled_stream_has_eight_channels_of_eeg(tmp_path):
    rows = np.vstack([noise(14, 1280), np.full(1280, 80), np.arange(1280), np.ones(1280)]).T
    kept = np.delete(np.arange(1280), 700)
    stream = xdf_stream("UN-2021.05.36", "Data", 250, 500 + kept / 250, rows[kept])
    recording = open_recording(write_xdf(tmp_path / "a.xdf", stream))
    assert recording.ch_names == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    assert recording.filled == ((700, 701),)
    np.testing.assert_allclose(recording.read(0, 700), rows.T[:8, :700], atol=1e-4)


@pytest.mark.parametrize(("origin", "header"), [(1.7e9 - 500, ""), (0, "2023-11-14T23:13:20+0100")])
def test_each_segment_has_its_time_from_the_stamps_or_the_files_date(tmp_path, origin, header):
    times = origin + TIMES + 30 * (np.arange(1280) >= 640)
    recording = open_recording(write_xdf(tmp_path / "a.xdf", eeg(times=times), date=header))
    assert (recording.start_time, recording.time_at(640)) == (1.7e9, 1.7e9 + 35)


def test_salvage_hands_pyxdf_a_true_file_as_windows_needs(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", tempfile.NamedTemporaryFile)  # as it is there
    path = write_xdf(tmp_path / "a.xdf", eeg())
    path.write_bytes(path.read_bytes()[:-100])
    assert open_recording(path, ReadOptions(salvage=True)).n_samples == 1250


def test_pyxdf_is_quiet_while_we_read_and_logs_as_ever_afterwards(tmp_path, caplog):
    stream = xdf_stream("EEG", "EEG", 128, np.arange(512) / 128, noise().T)
    path = write_xdf(tmp_path / "a.xdf", stream)
    with caplog.at_level("INFO"):
        open_recording(path)
        assert caplog.text == ""
        pyxdf.load_xdf(path)
    assert "Importing XDF file" in caplog.text
