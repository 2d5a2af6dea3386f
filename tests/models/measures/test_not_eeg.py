import numpy as np
import pytest

from calibration import open_recording
from calibration.simulation import Simulator
from models import Measures, Pipeline, load_model

SECONDS = 14


def noise(n_channels, sfreq, seed=0):
    return np.random.default_rng(seed).normal(size=(n_channels, SECONDS * sfreq))


def hum(n_channels, sfreq, hertz):
    gains, phases = np.random.default_rng(1).uniform(1, 3, size=(2, n_channels, 1))
    return 60 * gains * np.sin(2 * np.pi * hertz * np.arange(SECONDS * sfreq) / sfreq + phases)


def copies(n_channels, sfreq):
    one = Simulator("epoc", sfreq, seed=2).generate(SECONDS * sfreq, 0.5)[3]
    return np.linspace(0.5, 2, n_channels)[:, None] * one + 0.3 * noise(n_channels, sfreq)


SIGNALS = {
    "white": (lambda n, sfreq: 15 * noise(n, sfreq), "noise"),
    "hum at 50 Hz": (lambda n, sfreq: hum(n, sfreq, 50), "hum"),
    "hum a little off 60 Hz": (lambda n, sfreq: hum(n, sfreq, 59.95), "hum"),
    "hum over an amplifier's noise": (lambda n, s: hum(n, s, 50) + 4 * noise(n, s), "noise"),
    "copies": (copies, "copies"),
}


def doubts(samples, sfreq):
    measures = Measures([f"E{row}" for row in range(len(samples))], sfreq)
    return [each.not_eeg for each in measures.push(samples + 4200)]


@pytest.mark.parametrize(("n_channels", "sfreq"), [(4, 256), (14, 128), (64, 500)])
@pytest.mark.parametrize("name", SIGNALS)
def test_what_cannot_be_a_head_is_named_within_five_seconds(name, n_channels, sfreq):
    make, doubt = SIGNALS[name]
    found = doubts(make(n_channels, sfreq), sfreq)
    assert np.mean([each is not None for each in found[6:]]) > 0.9
    assert found[-1] == doubt


def test_drifting_noise_on_a_cap_is_named_with_dead_channels_among_it():
    samples = 3 * noise(14, 128).cumsum(axis=1)
    samples[:2], samples[2] = 0, np.nan
    assert set(doubts(samples, 128)[6:]) == {"noise"}


def test_the_warning_comes_and_goes_with_the_head_and_chunking_changes_nothing():
    head = Simulator("epoc", 128, seed=2).generate(SECONDS * 128, 0.5)
    samples = np.hstack([head, head.mean(axis=1, keepdims=True) + 15 * noise(14, 128), head])
    whole = Measures([f"E{row}" for row in range(14)], 128).push(samples)
    warned = [each.elapsed for each in whole if each.as_reading().warnings == ("not_eeg",)]
    assert SECONDS < warned[0] <= SECONDS + 8.5
    assert 2 * SECONDS <= warned[-1] <= 2 * SECONDS + 8
    piecemeal = Measures([f"E{row}" for row in range(14)], 128)
    pieces = [one for piece in np.array_split(samples, 77, axis=1) for one in piecemeal.push(piece)]
    assert [each.not_eeg for each in pieces] == [each.not_eeg for each in whole]


def test_a_real_headset_whose_own_contact_quality_is_zero_gets_it(shared_data):
    recording = open_recording(shared_data / "formats" / "emotivpro-v2.csv")
    assert set(doubts(recording.read(0, recording.n_samples), recording.sfreq)[6:]) == {"noise"}


@pytest.mark.parametrize(
    "files",
    [
        "nback/p?_run1",
        "sam40/s01_run1*",
        "eegmat/s0[02]*",
        "days/*part1",
        "face/*",
        "formats/64ch-r*",
        "sequence/*",
    ],
)
def test_real_heads_get_it_in_at_most_two_readings_of_a_hundred(shared_data, files):
    found = []
    for file in sorted(shared_data.glob(f"{files}.edf")):
        recording = open_recording(file)
        samples = recording.read(0, min(recording.n_samples, round(40 * recording.sfreq)))
        found += doubts(samples, recording.sfreq)
    assert len(found) > 70
    assert np.mean([each is not None for each in found]) <= 0.02


@pytest.mark.parametrize("name", SIGNALS)
def test_a_models_readings_carry_it_too(model, name):
    loaded = load_model(model)
    pipeline = Pipeline(loaded, loaded.ch_names, 128)
    on_a_head = pipeline.push(Simulator("epoc", 128, seed=2).generate(SECONDS * 128, 0.5))
    assert not any("not_eeg" in reading.warnings for reading in on_a_head)
    pipeline.gap()
    assert all("not_eeg" in each.warnings for each in pipeline.push(SIGNALS[name][0](14, 128))[8:])
