import pytest

from calibration.evaluation.confounds import time_order_warnings
from tests.support.blocks import block_at


@pytest.mark.parametrize(
    ("order", "warns"), [("aaabbb", True), ("abbaab", False), ("ababab", False)]
)
def test_levels_in_time_order_are_warned_of(order, warns):
    assert bool(time_order_warnings([block_at(*pair) for pair in enumerate(order)])) == warns
