import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.aid import StateSeries

RUN = StateSeries.of(
    [
        (10, "normal"),
        (20, "assist"),
        (30, "unknown"),
        (32, "assist"),
        (37, "normal"),
        (90, "assist"),
    ],
    100,
)


def test_share_episodes_and_switches():
    assert RUN.episodes == [10, 5, 10]
    assert RUN.share == 0.25
    assert RUN.switches == 3
    assert [RUN.at(t) for t in (0, 19.5, 20, 31)] == ["unknown", "normal", "assist", "unknown"]


def test_a_part_counts_from_its_start_and_cuts_the_episodes_at_its_edges():
    part = RUN.between(25, 35)
    assert part == StateSeries(((0, "assist"), (5, "unknown"), (7, "assist")), 10)
    assert (part.episodes, part.switches) == ([5, 3], 0)
    assert RUN.between(95, 200).seconds == 5
    assert RUN.between(200, 300).share == 0


def test_of_states_at_one_time_the_last_holds():
    series = StateSeries.of([(1, "assist"), (5, "unknown"), (5, "assist")], 9)
    assert series.episodes == [8]


@given(
    st.lists(st.tuples(st.integers(1, 40), st.sampled_from(["assist", "normal", "unknown"]))),
    st.text(max_size=3),
)
def test_scattering_keeps_the_share_and_each_episodes_length(steps, seed):
    states, now = [], 0.0
    for halves, state in steps:
        states.append((now, state))
        now += halves / 2
    series = StateSeries.of(states, now)
    scattered = series.scattered(seed)
    assert sorted(scattered.episodes) == pytest.approx(sorted(series.episodes))
    assert scattered.share == pytest.approx(series.share)
    assert {state for _, state in scattered.changes} <= {"assist", "normal"}


def test_scattering_repeats_with_its_seed_moves_even_one_episode_and_spares_the_baseline():
    one = StateSeries.of([(30, "normal"), (40, "assist"), (50, "normal")], 100)
    assert one.scattered("a") == one.scattered("a")
    starts = [one.scattered(str(seed)).changes[1][0] for seed in range(50)]
    assert len(set(starts)) == 50
    assert 30 <= min(starts) < 40 and 80 < max(starts) <= 90
