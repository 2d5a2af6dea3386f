import json
import time

import pytest

from monitor.head_layout import head_layout
from monitor.web.dashboard.store import Cursor, OperatorStore
from tests.support.dashboard import measures, reading, signal, state


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


def shown(store, name="a"):
    return store.detail(name, Cursor())[0]["operator"]


def ages(clock, deliveries):
    """The age shown after each reading, given as (when it was stamped, when it arrived)."""
    store, start, found = OperatorStore(clock=clock), time.time(), []
    for stamp, clock.now in deliveries:
        store.take("a", "reading", reading(time=start + stamp))
        found.append(shown(store)["age"])
    return found


def test_a_reading_ages_while_no_other_comes(clock):
    store = OperatorStore(clock=clock)
    store.take("a", "reading", reading(time=time.time() + 3600))
    clock.now += 7
    assert (shown(store)["age"], shown(store)["stale_after"]) == (7, 3)


def test_readings_stay_old_for_as_long_as_they_sit_in_a_queue(clock):
    queued = [(second, second + 20) for second in range(1, 100)]
    *late, caught_up = ages(clock, [(0, 0), *queued, (120, 120)])[1:]
    assert min(late) > 19
    assert caught_up == 0


def test_a_backlog_is_old_from_its_first_reading(clock):
    assert min(ages(clock, [(second - 600, second / 50) for second in range(500)])) > 100


@pytest.mark.parametrize("before", [[], [(0, 0)]], ids=["slow", "set back"])
def test_a_sender_whose_clock_is_behind_soon_becomes_current(clock, before):
    found = ages(clock, [*before, *((second - 3600, second) for second in range(1, 6))])
    assert found[len(before)] > 3000
    assert found[-1] == 0


def test_clocks_that_drift_apart_over_days_do_not_age_the_readings(clock):
    assert ages(clock, [(hour * 3599.5, hour * 3600) for hour in range(72)])[-1] == 0


def test_a_recipe_with_a_long_hop_is_given_longer(clock):
    store = OperatorStore(clock=clock)
    for seq in range(3):
        store.take("a", "reading", reading(seq=seq, elapsed=4.0 * seq))
    assert shown(store)["stale_after"] == 10


@pytest.mark.parametrize("status", ["offline", "no_signal"])
def test_a_state_without_a_level_takes_the_level_away(status):
    store = OperatorStore()
    store.take("a", "reading", reading())
    store.take("a", "state", state(status=status))
    assert (shown(store)["level"], shown(store)["probabilities"]) == (None, None)
    assert shown(store)["offline"] is (status == "offline")


def test_a_retained_state_alone_gives_no_level():
    store = OperatorStore()
    store.take("a", "state", state(level="high"))
    assert (shown(store)["level"], shown(store)["age"]) == (None, None)


def test_history_stays_within_its_budget_as_operators_join():
    store = OperatorStore(history_bytes=120_000)
    for operator in range(3):
        for seq in range(5000):
            store.take(str(operator), "reading", reading(seq=seq))
    kept = [store.history(str(operator)) for operator in range(3)]
    assert 60_000 < sum(history.n_bytes for history in kept) <= 120_000
    for history in kept:
        numbers = [json.loads(entry)[1]["seq"] for entry in history]
        assert 500 < len(numbers) < 5000
        assert numbers == list(range(5000 - len(numbers), 5000))
        assert history.latest(300) == list(history)[-300:]


def test_a_newcomer_replaces_a_silent_operator_but_never_a_live_one(clock):
    store = OperatorStore(max_operators=2, clock=clock)
    for name in "abc":
        store.take(name, "reading", reading())
    assert store.overview(Cursor())["names"] == ["a", "b"]
    assert "follows 2 operators" in store.notice
    clock.now += 120
    for name in "ac":
        store.take(name, "reading", reading())
    assert store.overview(Cursor())["names"] == ["a", "c"]
    assert store.notice is None


def test_a_cursor_gets_only_what_changed():
    store, overview, detail = OperatorStore(), Cursor(), Cursor()
    for name in "ab":
        store.take(name, "reading", reading())
    assert len(store.overview(overview)["operators"]) == 2
    assert len(store.detail("b", detail)[1]) == 1
    store.take("b", "reading", reading(seq=1))
    update = store.overview(overview)
    assert ([one["name"] for one in update["operators"]], update["names"]) == (["b"], None)
    assert [json.loads(entry)[1]["seq"] for entry in store.detail("b", detail)[1]] == [1]
    assert store.detail("b", detail)[1] == []


def test_rhythms_come_from_the_working_electrodes_of_their_region():
    store = OperatorStore()
    message = signal(["Fz", "F3", "O1"], F3="noisy")
    message["bands"] = {"theta": [10.0, 900.0, 1.0], "alpha": [2.0, 900.0, 40.0]}
    store.take("a", "signal", message)
    rhythms = json.loads(store.history("a").latest(1)[0])[1]
    assert (rhythms["theta"], rhythms["alpha"]) == (10, 40)


def test_rhythms_are_the_standard_measures_for_as_long_as_a_monitor_sends_them():
    store = OperatorStore()
    store.take("a", "state", state(instance="new"))
    store.take("a", "measures", measures(frontal_theta=5.0, parietal_alpha=None))
    store.take("a", "signal", signal())
    store.take("a", "state", state(instance="of the first release"))
    store.take("a", "signal", signal())
    rows = [json.loads(entry)[1] for entry in store.history("a")]
    assert [(row["theta"], row["alpha"]) for row in rows] == [(5, None), (12, 30)]
    assert shown(store)["measures"] is None


def test_the_trend_averages_each_step_and_keeps_gaps(clock):
    store = OperatorStore(clock=clock)
    for clock.now, index in [(300, 0.2), (301, 0.4), (303, None), (309, 0.9)]:
        store.take("a", "reading", reading(index=index, status="ok" if index else "poor_signal"))
    assert shown(store)["trend"][-5:] == [None, 30, None, None, 90]
    clock.now += 3600
    store.take("a", "reading", reading(index=0.5))
    assert [value for value in shown(store)["trend"] if value] == [50]


def test_a_warning_shows_at_once_and_for_as_long_as_the_state_holds_it():
    store = OperatorStore()
    store.take("a", "reading", reading(warnings=["muscle"]))
    assert shown(store)["warnings"] == ["muscle"]
    store.take("a", "state", state(warnings=["muscle"]))
    store.take("a", "reading", reading(warnings=[]))
    assert shown(store)["warnings"] == ["muscle"]
    store.take("a", "state", state(warnings=[]))
    assert shown(store)["warnings"] == []


def test_named_electrodes_sit_on_the_head_and_others_under_it():
    layout = head_layout(("Fpz", "T7", "Cz", "Aux"))
    assert layout["head"]
    assert layout["places"][:3] == [[0, 0.8], [-0.8, 0], [0, 0]]
    assert layout["places"][3][1] < -1.1


def test_unnamed_channels_get_a_grid_and_no_head():
    layout = head_layout(tuple(f"Ch{number}" for number in range(8)))
    assert not layout["head"]
    assert len(set(map(tuple, layout["places"]))) == 8
