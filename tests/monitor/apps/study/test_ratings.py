import pytest

from calibration.experiment.design.study_file import SetUp
from calibration.recording.markers import STREAM_LOST_MARKER, TLX_SCALES, kind_of_text
from models.errors import WorkloadError
from monitor.apps.study.ratings import Ratings

TLX = dict.fromkeys(TLX_SCALES, 50)
LOST = ("end", STREAM_LOST_MARKER)


class Run:
    """Publishes what a monitor would. A step is seconds, a marker, or (kind, label)."""

    def __init__(self, every=30):
        conditions, self.sent = [{"name": "A"}, {"name": "B"}], []
        set_up = SetUp(conditions=conditions, ignore=["key*"], isa_every_seconds=every)
        self.ratings, self.time, self.elapsed = Ratings(set_up, self.sent.append), 0.0, 0.0
        self.play(2)

    def play(self, *steps, status="ok"):
        for step in steps:
            if isinstance(step, int):
                for _ in range(2 * step):
                    self.time += 0.5
                    self.elapsed += 0.5 * (status == "ok")
                    reading = {"elapsed": self.elapsed, "time": self.time, "status": status}
                    self.ratings.take("reading", reading)
            else:
                kind, label = (kind_of_text(step), step) if isinstance(step, str) else step
                self.ratings.take("event", {"type": "marker", "value": label, "kind": kind})
        return self.ratings.questions


def test_isa_is_asked_only_in_a_block_and_a_missed_one_is_logged():
    run = Run()
    assert run.play(100, "A", "key 1", ("trial", "B"), 14) == {"isa": None, "tlx": None}
    first = run.play(1)["isa"]
    run.ratings.answer(first, {"isa": 3})
    run.ratings.answer(first, {"isa": 5})
    late = run.play(30)["isa"]
    run.play(10)
    run.ratings.answer(late, {"isa": 1})
    assert run.sent == [
        {"command": "trial", "label": "isa/asked"},
        {"command": "values", "values": {"isa": 3}},
        {"command": "trial", "label": "isa/asked"},
        {"command": "trial", "label": "isa/missed"},
    ]


def test_a_block_shorter_than_the_interval_is_asked_even_without_eeg():
    run = Run(every=60)
    run.play("A", 5)
    assert run.play(11, status="no_signal")["isa"]


def test_a_tlx_stays_open_until_the_next_block_ends():
    run = Run()
    of_a = run.play("A", 3, "end", "B", 3)["tlx"]
    assert of_a
    of_b = run.play("end")["tlx"]
    run.ratings.answer(of_a, TLX)
    assert [command["command"] for command in run.sent] == ["note"]
    with pytest.raises(WorkloadError, match="tlx_effort"):
        run.ratings.answer(of_b, {"tlx_mental": 5})
    run.ratings.answer(of_b, TLX)
    assert run.sent[-1]["values"] == TLX


def test_a_tlx_that_is_answered_in_the_next_block_says_so():
    run = Run()
    run.ratings.answer(run.play("A", 3, "end", "B", 3)["tlx"], TLX)
    assert [each.get("label") for each in run.sent] == ["tlx/of-earlier-block", None]


def test_neither_a_rest_nor_a_cut_block_is_rated():
    run = Run()
    for label, end in (("baseline", "end"), ("A", ("abort", "end")), ("B", LOST)):
        assert run.play(label, 3, end)["tlx"] is None
    run.play("A", 3)
    run.play(5, status="no_signal")
    assert run.play("end")["tlx"] is None


def test_an_unlisted_marker_ends_no_block_and_is_not_rated():
    run = Run()
    assert run.play("practice", 3, "end", "A", 3, "stimulus", 3)["tlx"] is None
    assert run.play("end")["tlx"]
