"""Each tool's text export, in the layouts that its versions write."""

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter

from calibration.readers import open_recording
from calibration.recording import Marker, ReadOptions
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from tests.support.recordings import everything, noise, write_table

N = 1000
INDEX = np.arange(N)
ZEROS = [0] * N
INSIGHT = ("AF3", "T7", "Pz", "T8", "AF4")


def unix(sfreq):
    return (1.7e9 + INDEX / sfreq).round(6)


def check(recording, data, sfreq):
    assert (recording.sfreq, recording.gaps) == (sfreq, ())
    np.testing.assert_allclose(everything(recording), data, atol=1e-3)


@pytest.mark.parametrize(
    "title",
    [
        ["title:a, headset type:INSIGHT, sampling rate:256, samples:9999 , version:2.1,"],
        ["title:eeg_1 at 50, headset type:EPOCX, sampling rate:eeg_256;mot_32;pm_0.1, version:2.2"],
        ["title:a, headset type:EPOCX, sampling rate:mot_64;eeg_256, version:2.0"],
        [],
    ],
)
def test_emotivpro(tmp_path, title):
    data = noise(5, N) + 4200
    header = [
        *("Timestamp", "OriginalTimestamp", "EEG.Counter"),
        *(f"EEG.{name}" for name in INSIGHT),
        *("MarkerIndex", "MarkerValueInt", "CQ.AF3", "EQ.AF3", "POW.AF3.Theta", "MC.Action"),
    ]
    marker = [["" if index != 512 else value for index in INDEX] for value in (1, 22)]
    columns = [unix(256), unix(256), INDEX % 256, *data, *marker, ZEROS, ZEROS, [""] * N, [""] * N]
    recording = open_recording(write_table(tmp_path / "a.csv", [*title, ",".join(header)], columns))
    check(recording, data, 256)
    assert (recording.format, recording.ch_names) == ("EmotivPRO", INSIGHT)
    assert recording.markers == (Marker(2, 0, "22"),)
    assert recording.start_time == 1.7e9


def test_an_emotivpro_export_with_no_raw_eeg_says_so(tmp_path):
    above = [
        "title:a, headset type:EPOCX, sampling rate:pow_8",
        "Timestamp,POW.F3.Theta,PM.Focus.Raw",
    ]
    with pytest.raises(WorkloadError, match="no EEG channels"):
        open_recording(write_table(tmp_path / "a.csv", above, [unix(8), *noise(2, N)]))


@pytest.mark.parametrize("delimiter", [",", ", ", ";"])
def test_testbench(tmp_path, delimiter):
    data = noise(14, N) + 4200
    title = (
        "title:a, recorded:06.11.20 11.26.50, sampling:256, subject:b, labels:COUNTER INTERPOLATED "
        f"{' '.join(EPOC_CHANNELS)} RAW_CQ CQ_AF3 GYROX MARKER, chan:20, units:emotiv"
    )
    columns = [INDEX % 129, ZEROS, *data, ZEROS, ZEROS, INDEX, 5 * (INDEX == 256), [""] * N]
    recording = open_recording(write_table(tmp_path / "a.CSV", [title], columns, delimiter))
    check(recording, data, 256)
    assert (recording.ch_names, recording.markers) == (EPOC_CHANNELS, (Marker(1, 0, "5"),))


@pytest.mark.parametrize(("n_channels", "sfreq"), [(4, 200), (8, 250), (16, 125)])
@pytest.mark.parametrize("version", ["2", "3", "4", "5 beta", "5", "6"])
def test_openbci_gui(tmp_path, version, n_channels, sfreq):
    data = noise(n_channels, N) - 60000
    clock = [f"12:00:{index / sfreq:06.3f}" for index in INDEX]
    above = [
        f"%OpenBCI Raw {'EXG' if version == '6' else 'EEG'} Data",
        "%" if version == "2" else f"%Number of channels = {n_channels}",
        f"%Sample Rate = {sfreq}.0 Hz",
    ]
    columns = [INDEX % 256, *data.round(2), *noise(3, N) / 100]
    if version in ("2", "3", "4"):
        above += ["%First Column = SampleIndex", "%Other Columns = EEG data in microvolts"]
        columns += [clock] + [(unix(sfreq) * 1000).astype(int)] * (version == "4")
    else:
        names = [f"EXG Channel {index}" for index in range(n_channels)]
        names += ["Accel Channel 0", "Accel Channel 1", "Accel Channel 2", "Other", "Timestamp"]
        names += ["Marker Channel" if version == "6" else "Other", "Timestamp (Formatted)"]
        above += ["%Board = OpenBCI_GUI$BoardCytonSerial"]
        above += [", ".join(["Sample Index", *names])] * (version != "5 beta")
        stamps = [f"{time / 1e9:.15f}E9" for time in unix(sfreq)]
        columns += [ZEROS, stamps, 4.0 * (sfreq == INDEX), [f"2023-11-14 {time}" for time in clock]]
    recording = open_recording(write_table(tmp_path / "a.txt", above, columns, ", "))
    assert (recording.sfreq, recording.gaps) == (sfreq, ())
    np.testing.assert_allclose(everything(recording), data, atol=0.01)
    assert recording.ch_names == tuple(f"Ch{number + 1}" for number in range(n_channels))
    assert recording.markers == ((Marker(1, 0, "4"),) if version == "6" else ())


