import shutil

import pytest

from calibration.session.check import open_check
from calibration.session.protocols import SessionProtocol
from models.errors import WorkloadError
from tests.support.sessions import open_at, record_blocks


@pytest.fixture
def ann(tmp_path, model):
    return shutil.copy(model, tmp_path / "ann.model")


def test_a_check_uses_the_calibrations_task_and_stays_out_of_its_sessions(tmp_path, model):
    ann = tmp_path / "ann.model"
    protocol = SessionProtocol(task="spatial", levels={"low": 1, "high": 2}, practice_seconds=0)
    session = record_blocks(open_at(ann, protocol=protocol, person="P7"), seconds=4)
    session.finish()
    shutil.copy(model, ann)

    check = record_blocks(open_check(session.folder, ann), seconds=4)
    assert (check.record.protocol.task, check.record.protocol.levels) == (
        "spatial",
        protocol.levels,
    )
    rest, *levels = (block.level for block in check.blocks())
    assert (rest, sorted(levels)) == ("baseline", ["high"] * 3 + ["low"] * 3)
    assert sum(place for place, level in enumerate(levels) if level == "low") in (7, 8)
    assert check.record.person == "P7"
    assert open_at(ann, add=True).blocks() == session.blocks()

    another = open_check(session.folder, ann)
    assert (another.folder.name, another.blocks()) == ("check-2", [])
    with pytest.raises(WorkloadError, match="Simulated EEG cannot check"):
        another.use_headset(check.record.channels, simulated=False)


def test_a_model_without_sessions_is_checked_by_n_back_or_by_its_levels_markers(tmp_path, ann):
    folder = tmp_path / "none"
    assert open_check(folder, ann).record.protocol.levels == {"low": 0, "high": 3}
    markers = open_check(folder, ann, by_markers=True).record.protocol.level_markers
    assert markers == {"baseline": "baseline", "low": "low", "high": "high"}
    assert not folder.exists()


def test_a_check_needs_the_model_and_its_channels(tmp_path, ann):
    with pytest.raises(WorkloadError, match="--check needs a model"):
        open_check(tmp_path, tmp_path / "bob.model")
    with pytest.raises(WorkloadError, match="lacks: AF3"):
        open_check(tmp_path, ann).use_headset(["O1", "O2"], simulated=True)
