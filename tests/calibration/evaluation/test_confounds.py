import pytest

from calibration.evaluation.confounds import time_order, time_order_warnings
from tests.support.blocks import block_at


@pytest.mark.parametrize(
    ("order", "warns"), [("aaabbb", True), ("abbaab", False), ("ababab", False)]
)
def test_levels_in_time_order_are_warned_of(order, warns):
    assert bool(time_order_warnings([block_at(*pair) for pair in enumerate(order)])) == warns


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        (["aaabbb"], "confounded"),
        (["a", "a", "a", "b", "b", "b"], "confounded"),
        (["ab", "ab", "ab"], "fixed"),
        (["a", "b", "b", "a"], "fixed"),
        (["ab", "ba", "ab"], "mixed"),
        (["abbaab"], "mixed"),
    ],
)
def test_the_order_of_the_levels_is_named(runs, expected):
    blocks = [block_at(*pair, run=str(n)) for n, run in enumerate(runs) for pair in enumerate(run)]
    assert time_order(blocks) == expected
