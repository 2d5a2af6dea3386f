"""The default model's warnings and baseline, on simulated EEG."""

import numpy as np
import pytest
from scipy import signal

from models.errors import WorkloadError
from models.pipeline import Pipeline
from tests.support.eeg import readings_of, simulated_eeg, simulated_model

RATE = 128


def noise(seconds, band, microvolts):
    white = np.random.default_rng(0).normal(size=(14, seconds * RATE))
    made = signal.sosfilt(signal.butter(4, band, "bandpass", fs=RATE, output="sos"), white)
    return made * microvolts / made.std()


def after_baseline(rest, work):
    model = simulated_model()
    pipeline = Pipeline(model, model.ch_names, RATE)
    pipeline.start_baseline(rest.shape[1] / RATE)
    return pipeline.push(np.hstack([rest, work]))


def test_rest_reads_as_the_lowest_level_and_the_index_rises_with_the_load():
    last = [readings_of(simulated_eeg(12, load))[-1] for load in (0.0, 0.5, 0.9)]
    assert [reading.level for reading in last] == ["low", "medium", "high"]
    assert last[0].index < 0.2 < last[1].index < 0.7 < last[2].index
    assert not any(reading.warnings for reading in last)


def test_slight_muscle_is_warned_of_and_read_through():
    reading = readings_of(simulated_eeg(10, 0.9) + noise(10, (20, 43), 8))[-1]
    assert (reading.level, reading.warnings) == ("high", ("muscle",))


def test_strong_muscle_withholds_the_level_until_it_ends():
    samples = simulated_eeg(20, 0.9)
    samples[[1, 4, 9, 12], : 10 * RATE] += noise(10, (20, 43), 90)[:4]
    samples[[0, 2, 3, 13], : 10 * RATE] += noise(10, (20, 43), 15)[4:8]
    readings = readings_of(samples)
    tense = readings[14]
    assert (tense.status, tense.level, tense.index) == ("poor_signal", None, None)
    assert "muscle" in tense.reason.lower()
    assert "muscle" in tense.warnings
    assert (readings[-1].level, readings[-1].warnings) == ("high", ())


def test_a_window_with_movement_in_it_counts_for_less_in_the_index():
    model = simulated_model()
    samples = simulated_eeg(14, 0.5)
    samples[:, 8 * RATE : 10 * RATE] += noise(2, (1, 4), 12)
    _, decoder = model.stages()
    watch, weighted, unweighted = decoder.watch(), decoder.smoother(), decoder.smoother()
    expected, ignoring = [], []
    for window, elapsed in Pipeline(model, model.ch_names, RATE).windows(samples):
        finding = watch.look(window.data, window.repaired)
        if not finding.withheld:
            _, (position,) = decoder.classify(
                decoder.vectors(window.data, decoder.calibration_centres)
            )
            expected.append(weighted.update(position, elapsed, finding.weight)[0])
            ignoring.append(unweighted.update(position, elapsed)[0])
    found = [reading.index for reading in readings_of(samples) if reading.level]
    assert np.abs(np.subtract(expected, ignoring)).max() > 0.01
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_loose_electrodes_are_not_called_muscle():
    samples = simulated_eeg(10, 0.9)
    samples[:3] += noise(10, (20, 43), 90)[:3]
    reading = readings_of(samples)[-1]
    assert (reading.status, reading.warnings) == ("poor_signal", ())
    assert reading.reason.startswith("3 of 14 electrodes are bad (noisy). Check their contact")


@pytest.mark.parametrize("gain", [0.7, 1.6])
def test_gain_is_no_muscle_and_no_other_head(gain):
    reading = readings_of(simulated_eeg(16, 0.9) * gain)[-1]
    assert (reading.level, reading.warnings) == ("high", ())


def test_a_headset_worn_back_to_front_is_unfamiliar():
    turned = simulated_eeg(16, 0.5)[[6, 5, 4, 3, 2, 1, 0, 13, 12, 11, 10, 9, 8, 7]]
    assert "unfamiliar" in readings_of(turned)[-1].warnings


def test_a_short_baseline_taken_at_work_does_not_turn_high_into_low():
    assert after_baseline(simulated_eeg(4, 0.9, seed=3), simulated_eeg(10, 0.9))[-1].level == "high"


@pytest.mark.parametrize(("seconds", "load"), [(4, 0.9), (30, 0.9), (4, 0.0), (30, 0.0)])
def test_a_baseline_that_does_not_read_low_is_warned_of(seconds, load):
    last = after_baseline(simulated_eeg(seconds, load, seed=3), simulated_eeg(3, 0.0))[-1]
    assert last.warnings == ("high_baseline",) * bool(load)


def test_a_steady_baseline_cancels_most_of_a_shift_that_it_shares():
    """The shift is a gain on the posterior electrodes, which alone reads as less alpha."""
    gains = np.where(np.isin(np.arange(14), [5, 6, 7, 8]), 0.8, 1.0)[:, None]
    rest, work = simulated_eeg(30, 0.0, seed=3), simulated_eeg(10, 0.4)
    plain, shared, unshared = (
        after_baseline(first * rest, second * work)[-1].index
        for first, second in ((1, 1), (gains, gains), (1, gains))
    )
    assert abs(shared - plain) < abs(unshared - plain) / 4


def test_an_unsteady_baseline_is_said_to_be_poor_and_counts_for_little():
    rest, work = simulated_eeg(20, 0.0, seed=3), simulated_eeg(14, 0.9)
    fidgets = noise(20, (1, 12), 45) * (np.arange(20 * RATE) // (3 * RATE) % 2)
    steady, unsteady = after_baseline(rest, work)[-1], after_baseline(rest + fidgets, work)[-1]
    assert "poor_baseline" in unsteady.warnings
    assert "poor_baseline" not in steady.warnings
    assert unsteady.index == pytest.approx(steady.index, abs=0.05)


def test_a_baseline_counts_down():
    readings = after_baseline(simulated_eeg(4, 0.0), simulated_eeg(1, 0.0))
    assert [r.baseline_remaining for r in readings] == [2, 1.5, 1, 0.5, 0, None, None]


def test_a_baseline_starts_again_when_the_headset_was_off_for_long():
    model = simulated_model()
    samples = simulated_eeg(34, 0.0)
    samples[:, 5 * RATE : 20 * RATE] = 4200
    pipeline = Pipeline(model, model.ch_names, RATE)
    pipeline.start_baseline(10)
    resumed = [reading for reading in pipeline.push(samples) if reading.elapsed > 20]
    resting = [reading for reading in resumed if reading.status == "baseline"]
    assert all("again" in reading.reason for reading in resting)
    assert resting[-1].elapsed >= 30
    assert resumed[-1].status == "ok"


@pytest.mark.parametrize(("every", "status"), [(16, "ok"), (2, "poor_signal")])
def test_filled_samples_lower_the_quality_and_many_give_no_level(every, status):
    model, samples = simulated_model(), simulated_eeg(4)
    pipeline = Pipeline(model, model.ch_names, RATE)
    filled = np.arange(4 * RATE) % every == 0
    pipeline.push(samples[:, :300], filled[:300])
    reading = pipeline.push(samples[:, 300:], filled[300:])[-1]
    assert reading.status == status
    whole = readings_of(samples)[-1].quality
    assert reading.quality == pytest.approx(whole * (1 - 1 / every), abs=1e-3)
    with pytest.raises(WorkloadError, match="a flag for each of the 512"):
        pipeline.push(samples, filled[:5])
