import json
import shutil
from pathlib import Path

import mne
import pytest

from calibration.manifest import read_manifest
from calibration.session.protocols import load_protocol
from calibration.session.training import train_session
from models.errors import WorkloadError
from tests.support.sessions import TWO_LEVELS, open_at, record_blocks

FIXTURE = Path(__file__).parents[2] / "fixtures" / "session-v1"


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
    [({"version": 2}, "newer release"), ({"order": ["x"]}, "damaged"), ({"blocks": 3}, "damaged")],
)
def test_an_unreadable_session_is_named(model, change, named):
    path = finished(model).run_folder / "session.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(WorkloadError, match=named):
        open_at(model, add=True)


def test_a_version_1_session_still_resumes(model):
    shutil.copytree(FIXTURE, model.parent / "ann-sessions")
    session = open_at(model)
    assert (session.record.person, session.record.next_step().number) == ("simulated", 2)
    assert session.record.task_blocks[0].trials[0].correct
    record_blocks(session, channels=slice(4, 8))
    assert list(train_session(session, model).model.ch_names) == ["T7", "P7", "O1", "O2"]
