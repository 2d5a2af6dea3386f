"""Disturbances that are not workload, to add to a held-out run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal, stats

from calibration.evaluation.eye_movements import eye_movements, recorded_gaze
from calibration.fitting.corpus import FrameEdit
from models.arrays import Floats
from models.channels import head_position
from models.cleaning.conditioning import Frame
from models.cleaning.eyes import eog_weights, eye_patterns
from models.cleaning.filter_design import conditioning_filter
from models.recipe import Recipe

RESEATING = "reseating"  # the one disturbance that is there from before the baseline
REAL_GAZE = "real_gaze"
_LOOP_SECONDS = 60
_MUSCLE_FROM_HZ = 18.0
_JAW_BAND, _JAW_UV = (20.0, 43.0), 15.0
_BLINK_UV, _BLINK_SECONDS, _BLINK_EVERY_SECONDS = 100.0, 0.35, 4.0
_BLINK_ONSET_SDS = 3.0
_GAIN = 1.3
_DRY_BAND, _DRY_UV, _DRY_GAIN = (1.0, 8.0), 10.0, 0.7
_NOISY_BAND, _NOISY_UV = (0.5, 8.0), 15.0
_RESEATED_GAIN, _RESEATED_MIXING, _NEIGHBOURS = 0.15, 0.15, 3


def disturbances(
    ch_names: Sequence[str],
    recipe: Recipe,
    donor: Floats,
    own: Floats,
    run_number: int,
    gaze: Path | None = None,
) -> dict[str, FrameEdit]:
    """The edits of a run's frames, by name.

    `donor` and `own` are real EEG, (n_channels, n_samples). The first gives the muscle activity,
    and the second the eye patterns. Each `run_number` has another noisy electrode and another
    seating. `gaze` is a recording of someone who looks around.
    """
    rng, sfreq = np.random.default_rng(0), recipe.sfreq
    shape = len(ch_names), round(_LOOP_SECONDS * sfreq)
    temples = np.maximum(_nearness(ch_names, "T7"), _nearness(ch_names, "T8"))
    jaw = _JAW_UV * (0.2 + 0.8 * temples) * _noise(rng, shape, _JAW_BAND, sfreq)
    electrodes = np.eye(len(ch_names))[..., None]
    is_dry = electrodes[np.argmax(_nearness(ch_names, "F3"))]
    dry = _DRY_UV * is_dry * _noise(rng, shape, _DRY_BAND, sfreq)
    is_noisy = rng.permutation(electrodes)[run_number % len(ch_names)]
    noisy = _NOISY_UV * is_noisy * _noise(rng, shape, _NOISY_BAND, sfreq)
    highpass = partial(signal.sosfilt, conditioning_filter(recipe.highpass, (), sfreq))
    eyes = eye_patterns(own, ch_names)
    movements = eye_movements(np.arange(shape[1]) / sfreq, rng)
    seating = reseating(ch_names, np.random.default_rng(run_number))
    return {
        "muscle": _adding(_tensest_tenth(donor, round(sfreq))),
        "jaw": _adding(jaw),
        "blinks": _adding(_nearness(ch_names, "Fpz") * _blink(sfreq)),
        "gain": _adding(np.zeros((1, 1)), _GAIN),
        "dry": _adding(dry, np.where(is_dry, _DRY_GAIN, 1)),
        "noisy_electrode": _adding(highpass(noisy)),
        **{name: _adding(eyes @ highpass(angles)) for name, angles in movements.items()},
        "stare": _without_blinks(own, eyes[:, :1], eog_weights(ch_names)[:1]),
        RESEATING: lambda frame, _: replace(frame, samples=seating @ frame.samples),
        **({REAL_GAZE: real_gaze(gaze, ch_names, recipe, own)} if gaze else {}),
    }


def real_gaze(gaze: Path, ch_names: Sequence[str], recipe: Recipe, own: Floats) -> FrameEdit:
    """Adds the eye movements of a recording, in the eye patterns that the EEG `own` shows."""
    highpass = conditioning_filter(recipe.highpass, (), recipe.sfreq)
    angles = signal.sosfilt(highpass, recorded_gaze(gaze, recipe.sfreq))
    return _adding(eye_patterns(own, ch_names) @ angles)


def reseating(ch_names: Sequence[str], rng: np.random.Generator) -> Floats:
    """A mixing matrix: each electrode gets another gain, and a little of its neighbours."""
    places = np.array([head_position(name) or (0.0, 0.0) for name in ch_names])
    distances = np.linalg.norm(places[:, None] - places, axis=-1) + np.diag([np.inf] * len(places))
    nearest = np.argsort(distances, axis=1, kind="stable")[:, : min(_NEIGHBOURS, len(places) - 1)]
    mixing = np.eye(len(places))
    shares = rng.normal(0, _RESEATED_MIXING / np.sqrt(_NEIGHBOURS), nearest.shape)
    np.put_along_axis(mixing, nearest, shares, axis=1)
    mixing *= np.exp(rng.normal(0, _RESEATED_GAIN, (len(places), 1)))
    return mixing


def _adding(added: Floats, gain: Floats | float = 1.0) -> FrameEdit:
    """`added` is (n_channels, n_samples) in µV, and is played in a loop."""

    def edit(frame: Frame, number: int) -> Frame:
        size = frame.samples.shape[1]
        part = added.take(np.arange(number * size, (number + 1) * size), axis=1, mode="wrap")
        return replace(frame, samples=frame.samples * gain + part)

    return edit


def _without_blinks(own: Floats, pattern: Floats, weights: Floats) -> FrameEdit:
    """Takes the vertical EOG out where it is large, with a soft onset."""
    onset = _BLINK_ONSET_SDS * stats.median_abs_deviation(weights @ own, axis=None, scale="normal")
    spread = pattern @ np.linalg.pinv(weights @ pattern)

    def edit(frame: Frame, number: int) -> Frame:
        eog = weights @ frame.samples
        return replace(frame, samples=frame.samples - spread @ (eog**5 / (eog**4 + onset**4)))

    return edit


def _nearness(ch_names: Sequence[str], site: str) -> Floats:
    """Each channel's closeness to a site, (n_channels, 1), with 1 for the closest."""
    centre = head_position(site)
    places = np.array([head_position(name) or (0.0, 0.0) for name in ch_names])
    nearness = np.exp(-((places - centre) ** 2).sum(axis=1, keepdims=True) / (2 * 0.45**2))
    scaled: Floats = nearness / nearness.max()
    return scaled


