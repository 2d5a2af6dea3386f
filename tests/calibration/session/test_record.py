import pytest

from calibration.session.protocols import load_protocol
from calibration.session.record import BlockRecord, CannotRedo, SessionRecord
from tests.support.sessions import TWO_LEVELS, open_at


@pytest.fixture
def model(tmp_path):
    return tmp_path / "ann.model"


def test_practice_comes_first_then_the_eye_step_then_the_baseline(model):
    record = open_at(model).record
    assert (record.next_step().kind, record.next_step().level) == ("practice", "low")
    record.practised = 3
    assert [step.kind for step in go_through(record)[:3]] == ["eyes", "baseline", "block"]
    assert list(model.parent.iterdir()) == []


@pytest.mark.parametrize("name", ["default", "quick", "spatial", "subtraction"])
def test_a_session_brings_every_level_at_least_three_times(model, name):
    protocol = load_protocol(name)
    order = open_at(model, protocol=protocol).record.order
    assert min(order.count(level) for level in protocol.levels) >= 3


def go_through(record):
    """The steps that remain, each saved as a block."""
    steps = []
    while step := record.next_step():
        start = len(record.blocks) + len(record.left_out)
        record.keep(BlockRecord(level=step.level, part="part-1.vhdr", start=start, end=start + 1))
        steps.append(step)
    return steps


@pytest.mark.parametrize("name", ["default", "quick", "spatial", "subtraction"])
def test_rests_are_spread_over_a_session_and_follow_every_level(model, name):
    protocol = load_protocol(name)
    assert protocol.recorded_rest_seconds >= 12
    for _ in range(10):
        record = open_at(model, protocol=protocol).record
        record.practised = len(protocol.levels)
        _, *steps = go_through(record)  # without the eye step
        rests = [place for place, step in enumerate(steps) if step.kind == "rest"]
        assert {steps[place].level for place in rests} == {"baseline"}
        assert {steps[place - 1].level for place in rests} == set(protocol.levels)
        assert rests[0] < 0.4 * len(steps) < 0.65 * len(steps) < rests[-1] < len(steps) - 1


def recorded(order):
    record = SessionRecord(person="ann", protocol=TWO_LEVELS, order=order.split(), rests_after=[2])
    go_through(record)
    return record


def test_a_redone_block_comes_next_and_its_first_try_is_left_out():
    record = recorded("low high high low low high")
    first_try = record.blocks[2]
    record.redo(2)
    assert [(step.kind, step.level) for step in go_through(record)] == [("block", "high")]
    assert record.left_out == [first_try]
    assert first_try not in record.blocks
    assert record.order == [block.level for block in record.task_blocks]


def test_redoing_cannot_sort_the_levels_in_time():
    record = recorded("high low low low high high")
    with pytest.raises(CannotRedo, match="another level"):
        record.redo(1)
    assert (len(record.blocks), record.order[0]) == (8, "high")
