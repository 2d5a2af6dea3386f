import numpy as np
import pytest

from models.cleaning.conditioning import Frame
from models.cleaning.quality import QualityJudge
from models.reading import CLIPPED, FLAT, MAINS, NOISY


def judged(amplitudes, typical=None, mains=1.0, raw=0):
    """The faults and quality after a frame of white noise for each row of `amplitudes`."""
    random, judge = np.random.default_rng(0), QualityJudge(4, typical)
    for row in np.array(amplitudes, float):
        samples = random.normal(size=(len(row), 64)) * row[:, None]
        ones = np.ones(len(row), int)
        found = judge.judge(Frame(samples, raw * ones, mains * ones, 0))
    return found


def test_each_lasting_fault_is_named_and_lowers_the_quality():
    mains, raw = np.array([1, 1, 1, 5000, 1]), np.array([0, 0, 0, 0, CLIPPED])
    faults, quality = judged([[10, 0.01, 400, 10, 10]] * 4, mains=mains, raw=raw)
    assert faults.tolist() == [0, FLAT, NOISY, MAINS, CLIPPED]
    assert quality[0] > 0.9 and quality[1:].max() <= 0.4


@pytest.mark.parametrize(
    ("amplitudes", "fault"),
    [([10, 10, 400, 400], 0), ([10, 400, 400, 400], NOISY), ([10, 10, 10, 3000], NOISY)],
)
def test_a_burst_is_a_fault_only_if_it_lasts_or_is_beyond_repair(amplitudes, fault):
    assert judged(np.transpose([amplitudes]))[0].tolist() == [fault]


@pytest.mark.parametrize(("amplitude", "fault"), [(2, FLAT), (40, NOISY)])
def test_a_change_from_calibration_is_a_fault_only_on_most_channels(amplitude, fault):
    typical = np.full((2, 5), 10.0)
    assert judged([[amplitude] * 4 + [10]] * 4, typical)[0].tolist() == [fault] * 4 + [0]
    assert not judged([[amplitude] * 2 + [10] * 3] * 4, typical)[0].any()
    assert not judged([[amplitude] * 4 + [10]] * 4)[0].any()
