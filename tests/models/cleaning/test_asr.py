import numpy as np
import pytest
from meegkit.asr import ASR, asr_process
from meegkit.utils.asr import yulewalk_filter
from scipy import linalg, signal

from calibration.readers import open_recording
from models.cleaning.asr import Asr
from models.cleaning.conditioning import Conditioner
from models.cleaning.filter_design import conditioning_filter
from models.cleaning.fitting import fit_asr


def frames_of(path):
    recording = open_recording(path)
    sections = conditioning_filter(1.0, (50, 60), 128)
    conditioner = Conditioner(len(recording.ch_names), recording.sfreq, 128.0, 64, sections)
    return np.array([b.samples for b in conditioner.push(recording.read(0, recording.n_samples))])


@pytest.fixture(
    scope="module",
    params=[
        ("nback/p1_run1.edf", "nback/p1_run2.edf"),
        ("formats/64ch-task-1.edf", "formats/64ch-task-2.edf"),
        ("eegmat/s00_rest.edf", "eegmat/s00_arithmetic.edf"),
    ],
    ids=["epoc", "cap", "ica-cleaned"],
)
def real(request, shared_data):
    calibration, later = (frames_of(shared_data / name) for name in request.param)
    return fit_asr(calibration, 128.0, 20.0), later[:120]


def clean(arrays, frames, **options):
    repaired = Asr(arrays, 128.0, 64, **options).repair(frames)
    return np.array([repaired.get(place, frame) for place, frame in enumerate(frames)])


def with_bursts(frames):
    """Every 6 s, half a second or more of muscle or movement, at any place in a frame."""
    random = np.random.default_rng(0)
    n_channels = frames.shape[1]
    amplitude = 25 * np.median(frames.std(axis=2))  # about 250 µV on an EPOC
    bursts = np.zeros((n_channels, 64 * len(frames)))
    for number, start in enumerate(range(400, bursts.shape[1] - 400, 768)):
        start, length = start + random.integers(64), random.integers(64, 160)
        band = signal.butter(2, (15, 45) if number % 2 else (1, 8), "band", fs=128, output="sos")
        source = signal.sosfilt(band, random.normal(size=length))
        pattern = np.zeros(n_channels)
        pattern[random.choice(n_channels, 4, replace=False)] = random.uniform(0.5, 1, 4)
        bursts[:, start : start + length] = np.outer(pattern, amplitude * source / source.std())
    return np.array(np.split(bursts, len(frames), axis=1))


def test_bursts_on_real_eeg_lose_80_percent_of_their_variance(real):
    arrays, frames = real
    bursts = with_bursts(frames)
    hit = bursts.any(axis=(1, 2))
    left = (clean(arrays, frames + bursts) - frames)[hit]
    assert np.sum(left**2) < 0.2 * np.sum(bursts**2)


def test_clean_stretches_are_left_nearly_unchanged(real):
    arrays, frames = real
    bursts = with_bursts(frames)
    # Real EEG has blinks of its own. Clean is the calmest third, away from any artifact.
    peaks = np.abs(frames + bursts).max(axis=(1, 2))
    peaks = np.maximum(peaks, np.roll(peaks, 1))
    calm = peaks < np.percentile(peaks, 33)
    change = (clean(arrays, frames + bursts) - frames)[calm]
    assert np.sum(change**2) < 0.05 * np.sum(frames[calm] ** 2)


def meegkit_state(arrays):
    return {"M": linalg.sqrtm(arrays["covariance"]).real, "T": arrays["thresholds"], "R": None}


def test_the_lean_step_equals_meegkits_transform(real):
    arrays, frames = real
    frames = (frames + with_bursts(frames))[:40]
    frames[0, :, 0] = 0  # meegkit starts its filter from the first sample; ours starts from rest
    reference = ASR(sfreq=128, cutoff=20, memory=64)
    reference.state_, reference._fitted = meegkit_state(arrays), True
    expected = np.array([reference.transform(frame) for frame in frames])
    assert not np.allclose(expected, frames)
    np.testing.assert_allclose(clean(arrays, frames, fade=64), expected, atol=1e-3)


def test_the_quick_fade_equals_meegkit_on_a_frames_first_samples(real):
    arrays, frames = real
    frames = (frames + with_bursts(frames))[:40]
    state, expected = meegkit_state(arrays), []
    joined = np.hstack(list(frames))
    shaped, _ = yulewalk_filter(joined, 128, zi=np.zeros((len(joined), 8)))
    for frame, own in zip(frames, np.split(shaped, len(frames), axis=1), strict=True):
        for part in (frame[:, :8], frame[:, 8:]):
            cleaned, state = asr_process(part, None, state, cov=own @ own.T / 64, method="euclid")
            expected.append(cleaned)
    np.testing.assert_allclose(
        np.hstack(list(clean(arrays, frames))), np.hstack(expected), atol=1e-3
    )


def test_calibration_gives_meegkits_thresholds(shared_data):
    frames = frames_of(shared_data / "eegmat/s00_rest.edf")[:120, ::3]
    reference = ASR(sfreq=128, cutoff=20)
    reference.fit(np.hstack(list(frames)))
    ours = fit_asr(frames, 128.0, 20.0)["thresholds"]
    ratios = np.linalg.norm(ours, axis=1) / np.linalg.norm(reference.state_["T"], axis=1)
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("n_frames", [12, 37, 101])
def test_data_of_reduced_rank_with_no_artifact_gives_finite_output(n_frames):
    frames = np.random.default_rng(1).normal(0, 10, (n_frames, 8, 64))
    frames[:, 1] = frames[:, 0]
    frames -= frames.mean(axis=1, keepdims=True)
    arrays = fit_asr(frames, 128.0, 20.0)
    np.testing.assert_allclose(clean(arrays, frames), frames)
    frames[5, 3] *= 100
    assert np.abs(clean(arrays, frames)).max() < 0.5 * np.abs(frames).max()
