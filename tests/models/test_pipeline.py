from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.pipeline import Pipeline
from tests.support.eeg import (
    VOTING_RECIPE,
    probabilities_of,
    readings_of,
    simulated_eeg,
    simulated_model,
)


def new_pipeline(sfreq=128, baseline=0):
    pipeline = Pipeline(simulated_model(), EPOC_CHANNELS, sfreq)
    pipeline.start_baseline(baseline)
    return pipeline


def eventful_eeg(sfreq):
    samples = simulated_eeg(9, sfreq=sfreq)
    samples[2, 5 * sfreq] = np.nan
    samples[4:7, 7 * sfreq : 7 * sfreq + 50] += 600
    samples[8:11, 8 * sfreq + sfreq // 2 :] = np.nan
    return samples


@cache
def read_at_once(sfreq):
    return new_pipeline(sfreq, 3).push(eventful_eeg(sfreq))


@given(st.sampled_from([128, 129, 256]), st.lists(st.floats(0, 1), max_size=60))
def test_any_chunking_gives_the_same_readings(sfreq, cuts):
    samples = eventful_eeg(sfreq)
    chunks = np.split(samples, sorted(int(cut * samples.shape[1]) for cut in cuts), axis=1)
    pipeline = new_pipeline(sfreq, 3)
    chunked = [reading for chunk in chunks for reading in pipeline.push(chunk)]
    assert chunked == read_at_once(sfreq)
    assert {reading.status for reading in chunked} == {"baseline", "ok", "poor_signal"}


@settings(max_examples=15)
@given(st.sampled_from([128, 250]), st.floats(0.3, 0.9))
def test_future_samples_change_no_past_reading(sfreq, share):
    changed = eventful_eeg(sfreq)
    now = int(share * changed.shape[1])
    changed[:, now:] = simulated_eeg(9, 1.0, sfreq, seed=8)[:, now:]
    before, after = read_at_once(sfreq), new_pipeline(sfreq, 3).push(changed)
    n_past = sum(reading.sample <= now for reading in before)
    assert before[:n_past] == after[:n_past]
    assert before[n_past:] != after[n_past:]


@pytest.mark.parametrize("sfreq", [128, 129, 2000])
def test_a_reading_comes_with_its_windows_last_sample(sfreq):
    pipeline, samples, position = new_pipeline(sfreq), simulated_eeg(4, sfreq=sfreq), 0
    for elapsed in (2.0, 2.5, 3.0):
        end = position + pipeline.samples_until_reading
        assert pipeline.push(samples[:, position : end - 1]) == []
        (reading,) = pipeline.push(samples[:, end - 1 : end])
        assert (reading.sample, reading.elapsed) == (end, pytest.approx(elapsed, abs=1 / sfreq))
        position = end


@pytest.mark.parametrize(("load", "level"), [(0.0, "low"), (1.0, "high")])
def test_the_level_follows_the_simulated_load(load, level):
    readings = readings_of(simulated_eeg(20, load))
    assert [reading.level for reading in readings].count(level) > 0.8 * len(readings)
    np.testing.assert_allclose(probabilities_of(readings).sum(axis=1), 1)


def test_channel_order_case_and_old_names_change_nothing():
    samples = simulated_eeg(6)
    old = {"T7": "EEG T3-Ref", "P8": "t6."}
    names = ["ECG", *(old.get(name, name.lower()) for name in reversed(EPOC_CHANNELS))]
    shuffled = np.vstack([np.zeros(samples.shape[1]), samples[::-1]])
    assert Pipeline(simulated_model(), names, 128).push(shuffled) == readings_of(samples)


def test_missing_channels_and_a_transposed_array_are_named():
    with pytest.raises(WorkloadError, match="lacks: AF3, F7"):
        Pipeline(simulated_model(), EPOC_CHANNELS[2:], 128)
    with pytest.raises(WorkloadError, match="Transpose"):
        new_pipeline().push(simulated_eeg(1).T)


def test_no_window_spans_a_gap():
    pipeline, later = new_pipeline(), simulated_eeg(4, seed=9)
    pipeline.push(simulated_eeg(3.2))
    pipeline.gap()
    after = pipeline.push(later)
    assert after[0].elapsed == pytest.approx(5.2, abs=0.01)
    np.testing.assert_array_equal(probabilities_of(after), probabilities_of(readings_of(later)))


def test_the_baseline_gives_no_level_and_outlives_a_change_of_rate():
    pipeline, later = new_pipeline(baseline=5), simulated_eeg(4, sfreq=256)
    readings = pipeline.push(simulated_eeg(6, 1.0))
    assert [r.status for r in readings] == ["baseline"] * 7 + ["ok"] * 2
    assert readings[0].level is readings[0].index is readings[0].probabilities is None
    pipeline.set_input(EPOC_CHANNELS, 256)
    after = pipeline.push(later)
    assert (after[0].status, after[0].elapsed) == ("ok", 8.0)
    assert not np.allclose(
        probabilities_of(after), probabilities_of(readings_of(later, 256)), atol=0.01
    )


def test_a_baseline_of_poor_signal_goes_on_until_it_has_enough():
    samples = simulated_eeg(20, 0.0)
    samples[:, : 8 * 128] = 0
    statuses = {r.elapsed: r.status for r in new_pipeline(baseline=6).push(samples)}
    assert [statuses[at] for at in (5.0, 11.0, 20.0)] == ["poor_signal", "baseline", "ok"]


NOISE = np.random.default_rng(0).normal(size=(14, 6 * 128))
SPOILERS = {
    "nan": (lambda x: x * np.nan, "missing"),
    "infinite": (lambda x: x * np.inf, "missing"),
    "huge": (lambda x: x * 1e300, "missing"),
    "flat": (lambda x: np.full_like(x, 4200), "flat"),
    "clipped": (lambda x: np.clip(x + 2000 * NOISE[: len(x)], 4000, 4400), "clipped"),
    "noisy": (lambda x: x + 300 * NOISE[: len(x)], "noisy"),
    "wild": (lambda x: x + 1e6 * NOISE[: len(x)], "noisy"),
}


@cache
def unspoiled():
    return readings_of(simulated_eeg(24, 1.0))


def spoiled(kind, n_channels):
    samples = simulated_eeg(24, 1.0)
    samples[:n_channels, 4 * 128 : 10 * 128] = SPOILERS[kind][0](
        samples[:n_channels, 4 * 128 : 10 * 128]
    )
    return samples


@pytest.mark.parametrize("kind", SPOILERS)
def test_two_bad_channels_are_named_and_bridged(kind):
    readings = readings_of(spoiled(kind, 2)[:, : 10 * 128])
    during = [reading for reading in readings if 7 <= reading.elapsed <= 10]
    assert {(r.status, r.bad_channels, r.level) for r in during} == {("ok", ("AF3", "F7"), "high")}
    assert during[-1].signal.faults[0] == SPOILERS[kind][1]


@pytest.mark.parametrize("n_channels", [3, 14])
@pytest.mark.parametrize("kind", SPOILERS)
def test_more_bad_channels_give_no_level_and_the_filters_recover(kind, n_channels):
    readings = readings_of(spoiled(kind, n_channels))
    during = [reading for reading in readings if 6 <= reading.elapsed <= 10]
    assert {(r.status, r.level, r.index) for r in during} == {("poor_signal", None, None)}
    assert {(r.status, r.bad_channels) for r in readings if r.elapsed >= 14} == {("ok", ())}
    np.testing.assert_allclose(
        probabilities_of(readings[-12:]), probabilities_of(unspoiled()[-12:]), atol=0.01
    )


@pytest.mark.parametrize("amplitude", [1, 40, 500])
def test_a_headset_on_the_table_gives_no_level(amplitude):
    readings = readings_of(np.hstack([simulated_eeg(4), 4200 + amplitude * NOISE]))
    assert {reading.status for reading in readings if reading.elapsed >= 6} == {"poor_signal"}


def test_a_burst_is_repaired_and_not_refused():
    samples = simulated_eeg(8)
    samples[3:8, 640:704] += 300 * NOISE[0, :64]
    readings = readings_of(samples, model=simulated_model(VOTING_RECIPE))
    reading = next(r for r in readings if r.elapsed == 6.0)
    assert reading.status == "ok"
    assert reading.repaired > 0.8
