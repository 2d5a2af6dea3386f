import pytest

from calibration.blocks.block import RunBlock, block_at, replaced_blocks
from calibration.blocks.own_markers import KILLED
from calibration.blocks.rules import MarkerRules
from calibration.blocks.tracker import track
from calibration.recording import BASELINE_MARKER, Marker
from calibration.recording.markers import STREAM_LOST_MARKER, TLX_OF_EARLIER

ABORT, LOST = ("end", "abort"), (STREAM_LOST_MARKER, "end")


def tracked(*steps, **rules):
    """A step is seconds, a bare marker, (label, kind), or a TLX rating in a list."""
    now, markers = 0, []
    for step in steps:
        match step:
            case int() | float():
                now += step
            case str():
                markers.append(Marker(now, 0, step))
            case [rating]:
                markers.append(Marker(now, 0, "tlx_effort", "rating", rating))
            case (label, kind):
                markers.append(Marker(now, 0, label, kind))
    return track(markers, now, MarkerRules(heeds_ends=True, **rules))


@pytest.mark.parametrize(
    ("steps", "endings"),
    [
        (("a", 5, "b", 5), ["next", "recording_end"]),
        (("a", 5, "end", 1, "b", 5), ["end", "stopped"]),
        (("a", 5, "b", 5, KILLED), ["next", "killed"]),
        (("a", 5, ABORT, "a", 5, LOST, 1), ["abort", "task_lost"]),
        (("a", 2, "a", ("7", "trigger"), ("b", "trial"), 3, "end", 1), ["end"]),
    ],
)
def test_a_block_knows_how_it_ended(steps, endings):
    blocks = tracked(*steps).blocks
    assert [(block.ending, block.seconds) for block in blocks] == [(each, 5) for each in endings]
    assert [not block.cut for block in blocks] == [
        each in ("next", "end", "recording_end") for each in endings
    ]


@pytest.mark.parametrize("end", ["end_easy", "EasyEnd", "endEasy", "stop_easy", "End of block"])
def test_an_end_may_name_its_block(end):
    (block,) = tracked("start_easy", 5, end, 3).blocks
    assert (block.condition, block.seconds) == ("start_easy", 5)


@pytest.mark.parametrize(
    ("marker", "seconds"),
    [("trial_end", 30), ("fixation_stop", 30), ("block2_end", 4), ("A_end", 4), ("End of task", 4)],
)
def test_only_an_end_that_names_a_studys_block_ends_it(marker, seconds):
    (block,) = tracked("a", 4, marker, 26, "end", 1, planned=("a",)).blocks
    assert (block.seconds, block.cut) == (seconds, None)


def test_a_condition_may_look_like_an_end():
    found = tracked("go", 1, "stop_signal", 1, "stop_signal", 1, "weekend", 1, "end", 1)
    assert [block.condition for block in found.blocks] == ["go", "stop_signal", "weekend"]
    assert tracked("end game", 3, planned=("End game",)).blocks[0].is_planned


def test_a_task_that_begins_in_a_rest_that_starts_again_counts_from_the_second_rests_end():
    markers = [Marker(0, 6, BASELINE_MARKER), Marker(2, 0, "a"), Marker(4, 6, BASELINE_MARKER)]
    found = [(b.condition, b.start, b.end) for b in track(markers, 15).blocks]
    assert found == [("baseline", 4, 10), ("a", 10, 15)]


def test_a_new_baseline_ends_a_block_unless_a_study_awaits_its_end():
    markers = [Marker(0, 0, "a"), Marker(4, 6, BASELINE_MARKER, "baseline"), Marker(14, 0, "end")]

    def spans(**rules):
        found = track(markers, 15, MarkerRules(**rules))
        return [(block.condition, block.start, block.end) for block in found.blocks]

    assert spans() == [("a", 0, 4), ("baseline", 4, 10)]
    assert spans(planned=("a",)) == [("a", 0, 14)]


ONLY_A = {"levels": (("a", "a"),)}


@pytest.mark.parametrize(
    ("steps", "rules", "rated"),
    [
        (("a", 20, "end", 2, [20], "b", 20, "end", [80], 1), {}, {"a": 20, "b": 80}),
        (("a", 20, "b", 5, [20], 15, "end", [80], 1), {}, {"a": 20, "b": 80}),
        # Just before each end, also after a practice that has no rating.
        (("a", 20, [20], 0.1, "end", "b", 20, [80], "end", 1), {}, {"a": 20, "b": 80}),
        (("try", 9, "end", "a", 20, [20], "end", "b", 20, [80], "end", 1), {}, {"a": 20, "b": 80}),
        # A late answer in the next block's last second.
        (("a", 20, "end", "b", 19, (TLX_OF_EARLIER, "trial"), [20], 1, "end", 3), {}, {"a": 20}),
        (("a", 20, "end", "b", 19, [20], 1, "end", 3, [80], 1), {}, {"a": 20, "b": 80}),
        (("a", 12, "pause", 3, "Questionnaire", 30, [20], "end", 1), {}, {"a": 20}),
        (("a", 12, "x", 3, "y", 3, [20], "end", 1), ONLY_A, {"a": 20}),
        (("a", 20, "end", [20], "b", 20, "end", [80], 1), ONLY_A, {"a": 20, "": 80}),
        (("a", 20, "end", "b", 20, "end", [80], 1), ONLY_A, {"": 80}),
        (("a", 20, "end", "oops", 2, "end", [20], 1), {"planned": ("a",)}, {"a": 20}),
        (("a", 20, "end", "rest", 20, "end", [20], 1), {"planned": ("a",)}, {"a": 20}),
        (("a", 20, "end", "b", 2, ABORT, [80], 1), {}, {"b": 80}),
        (("a", 20, "baseline", 9, [20], 1), {}, {"a": 20}),
    ],
)
def test_nasa_tlx_goes_to_the_block_that_it_is_about(steps, rules, rated):
    found = tracked(*steps, **rules)
    assert {b.condition: b.values["tlx_effort"] for b in found.blocks if b.values} == {
        condition: [rating] for condition, rating in rated.items()
    }
    assert not found.strays


def block(seconds, ending="end", *, start=0, name="a", **facts):
    return RunBlock(name, Marker(0, 0, name), start, 0, start + seconds, seconds, ending, **facts)


@pytest.mark.parametrize(
    ("first", "second", "replaced"),
    [
        (block(3, "killed"), block(59), [1]),
        (block(58, "killed"), block(59), [1]),
        (block(58, "stopped", is_planned=True), block(59), [1]),
        (block(58, "task_lost"), block(59), []),  # the task may just send no end
        (block(59), block(3, "stopped"), [2]),
        (block(3, "recording_end"), block(59, "recording_end"), [1]),
        (block(3, "killed"), block(50, "killed"), [1]),
        (block(3, "killed"), block(59, name="b"), []),
        (block(3), block(59), []),
    ],
)
def test_a_cut_block_leaves_once_another_stands_in_for_it(first, second, replaced):
    assert [run for run, _ in replaced_blocks({1: [first], 2: [second]})] == replaced


def test_an_exclusion_finds_its_own_block():
    blocks = empty, other = block(0, start=5), block(9, start=5, name="b")
    assert [block_at(blocks, 5, name) for name in ("A", "b", None)] == [empty, other, other]
    assert (block_at(blocks, 8), block_at(blocks, 8, "gone")) == (other, None)
