import numpy as np
import pytest

from models.cleaning.conditioning import Frame
from models.cleaning.quality import QualityJudge, measure_frames
from models.reading import FLAT, MAINS, NOISY


@pytest.mark.parametrize("typical", [None, np.full((2, 5), 10.0)])
def test_judging_all_frames_at_once_finds_what_a_live_run_finds(typical):
    random = np.random.default_rng(0)
    loudness = random.choice([0.01, 2, 10, 10, 50, 400, 3000], (100, 1, 1)).repeat(2, axis=0)
    samples = random.normal(size=(200, 5, 64)) * loudness * random.lognormal(0, 1, (200, 5, 1))
    mains = random.choice([1.0, 5000.0], (200, 5), p=[0.6, 0.4])
    raw = (random.random((200, 5)) < 0.01) * FLAT
    judge = QualityJudge(4, typical)
    one_by_one = [judge.judge(Frame(*b, 0))[0] for b in zip(samples, raw, mains, strict=True)]
    assert set(np.ravel(one_by_one)) == {0, MAINS, NOISY, FLAT}
    np.testing.assert_array_equal(judge.judge_all(measure_frames(samples, mains), raw), one_by_one)
