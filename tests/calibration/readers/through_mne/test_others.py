"""The formats that only MNE reads, written here byte by byte or by their makers' libraries."""

import struct
import sys

import numpy as np
import pytest
import scipy.io
from antio.libeep import pyeep

from calibration.readers import open_recording
from calibration.recording import Marker
from models.errors import WorkloadError
from tests.support.recordings import everything, noise

LABELS = ("Fz", "FCC5h", "Pz", "O1", "VEOG")
DIGITAL = (noise(5, 1000) * 10).round()  # in steps of 0.1 µV


def check(recording, kind):
    assert (recording.format, recording.ch_names, recording.sfreq) == (kind, LABELS[:4], 250)
    assert recording.notes[-1] == "Not read as EEG: VEOG."
    np.testing.assert_allclose(everything(recording), DIGITAL[:4] / 10, atol=0.01)


def write_neuroscan(path, dtype, stated_samples):
    samples = DIGITAL.T.astype(dtype).tobytes()
    header = bytearray(b"Version 3.0".ljust(900 + 75 * 5, b"\0"))
    struct.pack_into("<H4xH", header, 370, 5, 250)
    struct.pack_into("<i", header, 864, stated_samples)
    struct.pack_into("<i", header, 886, len(header) + len(samples))
    for row, label in enumerate(LABELS):
        struct.pack_into("<10s9xff", header, 900 + 75 * row, label.encode(), row % 3, row * row)
        struct.pack_into("<f8xf", header, 900 + 75 * row + 59, 204.8, 0.1)
    event = struct.pack("<HBBi11x", 7, 0, 0, len(header) + len(samples) // 2)
    path.write_bytes(header + samples + struct.pack("<Bii", 2, len(event), 0) + event)
    return path


@pytest.mark.parametrize("stated_samples", [1000, 0, 777])
@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_whatever_its_header_counts(tmp_path, dtype, stated_samples):
    recording = open_recording(write_neuroscan(tmp_path / "a.cnt", dtype, stated_samples))
    check(recording, "Neuroscan CNT")
    (marker,) = recording.markers
    assert (marker.onset, marker.duration, marker.label) == (pytest.approx(2, abs=0.005), 0, "7")


def write_ant(path):
    channels = pyeep.create_channel_info()
    for label in LABELS:
        pyeep.add_channel(channels, label, "CPz", "uV")
    handle = pyeep.write_cnt(str(path), 250, channels, 1)
    pyeep.add_samples(handle, (DIGITAL.T / 10).ravel().tolist(), 5)
    pyeep.close(handle)
    return path


def test_ant(tmp_path):
    path = write_ant(tmp_path / "a.cnt")
    with pytest.raises(WorkloadError, match="no recording information"):
        open_recording(path)
    info = b"[StartDate]\n45518.5\n[SubjectDateOfBirth]\n0 0 0 14 7 90 0 0 0\n".ljust(80, b"\n")
    body = path.read_bytes()[12:] + b"info" + struct.pack("<Q", len(info)) + info
    path.write_bytes(b"RF64" + struct.pack("<Q", len(body)) + body)
    check(open_recording(path), "ANT CNT")


def test_a_real_ant_file_is_the_recording_that_was_exported_from_it(shared_data):
    ant = open_recording(shared_data / "field" / "ant.cnt")
    exported = open_recording(shared_data / "formats" / "test_CA_208.vhdr")
    assert (ant.ch_names, ant.sfreq) == (exported.ch_names, exported.sfreq)
    np.testing.assert_allclose(everything(ant), everything(exported), atol=0.02)


def test_gdf(tmp_path):
    header = b"GDF 1.25".ljust(168) + b"2025010112000000"
    header += struct.pack("<q44xqIII", 256 * 6, 4, 1, 1, 5)
    header += b"".join(label.encode().ljust(16) for label in LABELS) + b" " * 400
    header += b"uV      " * 5 + struct.pack("<10d", *[-100] * 5, *[100] * 5)
    header += struct.pack("<10q", *[-1000] * 5, *[1000] * 5) + b" " * 400
    header += struct.pack("<10i160x", *[250] * 5, *[3] * 5)
    records = DIGITAL.reshape(5, 4, 250).swapaxes(0, 1).astype("<i2").tobytes()
    events = struct.pack("<BHxI2I2H2H2I", 3, 250, 2, 251, 501, 768, 769, 0, 0, 1, 375)
    (tmp_path / "a.gdf").write_bytes(header + records + events)
    recording = open_recording(tmp_path / "a.gdf")
    check(recording, "GDF")
    assert recording.markers == (Marker(1, 0, "768"), Marker(2, 1.5, "769"))


def test_egi_simple_binary(tmp_path):
    header = struct.pack(">i6hi5hih", 4, 2025, 1, 1, 12, 0, 0, 0, 250, 5, 1, 0, 0, 1000, 0)
    (tmp_path / "a.raw").write_bytes(header + (DIGITAL.T / 10).astype(">f4").tobytes())
    recording = open_recording(tmp_path / "a.raw")
    assert (recording.format, recording.sfreq) == ("EGI", 250)
    np.testing.assert_allclose(everything(recording), DIGITAL / 10, atol=0.01)


def test_fieldtrip_is_read_and_another_matlab_file_is_told_what_to_export(tmp_path):
    cells = {"trial": DIGITAL * 1e-7, "time": np.arange(1000) / 250}
    data = {"label": np.array(LABELS, dtype=object), "fsample": 250.0, **cells}
    scipy.io.savemat(tmp_path / "a.mat", {"data": data})
    check(open_recording(tmp_path / "a.mat"), "FieldTrip")
    scipy.io.savemat(tmp_path / "b.mat", {"eeg": DIGITAL})
    with pytest.raises(WorkloadError, match=r"MATLAB file.*\.set"):
        open_recording(tmp_path / "b.mat")


@pytest.mark.parametrize(
    ("name", "package"),
    [("a.cnt", "antio"), ("a.cdt", "curryreader"), ("a.nedf", "defusedxml"), ("a.mff", "mffpy")],
)
def test_a_package_that_a_format_needs_is_named(tmp_path, monkeypatch, name, package):
    if name == "a.mff":
        (tmp_path / name).mkdir()
        (tmp_path / name / "signal1.bin").write_bytes(b"\0" * 100)
    else:
        start = b"RIFF\0\0\0\0CNT info" if package == "antio" else b""
        (tmp_path / name).write_bytes(start + b"\0" * 20000)
    (tmp_path / "a.cdt.dpa").write_text("header")
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(WorkloadError, match=f"needs the package {package}.*pip install {package}"):
        open_recording(tmp_path / name)
