import pytest

from calibration.manifest import load_blocks, read_manifest
from calibration.readers import open_recording
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter, next_part
from models.errors import WorkloadError
from tests.support.commands import run_workload
from tests.support.recordings import NAMES, noise


def record(folder, *markers, seconds=30):
    with RecordingWriter(next_part(folder), NAMES, 128) as writer:
        writer.write(noise(3, seconds * 128))
        for onset, duration, label in markers:
            writer.mark(label, onset * 128, duration)
    return folder


def test_the_manifest_command_keeps_each_folders_person(tmp_path):
    write_provenance(record(tmp_path / "a", (0, 9, "low")), Provenance(person="Ann"))
    (record(tmp_path / "b", (0, 9, "low")) / "readings.jsonl").write_text('{"operator": "bo"}\n')
    run_workload("manifest", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "m.csv")
    blocks = read_manifest(tmp_path / "m.csv").blocks
    assert [(block.person, block.run) for block in blocks] == [("Ann", "a"), ("bo", "b")]


def test_the_monitors_own_markers_are_no_levels_and_hide_no_task(tmp_path):
    baselines = [(0, 10, "workload/baseline"), (4, 10, "workload/baseline")]
    record(tmp_path, *baselines, (12, 0, "easy"), (16, 6, "workload/late"), (20, 0, "hard"))
    assert [(b.start, b.end, b.level) for b in load_blocks([tmp_path]).blocks] == [
        (4, 14, "baseline"),
        (14, 20, "easy"),
        (20, 30, "hard"),
    ]


def test_a_row_may_name_a_folder_whose_seconds_run_on_through_its_parts(tmp_path):
    record(record(tmp_path / "rec"), seconds=20)
    manifest = tmp_path / "m.csv"
    manifest.write_text("file,person,run,start,end,level\nrec,p,1,5,25,low\nrec/,p,1,25,45,high")
    assert [(b.written, b.file.name, b.start, b.end) for b in read_manifest(manifest).blocks] == [
        ("rec/part-0001.vhdr", "part-0001.vhdr", 5, 25),
        ("rec/part-0001.vhdr", "part-0001.vhdr", 25, 30),
        ("rec/part-0002.vhdr", "part-0002.vhdr", 0, 15),
    ]
    manifest.write_text("file,person,run,start,end,level\nrec,p,1,5,55,low")
    with pytest.raises(WorkloadError, match=r"row 2.*end of rec, which lasts 50 s"):
        read_manifest(manifest)


def test_a_folder_of_recorded_folders_gives_every_run_and_end_is_no_level(tmp_path, caplog):
    markers = ((0, 0, "easy"), (8, 0, "End"), (10, 0, "hard"), (20, 0, "stop"))
    for name, person in (("a", "Ann"), ("a/run-0002", "Ann"), ("b", "Bo"), ("b-sessions", "Bo")):
        write_provenance(record(tmp_path / name, *markers), Provenance(person=person))
    (tmp_path / "b-sessions" / "session.json").touch()
    runs = (("Ann", "a"), ("Ann", "run-0002"), ("Bo", "b"))
    levels = (("easy", 8), ("hard", 20), ("stop", 30))
    found = [(b.person, b.run, b.level, b.end) for b in load_blocks([tmp_path]).blocks]
    assert found == [(*run, *level) for run in runs for level in levels]
    assert all(part in caplog.text for part in ("b-sessions", "'stop' is read as a level"))
    assert "Later runs" not in caplog.text
    assert {block.run for block in load_blocks([tmp_path / "a"]).blocks} == {"a"}
    assert "in the folders run-0002" in caplog.text
    with pytest.raises(WorkloadError, match=r"holds recorded folders: .*run-0002"):
        open_recording(tmp_path)


def test_the_manifest_command_names_markers_that_were_left_out(tmp_path):
    folder = record(tmp_path / "r", (0, 0, "easy"))
    with (folder / "part-0001.vmrk").open("a") as markers:
        markers.write("Mk9=Comment,hard,99999,0,0\n")
    result = run_workload("manifest", folder, "--out", tmp_path / "m.csv")
    assert "1 of the 2 markers lie outside the EEG" in result.err


def test_a_manifest_and_a_recording_are_told_apart_when_one_is_given_for_the_other(tmp_path):
    part = record(tmp_path) / "part-0001.vhdr"
    manifest = tmp_path / "m.csv"
    manifest.write_text(f"File;Person;Run;Start;End;Level\n{part};1;1;5;25;2\n")
    with pytest.raises(WorkloadError, match="is a manifest, not a recording"):
        open_recording(manifest)
    with pytest.raises(WorkloadError, match=r"is a recording \(BrainVision\), not a manifest"):
        read_manifest(part)
