"""A headset that comes back after a loss, on the same real head or on another."""

import numpy as np
import pytest

from calibration import score
from models import Pipeline
from monitor import Chunk, StreamInfo
from monitor.engine.analysis import Analysis
from tests.models.decoding.test_watch import samples_of
from tests.support.eeg import nback_model, simulated_eeg, simulated_model

RATE = 128


def after_loss(shared_data, person, loss, seconds=12, **options):
    """A pipeline that has read p1, lost the signal, and then read 20 s of this person."""
    model = nback_model(shared_data)
    pipeline = Pipeline(model, model.ch_names, RATE, **options)
    pipeline.push(samples_of(shared_data / "nback" / "p1_run3.edf", 0, 60))
    if loss == "gap":
        pipeline.gap(seconds)
    else:
        microvolts = {"flat": 0, "noise": 400}[loss]
        pipeline.push(np.random.default_rng(0).normal(4200, microvolts, (14, seconds * RATE)))
    back = samples_of(shared_data / "nback" / f"{person}_run3.edf", 72, 92)
    return pipeline, [reading for reading in pipeline.push(back) if reading.level]


@pytest.mark.parametrize("loss", ["gap", "flat", "noise"])
def test_only_the_same_head_is_recognised(shared_data, loss):
    same, other = (after_loss(shared_data, person, loss)[1] for person in ("p1", "p2"))
    assert all("unrecognised" in reading.warnings for reading in other)
    waiting = ["unrecognised" in reading.warnings for reading in same]
    assert waiting == sorted(waiting, reverse=True)
    assert 10 < sum(waiting) <= 20
    assert same[-1].warnings == ("stale_baseline",)


@pytest.mark.parametrize("loss", ["gap", "flat"])
def test_a_short_loss_changes_nothing(shared_data, loss):
    assert not any(reading.warnings for reading in after_loss(shared_data, "p1", loss, 6)[1])


def test_the_check_can_be_turned_off(shared_data):
    readings = after_loss(shared_data, "p1", "gap", recognise_head=False)[1]
    assert readings
    assert not any(reading.warnings for reading in readings)


@pytest.mark.parametrize(
    ("person", "left"), [("p1", set()), ("p2", {"unrecognised", "unfamiliar"})]
)
def test_a_new_baseline_ends_the_advice_but_admits_no_other_head(shared_data, person, left):
    pipeline, _ = after_loss(shared_data, person, "gap")
    pipeline.start_baseline(10)
    last = pipeline.push(samples_of(shared_data / "nback" / f"{person}_run3.edf", 112, 128))[-1]
    assert set(last.warnings) - {"poor_baseline", "high_baseline", "muscle"} == left


@pytest.mark.parametrize(("seconds", "is_due"), [(4, False), (12, True)])
def test_a_live_run_and_score_take_a_gaps_length_from_the_timestamps(tmp_path, seconds, is_due):
    model, samples = simulated_model(), simulated_eeg(12)
    times = 1.7e9 + np.arange(12 * RATE) / RATE + seconds * (np.arange(12 * RATE) >= 8 * RATE)
    analysis = Analysis(model)
    analysis.connect(StreamInfo("eeg", model.ch_names, RATE))
    analysis.push(Chunk(samples[:, : 8 * RATE], times[: 8 * RATE]))
    analysis.gap()
    live = analysis.push(Chunk(samples[:, 8 * RATE :], times[8 * RATE :]))[0][-1][0]

    header, table = ",".join(["timestamp", *model.ch_names]), np.vstack([times, samples]).T
    np.savetxt(tmp_path / "eeg.csv", table, "%.5f", ",", header=header, comments="")
    *_, scored = score(tmp_path / "eeg.csv", model, baseline_seconds=0)
    assert [("unrecognised" in each.warnings) for each in (live, scored)] == [is_due] * 2
