"""A folder that was copied in part is never read as if it were whole."""

import shutil
from pathlib import Path

import mne
import pytest

from calibration import Marker, ReadOptions, open_recording
from calibration.recording.folders import check_folder, recorded_folders
from calibration.recording.provenance import Loss, read_provenance
from models.errors import WorkloadError

FIXTURES = Path(__file__).parents[2] / "fixtures"


def copy_of(version, folder):
    return shutil.copytree(FIXTURES / f"recording-v{version}", folder / "ann")


def drop_last_line(file):
    file.write_bytes(b"".join(file.read_bytes().splitlines(keepends=True)[:-1]))


def test_the_third_stored_format_opens_whole():
    folder = FIXTURES / "recording-v3"
    recording, about = open_recording(folder), read_provenance(folder)
    assert recording.markers == (
        Marker(0.5, 0, "BAD_WEATHER", "marker"),
        Marker(1, 0, "Zoë sneezed,\ntwice", "note"),
        Marker(1.25, 0, "stimulus/7", "trial"),
        Marker(1.5, 0, "error", "value", 0.25),
        Marker(1.75, 0, "isa", "rating", 4),
        Marker(2, 0, "end", "end"),
        Marker(2.25, 0, "end", "condition"),
        Marker(3.5, 0, "end", "abort"),
    )
    assert (about.person, about.closed, recording.duration, recording.gaps) == (
        "Zoë",
        True,
        4,
        (384,),
    )
    assert about.losses == (Loss(3, 1, "No space left on device"),)
    assert recording.notes == (
        "1.0 s of EEG could not be recorded: 1.0 s at 3.0 s (No space left on device).",
    )


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_whole_folder_has_no_fault(version):
    assert check_folder(FIXTURES / f"recording-v{version}") == {}


@pytest.mark.parametrize("name", ["part-0001.vmrk", "part-0001.eeg"])
def test_a_part_that_is_cut_short_is_refused_unless_salvaged(tmp_path, name):
    folder = copy_of(3, tmp_path)
    if name.endswith(".eeg"):
        (folder / name).write_bytes((folder / name).read_bytes()[:2048])
    else:
        drop_last_line(folder / name)
    for path in (folder, folder / "part-0001.vhdr"):
        with pytest.raises(WorkloadError, match=f"{name} is cut short.*--salvage"):
            open_recording(path)
        assert f"{name} is cut short" in str(open_recording(path, ReadOptions(salvage=True)).notes)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_folder_without_its_header_is_found_and_refused(tmp_path, version):
    folder = copy_of(version, tmp_path)
    (folder / "part-0001.vhdr").unlink()
    assert recorded_folders(tmp_path) == [folder]
    with pytest.raises(WorkloadError, match=r"part-0001\.vhdr is missing"):
        open_recording(folder)


def test_a_copy_that_stopped_before_the_parts_is_found_and_refused(tmp_path):
    folder = copy_of(2, tmp_path)
    for file in sorted(folder.iterdir())[2:]:
        file.unlink()
    assert recorded_folders(tmp_path) == [folder]
    with pytest.raises(WorkloadError, match="not whole"):
        open_recording(folder)


@pytest.mark.parametrize(
    ("version", "name", "spoil"),
    [
        (3, "events.jsonl", drop_last_line),
        (3, "readings.jsonl", Path.unlink),
        (3, "recording.json", Path.unlink),
        (3, "recording.json", drop_last_line),
        (3, "events.jsonl", lambda file: file.write_bytes(bytes(file.stat().st_size))),
        (2, "events.jsonl", lambda file: file.write_bytes(file.read_bytes()[:-9])),
        (2, "part-0001.vmrk", lambda file: file.write_bytes(file.read_bytes()[:-9])),
    ],
)
def test_other_damage_is_named_and_the_eeg_still_opens(tmp_path, version, name, spoil):
    folder = copy_of(version, tmp_path)
    spoil(folder / name)
    faults = check_folder(folder)
    assert list(faults) == [name]
    assert faults[name] in open_recording(folder).notes


def test_a_search_for_runs_gives_up_in_a_huge_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("calibration.recording.folders._MOST_ENTRIES", 5)
    for number in range(6):
        (tmp_path / str(number)).mkdir()
    with pytest.raises(WorkloadError, match="too many to search"):
        recorded_folders(tmp_path)


def test_kinds_survive_a_trip_through_mne():
    header = FIXTURES / "recording-v3" / "part-0001.vhdr"
    raw = mne.io.read_raw_brainvision(header, verbose="error")
    typed = [one for one in open_recording(header).markers if one.kind not in ("marker", "end")]
    assert [one for one in open_recording(raw).markers if one.kind != "marker"] == typed
