import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.experiment.multitask.script import (
    DIFFICULTIES,
    FAULT_SECONDS,
    ISA_SECONDS,
    MOST_FAULTS_PER_MINUTE,
    Rates,
    make_script,
)


@given(
    st.floats(0.1, MOST_FAULTS_PER_MINUTE) | st.just(MOST_FAULTS_PER_MINUTE),
    st.floats(12, 900),
    st.floats(12, 200),
    st.integers(),
)
def test_every_fault_and_rating_has_its_full_time(rate, seconds, every, seed):
    script = make_script(Rates(0.3, rate), seconds, random.Random(seed), isa_every_seconds=every)
    onsets = [fault.onset for fault in script.faults]
    assert onsets == sorted(onsets)
    assert onsets[0] > 0 and onsets[-1] <= seconds - FAULT_SECONDS
    for gauge in range(4):
        own = [fault.onset for fault in script.faults if fault.gauge == gauge]
        assert all(later - one > FAULT_SECONDS for one, later in itertools.pairwise(own))
    assert script.isa_onsets[0] > 0
    for one, later in itertools.pairwise([*script.isa_onsets, seconds]):
        assert later - one >= ISA_SECONDS - 1e-9


@pytest.mark.parametrize("rates", DIFFICULTIES.values())
def test_the_script_has_the_rates_that_were_asked_for(rates):
    script = make_script(rates, 3600, random.Random(1))
    assert len(script.faults) / 60 == pytest.approx(rates.faults_per_minute, rel=0.01)
    assert {fault.gauge for fault in script.faults} == {0, 1, 2, 3}
    times = np.arange(0, 3600, 0.02)
    drift = [
        sum(w.amplitude * np.sin(2 * np.pi * w.hz * times + w.phase) for w in axis)
        for axis in script.waves
    ]
    speeds = np.hypot(*np.diff(drift)) / 0.02
    assert np.sqrt(np.mean(speeds**2)) == pytest.approx(rates.drift_speed, rel=0.02)