def _keep_band(samples: Floats, band: tuple[float, float], sfreq: float) -> Floats:
    freqs = np.fft.rfftfreq(samples.shape[1], 1 / sfreq)
    inside = (freqs >= band[0]) & (freqs <= band[1])
    return np.fft.irfft(np.fft.rfft(samples) * inside, samples.shape[1])


def _noise(
    rng: np.random.Generator, shape: tuple[int, int], band: tuple[float, float], sfreq: float
) -> Floats:
    noise = _keep_band(rng.standard_normal(shape), band, sfreq)
    return noise / float(noise.std())


def _tensest_tenth(donor: Floats, rate: int) -> Floats:
    fast = _keep_band(donor[:, : donor.shape[1] // rate * rate], (_MUSCLE_FROM_HZ, rate), rate)
    seconds = fast.reshape(len(donor), -1, rate)
    tensest = np.argsort(-(seconds**2).sum(axis=(0, 2)))[: max(1, seconds.shape[1] // 10)]
    return seconds[:, np.sort(tensest)].reshape(len(donor), -1)


def _blink(sfreq: float) -> Floats:
    """One blink and the pause after it, as the high-pass filter leaves them."""
    wave = np.zeros((1, round(_BLINK_EVERY_SECONDS * sfreq)))
    length = round(_BLINK_SECONDS * sfreq)
    wave[0, :length] = _BLINK_UV * np.hanning(length)
    return _keep_band(wave, (1.0, sfreq), sfreq)
