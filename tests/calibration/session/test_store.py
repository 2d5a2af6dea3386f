import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import mne
import pytest

from calibration.manifest import read_manifest
from calibration.session.protocols import SessionProtocol, load_protocol
from models.errors import WorkloadError
from models.model_file import save_model
from tests.support.eeg import simulated_model
from tests.support.sessions import TWO_LEVELS, open_at, record_blocks, trained

FIXTURES = Path(__file__).parents[2] / "fixtures"


@pytest.fixture
def model(tmp_path):
    return tmp_path / "ann.model"


def finished(model):
    session = record_blocks(open_at(model, protocol=TWO_LEVELS))
    session.record.finished = True
    session.save()
    return session


def test_a_resumed_session_is_the_same_run_in_a_new_part(model):
    first = record_blocks(open_at(model, protocol=TWO_LEVELS), count=3)
    resumed = open_at(model)
    assert (resumed.record.next_step().number, resumed.record.order) == (3, first.record.order)
    record_blocks(resumed)
    blocks = read_manifest(resumed.folder / "manifest.csv").blocks
    assert [block.level for block in blocks] == ["baseline", *first.record.order]
    assert {(block.person, block.run) for block in blocks} == {("ann", "1")}
    assert [block.file.stem for block in blocks] == ["part-0001"] * 3 + ["part-0002"] * 4
    assert mne.io.read_raw(blocks[0].file, verbose="error").n_times == 30 * 128


@pytest.mark.parametrize(
    ("effort", "level"), [(3, "low"), (4, "medium"), (6, "medium"), (7, "high")]
)
def test_ratings_give_three_levels(model, effort, level):
    session = record_blocks(open_at(model, protocol=TWO_LEVELS), 2, {"low": effort, "high": effort})
    blocks = read_manifest(session.folder / "manifest-effort.csv").blocks
    assert [block.level for block in blocks] == ["baseline", level]


def test_a_restart_keeps_the_unfinished_session_but_does_not_use_it(model):
    abandoned = record_blocks(open_at(model, protocol=TWO_LEVELS), count=2)
    with pytest.raises(WorkloadError, match="--restart"):
        open_at(model, protocol=load_protocol("spatial"))
    fresh = record_blocks(open_at(model, restart=True), count=1)
    assert [block.run for block in fresh.blocks()] == ["2"]
    assert (abandoned.run_folder / "part-0001.eeg").stat().st_size > 0


def test_an_existing_file_is_not_replaced(model):
    model.write_text("precious")
    with pytest.raises(WorkloadError, match="exists already"):
        open_at(model)
    with pytest.raises(WorkloadError, match="needs an earlier session"):
        open_at(model, add=True)


def test_a_foreign_manifest_is_not_replaced(model):
    (model.parent / "ann-sessions").mkdir()
    (model.parent / "ann-sessions" / "manifest.csv").write_text("precious")
    with pytest.raises(WorkloadError, match="another manifest"):
        open_at(model)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({}, "--add"),
        ({"restart": True}, "--add"),
        ({"add": True, "person": "bob"}, "sessions of 'ann'"),
        ({"add": True, "protocol": load_protocol("default")}, "levels low, high"),
    ],
)
def test_a_finished_session_is_only_added_to(model, options, named):
    finished(model)
    with pytest.raises(WorkloadError, match=named):
        open_at(model, **options)


def test_another_headset_cannot_join(model):
    channels = finished(model).record.channels
    later = open_at(model, add=True)
    with pytest.raises(WorkloadError, match="same headset"):
        later.use_headset(["Fz", "Cz"], simulated=True)
    with pytest.raises(WorkloadError, match="Simulated and real"):
        later.use_headset(channels[::-1], simulated=False)


def test_two_programs_cannot_overwrite_each_other(model):
    one, other = open_at(model, protocol=TWO_LEVELS), open_at(model, protocol=TWO_LEVELS)
    record_blocks(one, count=2)
    with pytest.raises(WorkloadError, match="Another program"):
        other.save()
    assert len(open_at(model).record.blocks) == 2


@pytest.mark.parametrize(
    ("change", "named"),
    [({"version": 5}, "newer release"), ({"order": ["x"]}, "damaged"), ({"blocks": 3}, "damaged")],
)
def test_an_unreadable_session_is_named(model, change, named):
    path = finished(model).run_folder / "session.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(WorkloadError, match=named):
        open_at(model, add=True)


