import json
from dataclasses import asdict, replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration import open_recording
from models.automation import UNFAMILIAR_REASON, decide
from models.errors import WorkloadError
from models.model import LiveFigures
from models.reading import Reading
from monitor.automation import Automation, Policy, replay
from tests.support.eeg import nback_model, readings_of, simulated_model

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


REST_THEN_WORK = (0.1, 4), (0.9, 20)


def test_by_default_only_the_dwell_time_delays_assist():
    assert changes(*REST_THEN_WORK, policy=Policy()) == [(3.5, "engage"), (7.5, "assist")]
    assert changes((0.9, 4), (0.5, 20), policy=Policy()) == [(3.5, "assist"), (13.5, "normal")]


@pytest.mark.parametrize(
    ("policy", "seconds"),
    [
        (Policy(cooldown_seconds=10), 13.5),
        (Policy(cooldown_delays_assist=True), 13.5),
        (replace(Policy(), cooldown_seconds=12), 15.5),
        (replace(Policy(), hysteresis=0.2), 7.5),
    ],
)
def test_a_cooldown_that_is_given_delays_assist_also_in_a_stored_policy(policy, seconds):
    stored = Policy(**json.loads(json.dumps(asdict(policy))))
    assert stored == policy
    assert changes(*REST_THEN_WORK, policy=stored)[-1] == (seconds, "assist")


def test_assist_lasts_its_minimum_time_and_no_other_state_does():
    policy = replace(POLICY, min_assist_seconds=30)
    assert changes((0.9, 3), (0.5, 40), policy=policy) == [(2.5, "assist"), (32.5, "normal")]
    assert changes((0.9, 40), (0.5, 9), policy=policy) == [(2.5, "assist"), (42.5, "normal")]
    assert changes((0.1, 3), (0.5, 40), policy=policy) == [(2.5, "engage"), (12.5, "normal")]


def test_a_dropout_interrupts_the_minimum_time_but_neither_ends_nor_restarts_it():
    policy = replace(POLICY, min_assist_seconds=30)
    assert changes((0.9, 3), ("poor_signal", 2), (0.5, 40), policy=policy) == [
        (2.5, "assist"),
        (3.5, "unknown"),
        (7.5, "assist"),
        (32.5, "normal"),
    ]


def warned(*stretches, policy=POLICY):
    """The changes for each (index or status, seconds, whether it is unfamiliar)."""
    made = []
    for value, seconds, is_unfamiliar in stretches:
        own = readings((value, seconds), start=len(made) / 2)
        made += [replace(each, warnings=("unfamiliar",) * is_unfamiliar) for each in own]
    return replay(policy, made, LEVELS).changes


def test_a_lasting_unfamiliar_signal_gives_unknown_until_it_has_been_familiar_as_long():
    found = warned((0.9, 10, False), (0.9, 30, True), (0.9, 20, False))
    assert [(c.elapsed, c.state) for c in found] == [
        (2.5, "assist"),
        (20, "unknown"),
        (52, "assist"),
    ]
    assert "whose model" in found[1].reason


def test_a_short_warning_or_an_allowed_one_changes_nothing():
    assert len(warned(*[(0.9, 10, False), (0.9, 8, True)] * 3)) == 1
    assert len(warned((0.9, 60, True), policy=Policy(allow_unfamiliar=True))) == 1


@pytest.mark.parametrize("between", [(0.9, 4, False), ("poor_signal", 30, False)])
def test_another_head_found_in_the_baseline_never_drives_the_automation(between):
    found = warned(("baseline", 20, True), between, (0.9, 20, True))
    assert {(c.state, c.reason) for c in found} == {("unknown", UNFAMILIAR_REASON)}


@pytest.mark.parametrize(("person", "least", "most"), [("p1", 0.9, 1), ("p2", 0, 0.1)])
def test_it_acts_only_on_the_head_of_its_model(shared_data, person, least, most):
    recording = open_recording(shared_data / "nback" / f"{person}_run3.edf")
    real = readings_of(recording.read(0, recording.n_samples), model=nback_model(shared_data))
    acts = [decision.state != "unknown" for _, decision in decide(Policy(), real)]
    assert least <= sum(acts) / len(acts) <= most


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


@pytest.mark.parametrize(
    ("easy", "hard", "barred"), [(0.38, 0.0, True), (0.0, 0.0, False), (0.38, 0.9, False)]
)
def test_a_stored_model_that_assisted_backwards_drives_nothing(easy, hard, barred):
    model = simulated_model()
    live = LiveFigures(0.6, {model.levels[0]: easy, model.levels[-1]: hard}, None, None, None)
    stored = replace(model, held_out=replace(model.held_out, verdict="unknown", live=live))
    assert Policy().bars(stored) == barred
    assert not Policy(allow_chance_model=True).bars(stored)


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
        {"allow_unfamiliar": "yes"},
        {"cooldown_delays_assist": 3},
        {"cooldown_seconds": None},
        {"min_assist_seconds": -1},
    ],
)
def test_an_impossible_policy_is_refused_by_name(mistake):
    with pytest.raises(WorkloadError, match=f"policy.{next(iter(mistake))}"):
        Policy(**mistake)


@pytest.mark.parametrize(("allowed", "held"), [(False, "unknown"), (True, "assist")])
@pytest.mark.parametrize("warning", ["unrecognised", "not_eeg"])
def test_an_unrecognised_head_or_no_head_gets_no_decision_meanwhile(warning, allowed, held):
    automation = Automation(Policy(allow_unfamiliar=allowed))
    states = [
        automation.update(
            Reading(elapsed=n / 2, status="ok", index=0.9, model="m", warnings=warnings)
        ).state
        for n, warnings in enumerate([(warning,)] * 16 + [()])
    ]
    assert states[-2:] == [held, "assist"]
