import json
from contextlib import suppress
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from models.errors import WorkloadError
from models.reading import Reading
from monitor.messages import Kind, encode, json_schema, parse, split_topic, topic

SCHEMAS = Path(__file__).parents[2] / "schemas"
# Listed, because Hypothesis takes seconds to build its table of all Unicode.
ODD_LETTERS = st.sampled_from([*map(chr, range(256)), *"\u2028\u202e\ufeff\uffff日🙂"])
READING = Reading(
    elapsed=2.0, status="ok", level="high", index=0.8, probabilities={"high": 1.0}, model="m"
).to_dict()


@pytest.mark.parametrize("kind", get_args(Kind))
def test_the_published_schemas_are_current(kind):
    published = json.loads((SCHEMAS / f"{kind}.schema.json").read_text(encoding="utf-8"))
    Draft202012Validator.check_schema(published)
    assert published == json_schema(kind), "run: python -m monitor.messages schemas"


def test_fields_of_a_later_release_are_passed_over():
    assert parse("reading", encode(READING | {"later": 1})) == READING


@pytest.mark.parametrize(
    "change",
    [
        {"status": "poor_signal"},
        {"index": 1.5},
        {"index": "0.5"},
        {"level": "x" * 201},
        {"bad_channels": ["Fz"] * 2000},
    ],
)
def test_the_parser_and_the_schema_both_refuse_an_impossible_reading(change):
    assert not Draft202012Validator(json_schema("reading")).is_valid(READING | change)
    with pytest.raises(WorkloadError, match="reading is not valid"):
        parse("reading", encode(READING | change))


def test_a_signal_needs_one_value_for_each_channel():
    signal = {"time": 1, "channels": ["Fz"], "quality": [1], "faults": [None], "bands": {"a": []}}
    with pytest.raises(WorkloadError, match="one value for each channel"):
        parse("signal", encode(signal))


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"\xff\xfe", "JSON"),
        (b"[" * 4000, "JSON"),
        (b'{"command": "reboot"}', "reboot"),
        (b'{"command": "baseline", "seconds": NaN}', "seconds"),
        (b'{"command": "baseline", "seconds": 1e9}', "seconds"),
        (b'{"command": "baseline", "secs": 5}', "secs"),
        (b'{"command": "marker", "label": "a\\nb"}', "label"),
        (b'{"command": "override"}', "state"),
        (b" " * 4097, "limit is 4096"),
    ],
    ids=range(9),
)
def test_a_bad_command_is_refused_with_its_cause(payload, cause):
    with pytest.raises(WorkloadError, match=cause):
        parse("command", payload)


@given(st.sampled_from(get_args(Kind)), st.binary(max_size=200))
def test_any_bytes_are_refused_plainly(kind, payload):
    with pytest.raises(WorkloadError):
        parse(kind, payload)


@pytest.mark.parametrize("operator", ["", "a/b", "../x", "+", "#", "a\x00", " a", "a\n", "x" * 65])
def test_an_operator_id_that_could_leave_its_topic_is_refused(operator):
    with pytest.raises(WorkloadError, match="operator ID"):
        topic(operator, "state")


@given(
    (st.lists(ODD_LETTERS, max_size=8) | st.lists(st.sampled_from("ab/+#$ é<"), max_size=4)).map(
        "".join
    )
)
def test_every_accepted_operator_id_is_exactly_one_topic_level(operator):
    with suppress(WorkloadError):
        name = topic(operator, "state")
        assert name.split("/") == ["workload", operator, "state"]
        assert not {"+", "#", "\0"} & set(name)
        assert split_topic(name) == (operator, "state")


@pytest.mark.parametrize("name", ["workload/a", "other/a/state", "workload/a/x", "workload//state"])
def test_foreign_topics_are_not_ours(name):
    assert split_topic(name) is None
