import csv

import pytest

from calibration.session.protocols import load_protocol
from tests.support.sessions import TWO_LEVELS, open_at, record_blocks


@pytest.fixture
def model(tmp_path):
    return tmp_path / "ann.model"


def test_practice_comes_first_then_the_baseline_then_the_blocks(model):
    record = open_at(model).record
    assert (record.next_step().kind, record.next_step().level) == ("practice", "low")
    record.practised = 3
    assert record.next_step().kind == "baseline"
    assert list(model.parent.iterdir()) == []


def test_behaviour_is_summed_up_by_level(model):
    session = record_blocks(open_at(model, protocol=TWO_LEVELS))
    low, high = session.record.performance()
    assert (low.task, low.blocks, low.accuracy, low.effort) == ("0-back", 3, 1, 2)
    assert (low.reaction, high.reaction) == pytest.approx((0.45, 0.85))
    assert session.record.load_check().endswith("slower answers and more effort.")
    with (session.run_folder / "trials.csv").open(newline="") as file:
        assert len(list(csv.DictReader(file))) == 6 * 5

    for block in session.record.task_blocks:
        block.effort = 5
        for trial in block.trials:
            trial.reaction = 0.5
    assert "may not have differed" in session.record.load_check()


@pytest.mark.parametrize("name", ["default", "quick", "spatial", "subtraction"])
def test_a_session_brings_every_level_at_least_three_times(model, name):
    protocol = load_protocol(name)
    order = open_at(model, protocol=protocol).record.order
    assert min(order.count(level) for level in protocol.levels) >= 3
