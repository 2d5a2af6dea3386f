import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.session.protocols import load_protocol
from calibration.session.trials import (
    LETTERS,
    PLACES,
    Trial,
    block_order,
    follows_time,
    is_correct,
    make_trials,
    rest_places,
)


@given(st.integers(2, 4), st.integers(3, 8), st.integers())
def test_no_level_comes_earlier_than_another(n_levels, repetitions, seed):
    levels = list("abcd")[:n_levels]
    order = block_order(levels, repetitions, random.Random(seed))
    rounds = [order[first : first + n_levels] for first in range(0, len(order), n_levels)]
    assert [sorted(one) for one in rounds] == [levels] * repetitions
    sums = [sum(place for place, seen in enumerate(order) if seen == level) for level in levels]
    exact_balance_exists = repetitions * (n_levels - 1) % 2 == 0
    assert max(sums) - min(sums) == (0 if exact_balance_exists else 1)


@given(st.integers(2, 4), st.integers(2, 8), st.integers())
def test_no_planned_order_is_confounded_with_time(n_levels, repetitions, seed):
    order = block_order(list("abcd")[:n_levels], repetitions, random.Random(seed))
    assert not follows_time(order)
    assert follows_time(sorted(order))


@given(st.integers(2, 4), st.integers(3, 8), st.data())
def test_any_number_of_rests_finds_places_between_the_blocks(n_levels, repetitions, data):
    order = block_order(
        list("abcd")[:n_levels], repetitions, data.draw(st.randoms(use_true_random=True))
    )
    n_rests = data.draw(st.integers(0, len(order) - 1))
    places = rest_places(order, n_rests)
    assert len(set(places)) == n_rests
    assert all(0 < place < len(order) for place in places)


def test_the_order_differs_between_sessions():
    assert len({tuple(block_order("abc", 3, random.Random(seed))) for seed in range(20)}) > 3


@given(st.sampled_from(["default", "spatial"]), st.integers(0, 3), st.integers())
def test_a_fifth_of_the_trials_match_and_none_by_accident(name, n, seed):
    protocol = load_protocol(name, "0,1,2,3")
    items = LETTERS if name == "default" else PLACES
    trials = make_trials(protocol, list(protocol.levels)[n], 40, random.Random(seed))
    shown = [trial.stimulus for trial in trials]
    earlier = [None] * n + shown if n else [items[0]] * 20
    assert [trial.target for trial in trials] == [shown[i] == earlier[i] for i in range(20)]
    assert sum(trial.target for trial in trials) == 4
    assert set(shown) <= set(items)
    assert len(items) == 5


@pytest.mark.parametrize(
    ("target", "answer", "right"),
    [
        (True, "match", True),
        (False, "no-match", True),
        (True, "no-match", False),
        (False, None, False),
    ],
)
def test_an_n_back_answer_is_scored(target, answer, right):
    assert is_correct(load_protocol("quick"), "high", Trial("X", target), answer) is right


@pytest.mark.parametrize(
    ("level", "answer", "right"),
    [
        ("high", "879", True),
        ("high", "880", False),
        ("high", "900", False),
        ("high", "907", False),
        ("high", "4", False),  # on the series, but out of anyone's reach in ten seconds
        ("high", None, False),
        ("low", "900", True),
        ("low", "893", False),
    ],
)
def test_a_subtraction_is_scored(level, answer, right):
    assert is_correct(load_protocol("subtraction"), level, Trial("900"), answer) is right
