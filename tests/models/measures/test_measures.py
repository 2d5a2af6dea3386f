import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from calibration.readers import open_recording
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.measures import EYE_MEASURES, MEASURES, Measures
from tests.support.eeg import simulated_eeg

CAP = ("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "T7", "Cz", "T8", "P3", "Pz", "P4", "O1")


def noise(seconds, sfreq=128, n_channels=13, size=10.0):
    return np.random.default_rng(0).normal(0, size, (n_channels, round(seconds * sfreq)))


def column(results, name):
    return np.array([result.values[name] for result in results], float)


def rows(*names):
    return [CAP.index(name) for name in names]


def test_each_measure_equals_one_worked_out_with_scipy():
    samples = (noise(12) * np.linspace(1, 3, 13)[:, None] + 4000).astype(np.float32).astype(float)
    results = Measures(CAP, 128).push(samples)

    filtered = signal.lfilter(*signal.butter(2, 1, "high", fs=128), samples - samples[:, :1])
    for mains in (50, 60):
        filtered = signal.lfilter(*signal.iirnotch(mains, 12, 128), filtered)
    theta_band = signal.sosfilt(signal.butter(5, [4, 7], "band", fs=128, output="sos"), filtered)
    assert [result.sample for result in results] == list(range(256, 1537, 64))
    for result in results:
        window = slice(result.sample - 256, result.sample)
        taper = signal.windows.hann(256)
        freqs, density = signal.periodogram(filtered[:, window], 128, taper, detrend=False)

        def power(low, high, *names, freqs=freqs, density=density):
            return density[rows(*names)][:, (freqs >= low) & (freqs < high)].sum(1).mean() * 0.5

        pope = ("Cz", "Pz", "P3", "P4")
        theta, alpha = power(4, 8, "Fz", "F3", "F4"), power(8, 13, "Pz", "P3", "P4")
        frontal = theta_band[rows("Fp1", "Fp2", "F7"), window]
        expected = {
            "frontal_theta": theta,
            "parietal_alpha": alpha,
            "theta_alpha_ratio": theta / alpha,
            "engagement": power(13, 30, *pope) / power(4, 13, *pope),
            "theta_negativity": np.mean([own[own < 0].mean() for own in frontal]),
            "muscle": power(30, 45, "T7", "T8") ** 0.5,
        }
        assert {name: result.values[name] for name in expected} == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("sfreq", [128, 250, 500])
def test_sines_give_their_known_sizes_at_any_rate(sfreq):
    seconds = np.arange(8 * sfreq) / sfreq
    sizes = {5.5: 20, 10: 10, 20: 6, 35: 4}
    wave = sum(size * np.sin(2 * np.pi * freq * seconds) for freq, size in sizes.items())
    last = Measures(CAP, sfreq).push(np.tile(wave, (13, 1)))[-1]
    assert (last.elapsed, last.sample) == (8, 8 * sfreq)
    assert last.values.pop("blink_rate") is None  # it needs 10 s
    assert {name: last.values[name] for name in MEASURES if name in last.values} == pytest.approx(
        {
            "frontal_theta": 200,
            "parietal_alpha": 50,
            "theta_alpha_ratio": 4,
            "engagement": 18 / 250,
            "theta_negativity": -20 * 2 / np.pi,
            "muscle": 4 / 2**0.5,
        },
        rel=0.03,  # the notches' skirts take 2% at 35 Hz
    )


@pytest.mark.parametrize("sfreq", [128, 250])
def test_chunking_and_the_future_change_nothing(sfreq):
    samples = simulated_eeg(24, sfreq=sfreq)
    whole = Measures(EPOC_CHANNELS, sfreq).push(samples)
    measures = Measures(EPOC_CHANNELS, sfreq)
    cuts = [0, 0, 1, *sorted(np.random.default_rng(1).integers(1, 20 * sfreq, 60)), 20 * sfreq]
    pieces = [one for a, b in pairwise(cuts) for one in measures.push(samples[:, a:b])]
    assert (len(pieces), pieces) == (37, whole[:37])
    assert measures.samples_until_reading == sfreq // 2


def test_no_window_spans_a_gap_or_a_new_input():
    measures = Measures(CAP, 128)
    measures.push(noise(3.25))
    measures.gap()
    after_gap = measures.push(noise(3))
    assert [result.elapsed for result in after_gap] == [5.25, 5.75, 6.25]
    assert after_gap[0].values == Measures(CAP, 128).push(noise(3))[0].values
    measures.set_input(["Pz"], 256)
    assert [(r.elapsed, r.sample) for r in measures.push(noise(2, 256, 1))] == [(8.25, 512)]


@pytest.mark.parametrize(
    ("names", "absent"),
    [
        (
            ("TP9", "AF7", "AF8", "TP10"),
            {"parietal_alpha", "theta_alpha_ratio", "blink_rate", *EYE_MEASURES[:-1]},
        ),
        (("1", "2", "3"), {*MEASURES, *EYE_MEASURES} - {"muscle"}),
        (("EEG Fp1-Ref", "EEG T5-Ref"), {"eye_activity_horizontal"}),
        (EPOC_CHANNELS, set()),
    ],
)
def test_a_measure_without_its_electrodes_is_none(names, absent):
    measures = Measures(names, 128)
    last = measures.push(noise(12, n_channels=len(names)))[-1]
    assert {name for name, value in last.values.items() if value is None} == absent
    assert {name for name, own in measures.electrodes.items() if not own} == absent


@pytest.mark.parametrize("spoiled", [0.0, np.nan, noise(6, n_channels=1, size=900)])
def test_bad_electrodes_are_left_out_and_too_many_give_none(spoiled):
    samples = noise(6)
    samples[rows("Fz", "Pz", "P3")] = spoiled
    last = Measures(CAP, 128).push(samples)[-1]
    sound = Measures(["F3", "F4"], 128).push(samples[rows("F3", "F4")])[-1]
    assert last.bad_channels == ("Fz", "P3", "Pz")
    assert last.values["frontal_theta"] == pytest.approx(sound.values["frontal_theta"])
    assert (last.values["parietal_alpha"], last.values["theta_alpha_ratio"]) == (None, None)


def test_one_large_burst_spoils_only_its_windows():
    samples = noise(12)
    samples[rows("Pz", "P3"), 640:672] += noise(0.25, n_channels=2, size=600)
    results = Measures(CAP, 128).push(samples)
    missing = [r.elapsed for r in results if r.values["parietal_alpha"] is None]
    assert missing[:4] == [5.5, 6.0, 6.5, 7.0]
    assert max(missing) < 8


def test_filled_samples_lower_the_quality_and_many_give_no_measures():
    filled = np.arange(512) < 96
    plain, lowered = (Measures(CAP, 128).push(noise(4), flags) for flags in (None, filled))
    ratios = [one.quality / other.quality for one, other in zip(lowered, plain, strict=True)]
    assert ratios == pytest.approx([0.625, 0.875, 1, 1, 1], abs=1e-3)
    assert [set(result.values.values()) == {None} for result in lowered[:2]] == [True, False]


def test_blinks_are_counted_and_glances_aside_are_not():
    samples = noise(45)
    for start in range(128, 44 * 128, 3 * 128):  # 20 a minute
        samples[rows("Fp1", "Fp2"), start : start + 40] += 150 * np.hanning(40)
        samples[rows("Fp1", "Fp2"), start + 190 : start + 250] += [[120], [-120]]
    results = Measures(CAP, 128).push(samples)
    assert sum(result.blinks for result in results) == 14  # the first is before any window's end
    assert (results[15].values["blink_rate"], results[-1].values["blink_rate"]) == (None, 20)


def _measured(file):
    recording = open_recording(file)
    samples = recording.read(0, recording.n_samples)
    return recording, samples, Measures(recording.ch_names, recording.sfreq).push(samples)


@pytest.mark.parametrize("name", ["p1_run2", "p2_run2"])
def test_real_blinks_agree_with_an_offline_peak_finder(shared_data, name):
    recording, samples, results = _measured(shared_data / "nback" / f"{name}.edf")
    forehead = samples[[recording.ch_names.index(each) for each in ("AF3", "AF4")]].mean(axis=0)
    smooth = signal.sosfiltfilt(signal.butter(2, [0.5, 10], "band", fs=128, output="sos"), forehead)
    peaks = signal.find_peaks(smooth, height=40, prominence=60, distance=38, wlen=128)[0] / 128
    counted = np.array([r.elapsed for r in results for _ in range(r.blinks or 0)])
    delays = counted[:, None] - peaks[peaks > 1.5]
    matches = (delays > 0) & (delays < 0.8)
    assert matches.any(axis=0).mean() > 0.85
    assert matches.any(axis=1).mean() > 0.85


def test_real_gestures_show_in_blinks_and_muscle(shared_data):
    found = {
        name: _measured(shared_data / "face" / f"{name}.edf")[2]
        for name in ("hardblink", "neutral", "smile")
    }
    assert 16 <= sum(r.blinks for r in found["hardblink"]) <= 20  # it holds twenty
    assert sum(r.blinks for r in found["neutral"]) <= 1
    assert column(found["smile"], "muscle").mean() > 2 * column(found["neutral"], "muscle").mean()


def test_mistakes_are_named():
    with pytest.raises(WorkloadError, match="takes a list"):
        Measures("Fz,Pz", 128)
    with pytest.raises(WorkloadError, match="Transpose"):
        Measures(CAP, 128).push(noise(1).T)
    with pytest.raises(WorkloadError, match="flag for each"):
        Measures(CAP, 128).push(noise(1), np.ones(3, bool))


def test_measures_do_not_need_mne():
    program = (
        "import sys, numpy; from models.measures import Measures;"
        "assert Measures(['Fz', 'Pz'], 250).push(numpy.random.rand(2, 999));"
        "assert 'mne' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
