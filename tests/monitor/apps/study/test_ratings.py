import pytest

from calibration.experiment.design.study_file import SetUp
from calibration.recording import Marker
from models.errors import WorkloadError
from monitor.apps.study.ratings import TLX_SCALES, Ratings

TLX = dict.fromkeys(TLX_SCALES, 50)


@pytest.fixture
def sent():
    return []


@pytest.fixture
def ratings(sent):
    conditions = [{"name": "A"}, {"name": "B"}]
    return Ratings(SetUp(conditions=conditions, ignore=["key*"], isa_every_seconds=30), sent.append)


def mark(ratings, *labels, kind=""):
    for label in labels:
        ratings.take_marker(Marker(0, 0, label, kind))


def test_isa_is_asked_only_in_a_block_and_a_missed_one_is_logged(ratings, sent):
    ratings.advance(100)
    mark(ratings, "A", "key 1")
    mark(ratings, "B", kind="trial")
    ratings.advance(129)
    assert ratings.questions == {"isa": None, "tlx": None}
    ratings.advance(130)
    first = ratings.questions["isa"]
    ratings.answer(first, {"isa": 3})
    ratings.answer(first, {"isa": 5})
    ratings.advance(160)
    late = ratings.questions["isa"]
    ratings.advance(170)
    ratings.answer(late, {"isa": 1})
    assert sent == [
        {"command": "values", "values": {"isa": 3}},
        {"command": "trial", "label": "isa/missed"},
    ]


def test_a_tlx_stays_open_until_the_next_block_ends(ratings, sent):
    mark(ratings, "A", "end", "B")
    of_a = ratings.questions["tlx"]
    assert of_a
    mark(ratings, "end")
    ratings.answer(of_a, TLX)
    assert [command["command"] for command in sent] == ["note"]
    with pytest.raises(WorkloadError, match="tlx_effort"):
        ratings.answer(ratings.questions["tlx"], {"tlx_mental": 5})
    ratings.answer(ratings.questions["tlx"], TLX)
    assert (sent[-1]["values"], ratings.done) == (TLX, ["A", "B"])


def test_neither_a_rest_nor_an_aborted_block_is_rated(ratings):
    mark(ratings, "baseline", "end", "A")
    mark(ratings, "end", kind="abort")
    assert (ratings.questions["tlx"], ratings.done) == (None, [])
