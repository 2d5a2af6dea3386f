import json
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.automation import decide
from models.errors import WorkloadError
from models.reading import Reading
from monitor.automation import Automation, Policy, replay
from tests.support.eeg import simulated_model

POLICY = Policy(
    assist_above=0.7, engage_below=0.2, hysteresis=0.1, dwell_seconds=2, cooldown_seconds=10
)
LEVELS = ("low", "high")


def readings(*stretches, start=0.0):
    """Two a second for each (index or status, seconds)."""
    values = [value for value, seconds in stretches for _ in range(round(seconds * 2))]
    return [
        Reading(elapsed=start + n / 2, status=value, model="m")
        if isinstance(value, str)
        else Reading(
            elapsed=start + n / 2, status="ok", index=value, level=LEVELS[value > 0.5], model="m"
        )
        for n, value in enumerate(values, start=1)
    ]


def changes(*stretches, policy=POLICY):
    return [(c.elapsed, c.state) for c in replay(policy, readings(*stretches), LEVELS).changes]


def test_each_state_is_given_once_the_index_has_dwelt_there():
    assert changes((0.5, 20), (0.9, 20), (0.1, 20)) == [
        (2.5, "normal"),
        (22.5, "assist"),
        (42.5, "engage"),
    ]


def test_a_spike_shorter_than_the_dwell_time_switches_nothing():
    assert changes((0.5, 10), (0.95, 2), (0.5, 1), (0.95, 2), (0.5, 10)) == [(2.5, "normal")]


@pytest.mark.parametrize(
    ("enter", "inside", "outside", "state"),
    [(0.8, 0.65, 0.55, "assist"), (0.1, 0.25, 0.35, "engage")],
)
def test_a_state_ends_only_beyond_the_hysteresis(enter, inside, outside, state):
    assert changes((enter, 10), (inside, 30), (outside, 10)) == [(2.5, state), (42.5, "normal")]
    assert changes((inside, 30)) == [(2.5, "normal")]


def test_the_cooldown_delays_the_next_switch():
    assert changes((0.9, 3), (0.4, 20)) == [(2.5, "assist"), (12.5, "normal")]


@pytest.mark.parametrize("status", ["poor_signal", "no_signal", "baseline"])
def test_any_reading_without_a_level_gives_unknown_at_once(status):
    assert changes((0.9, 3), (status, 0.5), (0.9, 5)) == [
        (2.5, "assist"),
        (3.5, "unknown"),
        (6.0, "assist"),
    ]


def test_a_dropout_is_no_way_round_the_cooldown():
    assert changes((0.9, 3), ("poor_signal", 1), (0.1, 20))[-1] == (12.5, "engage")


def test_an_index_hovering_at_a_threshold_does_not_stay_unknown():
    assert changes(*[(0.71, 0.5), (0.69, 0.5)] * 10) == [(3.0, "normal")]


def test_engage_can_be_turned_off():
    assert changes((0.0, 20), policy=Policy(engage_below=0)) == [(3.5, "normal")]


def test_an_override_holds_through_a_lost_signal_until_it_is_lifted():
    automation = Automation(POLICY)
    automation.override("normal")
    decisions = [automation.update(r) for r in readings(("no_signal", 2), (0.9, 5))]
    assert {(d.state, d.override) for d in decisions} == {("normal", True)}
    automation.override(None)
    assert (automation.decision.state, automation.decision.override) == ("assist", False)
    assert "above 0.70" in automation.decision.reason


def test_replay_counts_switches_but_not_dropouts():
    stretches = (0.5, 20), (0.9, 10), ("poor_signal", 5), (0.9, 10), (0.5, 15)
    result = replay(POLICY, readings(*stretches), LEVELS)
    summary = json.loads(json.dumps(result.to_dict()))
    assert (summary["switches"], summary["seconds"], summary["switches_per_minute"]) == (2, 60, 2)
    assert summary["seconds_at_level"] == {"low": 35, "high": 20}
    assert "Switches: 2 in 60 s (2.00 a minute)" in result.text()


def test_replay_takes_skipped_windows_as_the_lost_signal_that_they_were_live():
    with_gap = readings((0.9, 5)) + readings((0.9, 5), start=6.5)
    states = [change.state for change in replay(POLICY, with_gap, LEVELS).changes]
    assert states == ["assist", "unknown", "assist"]


def test_replay_starts_afresh_with_each_file():
    result = replay(POLICY, readings((0.9, 5)) + readings((0.1, 5)), LEVELS)
    assert [(c.elapsed, c.state) for c in result.changes] == [(2.5, "assist"), (2.5, "engage")]
    assert result.switches == 0


def test_replay_of_nothing():
    assert "Switches: 0 in 0 s" in replay(POLICY, [], LEVELS).text()


