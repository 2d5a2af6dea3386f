"""Real gestures and another real head, which the model was never trained on."""

from itertools import pairwise

import numpy as np
import pytest

from calibration.readers import open_recording
from tests.support.eeg import nback_model, readings_of


def samples_of(path, start, stop):
    return np.array(open_recording(path).read(128 * start, 128 * stop), float)


@pytest.mark.parametrize(("person", "least", "most"), [("p1", 0, 0.15), ("p2", 0.8, 1)])
def test_only_another_head_is_unfamiliar(shared_data, person, least, most):
    samples = samples_of(shared_data / "nback" / f"{person}_run3.edf", 20, 120)
    readings = readings_of(samples, model=nback_model(shared_data))
    assert least <= np.mean(["unfamiliar" in reading.warnings for reading in readings]) <= most


@pytest.mark.parametrize("gesture", ["eyebrows", "hardblink", "scrunch", "smile"])
def test_a_lasting_gesture_gives_no_level(shared_data, gesture):
    model = nback_model(shared_data)
    samples = samples_of(shared_data / "nback" / "p1_run3.edf", 135, 160)
    added = samples_of(shared_data / "face" / f"{gesture}.edf", 0, 25)
    assert all(reading.level for reading in readings_of(samples, model=model))
    disturbed = readings_of(samples + added, model=model)
    assert np.mean([reading.level is None for reading in disturbed]) > 0.9
    assert "the face" in disturbed[-1].reason


@pytest.mark.parametrize("gesture", ["lookleft", "lookright"])
def test_real_glances_do_not_pass_for_another_head(shared_data, gesture):
    """The glances are another person's, at a fifth of their size, which is that of wide gaze."""
    samples = samples_of(shared_data / "nback" / "p1_run3.edf", 135, 160)
    added = samples_of(shared_data / "face" / f"{gesture}.edf", 0, 25) / 5
    readings = readings_of(samples + added, model=nback_model(shared_data))
    assert np.mean([bool(reading.level) and not reading.warnings for reading in readings]) > 0.9


@pytest.mark.parametrize("microvolts", [100, 200])
def test_a_burst_that_asr_repairs_keeps_its_level_and_moves_the_index_little(
    shared_data, microvolts
):
    model, random = nback_model(shared_data), np.random.default_rng(0)
    samples = samples_of(shared_data / "nback" / "p1_run3.edf", 20, 40)
    plain = readings_of(samples, model=model)
    samples[:, 1280:1344] += microvolts * random.normal(size=(14, 1)) * random.normal(size=64)
    burst = readings_of(samples, model=model)
    assert max(reading.repaired for reading in burst) > 0.9
    assert all(reading.level for reading in burst)
    # Repaired windows count for little, so the index may stay where it was before the burst.
    before = next(one for one, later in pairwise(burst) if later.repaired).index
    for one, other in zip(plain, burst, strict=True):
        if other.repaired > 0.5:
            assert other.probabilities == pytest.approx(one.probabilities, abs=0.15)
            assert min(abs(other.index - index) for index in (before, one.index)) < 0.15
