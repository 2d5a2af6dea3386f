import pytest

from calibration.manifest import read_manifest
from models.errors import WorkloadError
from models.model_file import load_model
from tests.support.sessions import TWO_LEVELS, open_at, record_blocks, trained


@pytest.fixture
def model(tmp_path):
    return tmp_path / "ann.model"


def test_a_later_session_joins_the_model_and_the_old_model_is_kept(model):
    first = trained(record_blocks(open_at(model, protocol=TWO_LEVELS)), model)
    assert first.held_out.verdict == "good"
    assert "simulated EEG" in load_model(model).held_out.summary

    later = record_blocks(open_at(model, add=True))
    second = trained(later, model)
    rows = read_manifest(later.folder / "manifest.csv").blocks
    assert {block.run for block in rows} == {"1", "2"}
    assert "run" in second.held_out.split
    assert load_model(model).id == second.id != first.id
    assert load_model(later.folder / "earlier-1.model").id == first.id


def test_ratings_serve_as_labels_only_if_they_differ(model):
    session = record_blocks(open_at(model, protocol=TWO_LEVELS), efforts={"low": 4, "high": 6})
    with pytest.raises(WorkloadError, match="one range"):
        trained(session, model, "effort")
    assert not model.exists()
    for block in session.record.task_blocks:
        block.effort += block.level == "high"
    assert trained(session, model, "effort").levels == ("medium", "high")
