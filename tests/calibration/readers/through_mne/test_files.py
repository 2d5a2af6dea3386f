"""BrainVision, EEGLAB and FIF, written by the libraries that people write them with."""

import tracemalloc

import mne
import numpy as np
import pybv
import pytest
import scipy.io

from calibration.readers import open_recording
from calibration.recording import Marker, ReadOptions
from models.errors import WorkloadError
from tests.support.recordings import NAMES, everything, noise

DATA = noise(3, 2500)


def make_raw(data=DATA, scale=1e-6, first_samp=0):
    info = mne.create_info([*NAMES, "VEOG"], 250, ["eeg"] * 3 + ["eog"])
    raw = mne.io.RawArray(np.vstack([data, data[0]]) * scale, info, first_samp, verbose="error")
    return raw.set_annotations(mne.Annotations([1, 5], [3, 0], ["low", "high"]))


def save(raw, path):
    if ".fif" in path.suffixes:
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


def load_set(path):
    return {key: value for key, value in scipy.io.loadmat(path).items() if key[0] != "_"}


@pytest.mark.parametrize("name", ["a_raw.fif", "any name.fif.gz", "a.set", "a.vhdr"])
def test_samples_and_annotations_are_read(tmp_path, name):
    recording = open_recording(save(make_raw(), tmp_path / name))
    assert (recording.ch_names, recording.sfreq) == (NAMES, 250)
    assert recording.notes == ("Not read as EEG: VEOG.",)
    np.testing.assert_allclose(everything(recording), DATA, atol=1e-3)
    assert recording.markers == (Marker(1, 3, "low"), Marker(5, 0, "high"))


def test_a_fif_file_that_starts_late_counts_from_its_first_sample(tmp_path):
    recording = open_recording(save(make_raw(first_samp=1000), tmp_path / "late_raw.fif"))
    assert [marker.onset for marker in recording.markers] == [1, 5]


def test_microvolts_stored_as_volts_are_noticed(tmp_path):
    recording = open_recording(save(make_raw(scale=1), tmp_path / "big_raw.fif"))
    np.testing.assert_allclose(everything(recording), DATA, atol=1e-3)
    assert "microvolts" in recording.notes[-1]


@pytest.mark.parametrize("name", ["joined_raw.fif", "joined.set"])
def test_the_seam_of_joined_recordings_is_a_gap(tmp_path, name):
    raw = mne.concatenate_raws([make_raw(), make_raw()], verbose="error")
    recording = open_recording(save(raw, tmp_path / name))
    assert recording.gaps == (2500,)
    assert {marker.label for marker in recording.markers} == {"low", "high"}


def test_a_stim_channel_gives_markers(tmp_path):
    codes = np.zeros(2500)
    codes[500:510], codes[1000] = 3, 12
    info = mne.create_info([*NAMES, "STI 014"], 250, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.vstack([DATA * 1e-6, codes]), info, verbose="error")
    recording = open_recording(save(raw, tmp_path / "stim_raw.fif"))
    assert recording.markers == (Marker(2, 0, "3"), Marker(4, 0, "12"))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_one_file_eeglab_set_is_not_held_in_memory(tmp_path, compressed):
    data = np.tile(noise(64, 1000), 40)
    info = mne.create_info(mne.channels.make_standard_montage("biosemi64").ch_names, 250, "eeg")
    path = save(mne.io.RawArray(data * 1e-6, info, verbose="error"), tmp_path / "long.set")
    scipy.io.savemat(path, load_set(path), do_compression=compressed, appendmat=False)
    open_recording(path)  # so that imports are not counted
    tracemalloc.start()
    end = open_recording(path).read(39_000, 40_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(end, data[:, 39_000:], atol=1e-3)
    assert peak < data.size * 4


def test_an_eeglab_set_with_its_samples_beside_it(tmp_path):
    path = save(make_raw(), tmp_path / "two.set")
    fields = load_set(path)
    samples = fields["data"].T.astype("<f4").tobytes()
    scipy.io.savemat(path, fields | {"data": "two.fdt"}, appendmat=False)
    with pytest.raises(WorkloadError, match=r"\.fdt file, which is missing"):
        open_recording(path)
    (tmp_path / "two.fdt").write_bytes(samples)
    np.testing.assert_allclose(everything(open_recording(tmp_path / "two.fdt")), DATA, atol=1e-3)
    (tmp_path / "two.fdt").write_bytes(samples[: 1000 * 16 + 3])
    with pytest.raises(WorkloadError, match="holds 1000 of 2500 samples"):
        open_recording(path)
    assert open_recording(path, ReadOptions(salvage=True)).n_samples == 1000


def test_an_eeglab_set_in_one_structure(tmp_path):
    path = save(make_raw(), tmp_path / "old.set")
    scipy.io.savemat(path, {"EEG": load_set(path)}, appendmat=False)
    np.testing.assert_allclose(everything(open_recording(path)), DATA, atol=1e-3)


def write_brainvision(folder, **options):
    pybv.write_brainvision(
        data=DATA * 1e-6,
        sfreq=300,
        ch_names=list(NAMES),
        fname_base="a",
        folder_out=folder,
        **options,
    )
    return folder / "a.vhdr"


def test_brainvision_integers_pauses_and_a_rounded_interval(tmp_path):
    path = write_brainvision(tmp_path, fmt="binary_int16", events=np.array([[600, 1]]))
    header = path.read_text(encoding="utf-8")
    path.write_text(header.replace(str(1e6 / 300), "3333.33"), encoding="utf-8")
    with (tmp_path / "a.vmrk").open("a") as file:
        file.write("Mk9=New Segment,,1001,1,0,20250101120000000000\nMk10=Comm")
    recording = open_recording(path)
    assert (recording.sfreq, recording.gaps) == (300, (1000,))
    assert recording.markers == (Marker(2, 0, "S  1"),)
    np.testing.assert_allclose(everything(recording), DATA, atol=0.11)


def test_renamed_brainvision_files_are_found_from_any_of_the_three(tmp_path):
    write_brainvision(tmp_path)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("b"))
    assert open_recording(tmp_path / "b.eeg").n_samples == 2500
    (tmp_path / "b.vmrk").unlink()
    assert "marker file is missing" in open_recording(tmp_path / "b.vhdr").notes[0]
    (tmp_path / "b.eeg").unlink()
    with pytest.raises(WorkloadError, match=r"a\.eeg, which is missing"):
        open_recording(tmp_path / "b.vhdr")
