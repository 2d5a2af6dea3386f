import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.readers.spool import Spool
from calibration.readers.timing import analyse, usual_rate

SAMPLES = np.arange(7500)
STEADY = 1.7e9 + SAMPLES / 250


def timing_of(times):
    spool = Spool(1, np.float64)
    spool.append(times)
    return analyse(spool)


def stalled():
    times = STEADY.copy()
    times[3000:3300] = times[3300]
    return times


def with_outlier(value):
    return np.where(SAMPLES == 4000, value, STEADY)


@pytest.mark.parametrize(
    "times",
    [
        STEADY + np.random.default_rng(0).normal(0, 0.03, len(STEADY)),
        1.7e9 + np.ceil(SAMPLES / 120) * 120 / 250,
        np.floor(STEADY),
        stalled(),
        with_outlier(0),
        with_outlier(np.nan),
        1.7e9 + SAMPLES / 232,
    ],
    ids=["jitter", "bursts", "whole seconds", "stall", "zero", "missing", "slow clock"],
)
def test_untidy_timestamps_make_no_gaps(times):
    assert timing_of(times).gaps == ()


@given(
    at=st.integers(300, 7200),
    seconds=st.floats(0.3, 1e5),
    sign=st.sampled_from([1, -1]),
    burst=st.integers(1, 20),
)
def test_a_jump_either_way_is_one_gap_and_leaves_the_rate_alone(at, seconds, sign, burst):
    at -= at % burst
    times = 1.7e9 + (SAMPLES // burst) * burst / 250 + sign * seconds * (at <= SAMPLES)
    timing = timing_of(times)
    assert timing.gaps == (at,)
    assert usual_rate(timing.rate) == 250


def test_gaps_are_found_all_through_a_long_recording():
    gaps = (1000, 2**16, 2**16 + 600, 150_000)
    samples = np.arange(200_000)
    assert timing_of(samples / 500 + 0.5 * np.searchsorted(gaps, samples, "right")).gaps == gaps


@pytest.mark.parametrize("times", [np.full(1000, 1.6e9), np.floor(STEADY[:2000]), STEADY[:1]])
def test_timestamps_too_coarse_for_a_rate_give_none(times):
    assert timing_of(times).rate is None
