import numpy as np
import pytest

from models.decoding.smoothing import Smoother


def smoothed(shares, hysteresis=0.2):
    smoother = Smoother(2, 3.0, hysteresis)
    return [smoother.update(np.array([1 - p, p]), n / 2) for n, p in enumerate(shares)]


@pytest.mark.parametrize("certainty", [0.55, 0.95])
def test_the_level_follows_a_real_change_however_cautious_the_model(certainty):
    indices, levels = zip(*smoothed([1 - certainty] * 20 + [certainty] * 20), strict=True)
    assert 22 <= levels.index(1) <= 28
    assert list(indices[20:]) == sorted(indices[20:])


def test_hysteresis_holds_the_level_of_a_wavering_signal():
    wavering = [0.3, 0.7] * 30
    assert {level for _, level in smoothed(wavering)} == {0}
    assert {level for _, level in smoothed(wavering, hysteresis=0)} == {0, 1}


def test_the_index_covers_63_percent_of_a_step_in_the_smoothing_time():
    index, _ = smoothed([0.0] * 60 + [1.0] * 6)[-1]
    assert index == pytest.approx(0.632, abs=0.001)
