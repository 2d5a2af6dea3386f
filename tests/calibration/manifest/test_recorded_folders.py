import pytest

from calibration.manifest import load_blocks, read_manifest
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
