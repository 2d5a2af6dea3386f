"""Truncated, empty, damaged and wrong-type files: a clear error, and never a traceback."""

import shutil
import struct

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from models.errors import WorkloadError
from tests.support.recordings import (
    NAMES,
    everything,
    noise,
    write_edf,
    write_table,
    write_xdf,
    xdf_stream,
)

DATA = noise(3, 1280)
TIMES = np.arange(1280) / 128
FILES = ["a.edf", "a.bdf", "a.xdf", "a.fif", "a.set", "a.vhdr", "a.csv"]


def write_all(folder):
    for name in ("a.edf", "a.bdf"):
        write_edf(folder / name, DATA, annotations=[(1, 2, "low")])
    markers = xdf_stream("task", "Markers", 0, [1], [["low"]])
    write_xdf(folder / "a.xdf", markers, xdf_stream("amp", "EEG", 128, TIMES, DATA.T))
    write_table(folder / "a.csv", ["time,Fz,Cz,Pz,marker"], [TIMES, *DATA, [0] * 1280])
    raw = mne.io.RawArray(DATA * 1e-6, mne.create_info(list(NAMES), 128, "eeg"), verbose="error")
    raw.save(folder / "a.fif", verbose="error")
    for name in ("a.set", "a.vhdr"):
        raw.export(folder / name, verbose="error")
    return folder


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return write_all(tmp_path_factory.mktemp("whole"))


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "content",
    [b"", b"Dear all,\nsee you on Monday.\n", b"\x89PNG\r\n" + bytes(range(256)), bytes(4000)],
    ids=["empty", "letter", "picture", "zeros"],
)
def test_an_empty_or_wrong_file_is_named_in_the_error(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(WorkloadError, match=name if content else f"{name} is empty"):
        open_recording(tmp_path / name)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(WorkloadError, match="does not exist"):
        open_recording(tmp_path / "none.edf")
    with pytest.raises(WorkloadError, match="is a folder"):
        open_recording(tmp_path)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.xdf", "a.fif"])
def test_the_content_decides_the_format_not_the_name(whole, tmp_path, name):
    (tmp_path / "renamed.txt").write_bytes((whole / name).read_bytes())
    assert open_recording(tmp_path / "renamed.txt").format == name[2:].upper()


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.xdf", "a.fif", "a.eeg"])
def test_a_truncated_file_is_refused_and_can_be_salvaged(whole, tmp_path, name):
    path = shutil.copytree(whole, tmp_path / "copy") / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 + 1])
    with pytest.raises(WorkloadError, match=r"cut short \(truncated\).*--salvage"):
        open_recording(path)
    recording = open_recording(path, ReadOptions(salvage=True))
    assert 500 < recording.n_samples < 900
    assert "cut short" in recording.notes[0]
    np.testing.assert_allclose(everything(recording), DATA[:, : recording.n_samples], atol=0.01)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.xdf", "a.fif", "a.set"])
@pytest.mark.parametrize("size", [3, 100, 300, 1500, 5000])
def test_a_file_cut_anywhere_is_refused(whole, tmp_path, name, size):
    (tmp_path / name).write_bytes((whole / name).read_bytes()[:size])
    with pytest.raises(WorkloadError, match="cut short"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.xdf", "a.csv"])
@settings(max_examples=60)
@given(
    changes=st.lists(
        st.tuples(st.integers(0, 2500), st.binary(min_size=1, max_size=4)), max_size=4
    ),
    salvage=st.booleans(),
)
def test_damaged_bytes_give_a_recording_or_a_workload_error(whole, name, changes, salvage):
    content = bytearray((whole / name).read_bytes())
    for offset, replacement in changes:
        content[offset : offset + len(replacement)] = replacement
    path = whole / f"damaged-{name}"
    path.write_bytes(content)
    try:
        recording = open_recording(path, ReadOptions(salvage=salvage))
    except WorkloadError as error:
        assert changes
        assert path.name in str(error)
    else:
        assert everything(recording).shape == (len(recording.ch_names), recording.n_samples)


def test_an_xdf_chunk_that_claims_millions_of_samples_is_not_believed(whole, tmp_path):
    claim = struct.pack("<HIBI", 3, 1, 4, 700_000_000) + bytes(20)
    chunk = struct.pack("<BB", 1, len(claim)) + claim
    (tmp_path / "a.xdf").write_bytes((whole / "a.xdf").read_bytes() + chunk)
    with pytest.raises(WorkloadError, match="damaged"):
        open_recording(tmp_path / "a.xdf")
    salvaged = open_recording(tmp_path / "a.xdf", ReadOptions(salvage=True))
    assert salvaged.n_samples == DATA.shape[1]
