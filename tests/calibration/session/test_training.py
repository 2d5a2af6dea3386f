import pytest

from calibration.manifest import read_manifest
from calibration.session.training import train_session
from models.errors import WorkloadError
from models.model_file import load_model
from tests.support.sessions import TWO_LEVELS, open_at, record_blocks


@pytest.fixture
def model(tmp_path):
    return tmp_path / "ann.model"


def test_a_later_session_joins_the_model_and_the_old_model_is_kept(model):
    first = train_session(record_blocks(open_at(model, protocol=TWO_LEVELS)), model)
    assert first.model.held_out.verdict == "good"
    assert "<html" in first.report.read_text("utf-8")

    later = record_blocks(open_at(model, add=True))
    second = train_session(later, model)
    assert {block.run for block in read_manifest(later.folder / "manifest.csv").blocks} == {
        "1",
        "2",
    }
    assert "run" in second.model.held_out.split
    assert load_model(model).id == second.model.id != first.model.id
    assert load_model(second.earlier_model).id == first.model.id


def test_ratings_serve_as_labels_only_if_they_differ(model):
    session = record_blocks(open_at(model, protocol=TWO_LEVELS), efforts={"low": 4, "high": 6})
    with pytest.raises(WorkloadError, match="one range"):
        train_session(session, model, "effort")
    assert not model.exists()
    for block in session.record.task_blocks:
        block.effort += block.level == "high"
    (session.run_folder / "report-effort.html").mkdir()  # an unwritable report costs no model
    outcome = train_session(session, model, "effort")
    assert (load_model(model).levels, outcome.report) == (("medium", "high"), None)