def test_openbci_gui_with_the_accelerometer_on_some_rows_only(tmp_path):
    data = noise(8, N)
    last = [f"{value}, 0.1, 0.2, 0.9" if i % 10 == 0 else value for i, value in enumerate(data[7])]
    above = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz"]
    path = write_table(tmp_path / "a.txt", above, [INDEX % 256, *data[:7], last], ", ")
    check(open_recording(path), data, 250)


def write_brainflow(path, board, sfreq=None):
    description = BoardShim.get_board_descr(board)
    rows = np.zeros((description["num_rows"], N))
    data = rows[description["eeg_channels"]] = noise(len(description["eeg_channels"]), N)
    rows[description["timestamp_channel"]] = unix(sfreq or description["sampling_rate"])
    rows[description["marker_channel"], 100] = 3
    DataFilter.write_file(rows, str(path), "w")
    return data, description["sampling_rate"]


@pytest.mark.parametrize(
    ("name", "board"),
    [
        ("Cyton", BoardIds.CYTON_BOARD),
        ("0", BoardIds.CYTON_BOARD),
        ("cyton-daisy", BoardIds.CYTON_DAISY_BOARD),
        ("GANGLION_BOARD", BoardIds.GANGLION_BOARD),
        ("muse2", BoardIds.MUSE_2_BOARD),
        ("unicorn", BoardIds.UNICORN_BOARD),
        ("-1", BoardIds.SYNTHETIC_BOARD),
        ("ant_neuro_ee_211", BoardIds.ANT_NEURO_EE_211_BOARD),
    ],
)
def test_brainflow(tmp_path, name, board):
    data, sfreq = write_brainflow(tmp_path / "a.csv", board)
    recording = open_recording(tmp_path / "a.csv", ReadOptions(board=name))
    check(recording, data, sfreq)
    assert recording.markers == (Marker(100 / sfreq, 0, "3"),)


def test_brainflow_at_a_rate_that_is_not_the_boards_default(tmp_path):
    data, _ = write_brainflow(tmp_path / "a.csv", BoardIds.ANT_NEURO_EE_224_BOARD, 500)
    options = ReadOptions(board="ant_neuro_ee_224")
    check(open_recording(tmp_path / "a.csv", options), data, 500)


def test_brainflow_from_before_it_had_markers_or_tabs(tmp_path):
    data = noise(8, N)
    path = write_table(tmp_path / "a.csv", [], [INDEX % 256, *data, *[ZEROS] * 13, unix(250)])
    check(open_recording(path, ReadOptions(board="cyton")), data, 250)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (ReadOptions(), r"--board.*cyton"),
        (ReadOptions(sfreq=250), r"--board.*cyton"),
        (ReadOptions(board="ganglion"), r"24 columns.*ganglion writes 15.*cyton"),
        (ReadOptions(board="cytn"), r"no board 'cytn'.*cyton"),
        (ReadOptions(board="playback_file"), r"no EEG channels"),
    ],
)
def test_brainflow_needs_the_right_board(tmp_path, options, message):
    write_brainflow(tmp_path / "a.csv", BoardIds.CYTON_BOARD)
    with pytest.raises(WorkloadError, match=message):
        open_recording(tmp_path / "a.csv", options)


@pytest.mark.parametrize(("real_rate", "sfreq"), [(256, 256), (249, 256), (220, 220)])
def test_muse_lsl_with_markers_and_lost_packets(tmp_path, real_rate, sfreq):
    data = noise(4, N)
    columns = [unix(real_rate).round(3), *data, ZEROS, 2 * (sfreq == INDEX)]
    header = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
    recording = open_recording(write_table(tmp_path / "a.csv", [header], columns))
    check(recording, data, sfreq)
    assert recording.markers == (Marker(1, 0, "2"),)