@pytest.mark.parametrize(
    ("inside", "state", "hover"), [(0.1, "engage", (0.69, 0.71)), (0.9, "assist", (0.19, 0.21))]
)
def test_a_state_ends_though_the_index_hovers_at_the_far_threshold(inside, state, hover):
    hovering = [(index, 0.5) for index in hover] * 20
    assert changes((inside, 20), *hovering) == [(2.5, state), (22.5, "normal")]


@pytest.mark.parametrize(
    ("status", "words"), [("ok", "not yet"), ("baseline", "baseline"), ("no_model", "no model")]
)
def test_the_reason_for_unknown_is_the_present_one(status, words):
    stretches = (0.9, 5), ("no_signal", 1), (0.9 if status == "ok" else status, 0.5)
    *_, (_, decision) = decide(POLICY, readings(*stretches))
    assert decision.state == "unknown"
    assert words in decision.reason and "no signal" not in decision.reason


def judged(verdict):
    model = simulated_model()
    return replace(model, held_out=replace(model.held_out, verdict=verdict))


def test_a_model_no_better_than_chance_drives_nothing_but_a_person_can():
    automation = Automation(POLICY, judged("chance"))
    decisions = {automation.update(one) for one in readings(("baseline", 2), (0.9, 20))}
    assert [(d.state, "no better than chance" in d.reason) for d in decisions] == [
        ("unknown", True)
    ]
    automation.override("assist")
    assert automation.update(readings((0.1, 1))[0]).state == "assist"
    result = replay(POLICY, readings((0.9, 20)), LEVELS, judged("chance"))
    assert result.seconds_in_state["unknown"] == 20
    assert result.text().count("no better than chance") == 1


@pytest.mark.parametrize(
    ("verdict", "allowed"), [("chance", True), ("weak", False), ("unknown", False)]
)
def test_any_other_model_or_an_allowed_one_drives_the_automation(verdict, allowed):
    policy = Policy(allow_chance_model=allowed)
    result = replay(policy, readings((0.9, 20)), LEVELS, judged(verdict))
    assert [change.state for change in result.changes] == ["assist"]


VALUES = st.sampled_from([0.0, 0.19, 0.25, 0.5, 0.65, 0.71, 1.0, "poor_signal"])
# A pattern of one to three values, repeated: a steady index, or one that hovers.
PATTERNS = st.tuples(st.lists(VALUES, min_size=1, max_size=3), st.integers(1, 14))
HISTORIES = st.lists(PATTERNS, min_size=2, max_size=8).map(
    lambda patterns: [value for values, times in patterns for value in values * times]
)


def states_for(values, dwell, cooldown):
    """The state after each value. `dwell` and `cooldown` count readings."""
    policy = Policy(0.7, 0.2, 0.1, dwell / 2, cooldown / 2)
    steps = decide(policy, readings(*((value, 0.5) for value in values)))
    return [decision.state for _, decision in steps]


@settings(max_examples=100)
@given(HISTORIES, st.integers(0, 6), st.integers(0, 12))
def test_no_state_is_given_without_cause_or_too_soon(values, dwell, cooldown):
    states = states_for(values, dwell, cooldown)
    for n, (before, state) in enumerate(pairwise(["unknown", *states])):
        recent = values[max(0, n - dwell) : n + 1]
        assert state == "unknown" or values[n] != "poor_signal"
        if state not in (before, "unknown"):
            assert n >= dwell and "poor_signal" not in recent
            assert state != "assist" or min(recent) > 0.6
            assert state != "engage" or max(recent) < 0.3
            assert before != "assist" or max(recent) < 0.6
            assert before != "engage" or min(recent) > 0.3
    known = [(n, state) for n, state in enumerate(states) if state != "unknown"]
    switches = [n for (_, before), (n, state) in pairwise(known) if state != before]
    assert all(later - earlier >= cooldown for earlier, later in pairwise(switches))


@settings(max_examples=100)
@given(HISTORIES, st.integers(0, 6), st.integers(0, 12))
def test_no_state_outlasts_its_cause(values, dwell, cooldown):
    states = states_for(values, dwell, cooldown)
    for n, state in enumerate(states):
        recent = values[max(0, n - dwell) : n + 1]
        has_cooled_down = n >= cooldown and set(states[n - cooldown : n + 1]) == {state}
        if has_cooled_down and "poor_signal" not in recent:
            assert state != "assist" or max(recent) > 0.6
            assert state != "engage" or min(recent) < 0.3
            assert state != "normal" or (min(recent) < 0.7 and max(recent) > 0.2)
        longest = 2 * dwell + cooldown
        if n >= longest and "poor_signal" not in values[n - longest : n + 1]:
            assert state != "unknown"


@pytest.mark.parametrize(
    "mistake",
    [
        {"assist_above": 70},
        {"dwell_seconds": -1},
        {"hysteresis": float("nan")},
        {"engage_below": 0.65},
        {"dwell_seconds": "3"},
        {"allow_chance_model": "no"},
    ],
)
def test_an_impossible_policy_is_refused_by_name(mistake):
    with pytest.raises(WorkloadError, match=f"policy.{next(iter(mistake))}"):
        Policy(**mistake)
