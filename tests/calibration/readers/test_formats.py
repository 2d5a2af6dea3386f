"""Telling formats apart, folders, and sidecars."""

import numpy as np
import pybv
import pytest

from calibration.readers import open_recording
from calibration.recording import Marker
from calibration.recording.writer import RecordingWriter
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise

DATA = noise(3, 1280)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.dsi", "DSI-Streamer.*EDF or CSV"),
        ("a.ov", "OpenViBE.*CSV or GDF"),
        ("a.xlsx", "workbook.*CSV"),
        ("a.npy", "Python.*CSV"),
        ("a.eeg", r"BrainVision \.vhdr.*same folder"),
        ("a.fdt", r"EEGLAB \.set.*same folder"),
        ("a.xyz", "binary data.*EDF"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_what_to_export(tmp_path, name, message):
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(WorkloadError, match=message):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32-be"])
@pytest.mark.parametrize("name", ["a.dat", "a.raw", "a.eeg"])
def test_a_table_is_a_table_under_the_ending_of_a_binary_format(tmp_path, name, encoding):
    rows = [f"{number / 128},{a},{b}" for number, (a, b) in enumerate(DATA[:2].T)]
    (tmp_path / name).write_bytes("\n".join(["\ufefftime,Fz,Cz", *rows]).encode(encoding))
    assert open_recording(tmp_path / name).ch_names == ("Fz", "Cz")


def test_a_recorded_folder_is_one_recording_with_each_segments_time(tmp_path):
    with RecordingWriter(tmp_path / "part-0001.vhdr", NAMES, 128, 1.7e9) as writer:
        writer.write(DATA[:, :256])
        writer.gap(1.7e9 + 60)
        writer.write(DATA[:, 256:512])
    with RecordingWriter(tmp_path / "part-0002.vhdr", NAMES, 128, 1.7e9 + 100) as writer:
        writer.mark("high", 128, 2)
        writer.write(DATA[:, 512:600], filled=np.arange(88) >= 86)
        writer.write(DATA[:, 600:], filled=np.arange(680) == 0)
    recording = open_recording(tmp_path)
    np.testing.assert_allclose(np.hstack(list(recording.chunks(seconds=1.5))), DATA, atol=1e-4)
    assert (recording.gaps, recording.filled) == ((256, 512), ((598, 601),))
    assert recording.markers == (Marker(5, 2, "high"),)
    assert [recording.time_at(n) - 1.7e9 for n in (128, 256, 384, 640)] == [1, 60, 61, 101]
    assert recording.filled_mask(599, 603).tolist() == [True, True, False, False]
    assert recording.filled_mask(0, 598) is None

    with RecordingWriter(tmp_path / "part-0003.vhdr", NAMES, 256) as writer:
        writer.write(DATA)
    with pytest.raises(WorkloadError, match=r"part-0003.*another rate"):
        open_recording(tmp_path)


def test_a_recording_in_a_bids_tree_takes_its_sidecars_word(tmp_path):
    folder, stem = tmp_path / "sub-01" / "eeg", "sub-01_task-rest"
    pybv.write_brainvision(
        data=DATA * 1e-6,
        sfreq=128,
        ch_names=["Fp1", "Cz", "PO10"],
        fname_base=f"{stem}_eeg",
        folder_out=folder,
        events=np.array([[128, 1]]),
    )
    channels = "name\ttype\tstatus\nFp1\tVEOG\tgood\nCz\tEEG\tgood\nPO10\tEEG\tbad\n"
    (folder / f"{stem}_channels.tsv").write_text(channels)
    (folder / f"{stem}_events.tsv").write_text("onset\tduration\ttrial_type\n1\t2\ta\n5\t0\tb\n")
    recording = open_recording(folder / f"{stem}_eeg.eeg")
    assert (recording.ch_names, recording.bad_channels) == (("Cz", "PO10"), ("PO10",))
    assert recording.markers == (Marker(1, 2, "a"), Marker(5, 0, "b"))
    assert np.isnan(everything(recording)).all(axis=1).tolist() == [False, True]