def test_a_version_1_session_still_resumes(model):
    shutil.copytree(FIXTURES / "session-v1", model.parent / "ann-sessions")
    session = open_at(model)
    assert (session.record.person, session.record.next_step().number) == ("simulated", 2)
    assert session.record.task_blocks[0].trials[0].correct
    record_blocks(session, channels=slice(4, 8))
    assert list(trained(session, model).ch_names) == ["T7", "P7", "O1", "O2"]
    assert json.loads((session.run_folder / "session.json").read_text())["version"] == 4


def test_a_version_2_session_resumes_with_its_rests_and_without_what_it_left_out(model):
    shutil.copytree(FIXTURES / "session-v2", model.parent / "ann-sessions")
    session = open_at(model)
    assert (session.run, session.record.next_step().kind) == (2, "rest")
    places = [(block.run, block.file.stem, block.start) for block in session.blocks()]
    assert places == [("2", "part-0001", 0), ("2", "part-0002", 0)]


def test_a_version_3_session_resumes_after_its_eye_step(model):
    shutil.copytree(FIXTURES / "session-v3", model.parent / "ann-sessions")
    session = open_at(model, protocol=load_protocol("quick"))
    assert session.record.next_step().kind == "rest"
    for name in ("manifest.csv", "manifest-effort.csv"):
        manifest = read_manifest(session.folder / name)
        assert [(block.start, block.end) for block in manifest.eye_blocks] == [(0, 6)]
        assert [block.start for block in manifest.blocks] == [6, 12]
    record_blocks(session, channels=slice(0, None, 4))
    made = trained(session, model)
    assert (made.levels, made.task) == (("low", "high"), "n-back with letters (0-back; 2-back)")


def test_a_version_4_session_keeps_its_false_alarms_and_its_doubt_about_the_eyes(model):
    shutil.copytree(FIXTURES / "session-v4", model.parent / "ann-sessions")
    record = open_at(model).record
    (block,) = record.task_blocks
    assert (block.on_target, block.on_target_idle, block.false_alarms) == (0.8, 0.3, 2)
    assert "no blinks" in record.eyes[0].eye_doubt and record.next_step().number == 2


def test_the_command_that_began_a_session_without_an_eye_step_resumes_it(model):
    session = open_at(model, protocol=SessionProtocol(recorded_rests=3, block_seconds=36))
    session.record.practised = 3
    record_blocks(session, count=2, seconds=4)
    resumed = open_at(model, protocol=load_protocol("default"))
    assert (resumed.run, resumed.record.next_step().kind) in ((1, "block"), (1, "rest"))


@pytest.mark.parametrize(
    ("name", "levels", "released"),
    [
        ("default", None, {}),
        ("spatial", "1,2", {"task": "spatial", "levels": {"low": 1, "high": 2}}),
    ],
)
def test_the_command_that_began_a_session_without_rests_resumes_it(model, name, levels, released):
    session = open_at(model, protocol=SessionProtocol(**released))
    session.record.practised = 3
    record_blocks(session, count=2, seconds=4)
    resumed = open_at(model, protocol=load_protocol(name, levels))
    assert (resumed.run, len(resumed.record.blocks), resumed.record.rests_after) == (1, 2, [])
    with pytest.raises(WorkloadError, match="another protocol"):
        open_at(model, protocol=load_protocol(name, "0,1"))


@pytest.mark.parametrize("restart", [False, True])
def test_after_a_bad_verdict_the_same_command_calibrates_again(model, restart):
    finished(model)
    good = simulated_model()
    save_model(replace(good, held_out=replace(good.held_out, verdict="good")), model)
    with pytest.raises(WorkloadError, match="--add"):
        open_at(model, restart=restart)
    save_model(replace(good, held_out=replace(good.held_out, verdict="unknown")), model)
    record_blocks(open_at(model, restart=restart), count=2)
    resumed = record_blocks(open_at(model))
    assert {block.run for block in resumed.blocks()} == {"2"}
    resumed.finish()
    assert list(open_at(model, add=True).earlier) == [2]


def test_a_table_that_cannot_be_replaced_stops_nothing_and_catches_up(model):
    session = record_blocks(open_at(model, protocol=TWO_LEVELS), count=2)
    trials = session.run_folder / "trials.csv"
    trials.unlink()
    trials.mkdir()
    record_blocks(session)
    assert list(session.stale_tables) == [trials]
    assert len(open_at(model).record.blocks) == 7
    assert len(read_manifest(session.folder / "manifest.csv").blocks) == 7
    trials.rmdir()
    session.write_tables()
    assert not session.stale_tables
    with trials.open(newline="") as file:
        assert len(list(csv.DictReader(file))) == 6 * 5
