"""Data augmentation: copies of training windows with artifacts that must not change a score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.recipe import Recipe
from models.windows import Filter, FilterBank, Windows

_MUSCLE_RANGE = (0.5, 8.0)  # its power up to 45 Hz, over that of the calibration's alpha band
_MUSCLE_ONSET_HZ, _MUSCLE_WIDTH_HZ = 18.0, 27.0
_MUSCLE_UNEVENNESS = 0.6  # this and the gains are standard deviations of log amplitude
_CHANNEL_GAIN, _OVERALL_GAIN = 0.1, 0.25


class _Gaze(NamedTuple):
    degrees: tuple[float, float]  # RMS of horizontal gaze after the high-pass
    vertical_share: float
    exponents: tuple[float, float]  # power falls as 1/f² for saccades, and faster for pursuit


# By `Recipe.gaze_patterns`. Both reach from reading to scanning two monitors.
_GAZE = {"own": _Gaze((2.0, 7.0), 0.4, (2.0, 2.5)), "varied": _Gaze((3.0, 10.0), 0.6, (1.5, 3.0))}


def disturbed(windows: Windows, bank: FilterBank, sfreq: float, with_samples: bool) -> Windows:
    """Each window with random muscle added, and with other gains, as drying electrodes have.

    The covariances of independent signals add, so no signal is filtered again. `samples` are left
    as they are unless a feature reads them.
    """
    rng = np.random.default_rng(0)
    n_windows, n_channels, _ = windows.samples.shape
    alphas = windows.covariances[:, bank.watched[2]]
    alpha = np.median(np.einsum("...ii->...", alphas)) / n_channels
    muscles = _muscle_mixing(rng, n_windows, n_channels) * np.float32(np.sqrt(alpha))
    gains = np.exp(
        rng.normal(0, _CHANNEL_GAIN, (n_windows, n_channels))
        + rng.normal(0, _OVERALL_GAIN, (n_windows, 1))
    ).astype(np.float32)

    shares = _muscle_shares(bank.covariances)[:, None, None]
    covariances = windows.covariances + shares * (muscles @ muscles.mT)[:, None]
    covariances *= (gains[:, :, None] * gains[:, None, :])[:, None]

    samples = windows.samples
    if with_samples:
        bursts = _muscle_noise(rng, samples.shape, sfreq)
        samples = (samples + muscles @ bursts) * gains[..., None]
    return Windows(samples, covariances, windows.signals * gains[:, None, :, None])


def _muscle_mixing(rng: np.random.Generator, n_windows: int, n_channels: int) -> Floats:
    """(n_windows, n_channels, n_sources): mixing matrices, with one source near each electrode."""
    mixing = rng.standard_normal((n_windows, n_channels, n_channels), np.float32)
    mixing = np.eye(n_channels, dtype=np.float32) + mixing * np.float32(0.5 / np.sqrt(n_channels))
    mixing *= np.exp(rng.normal(0, _MUSCLE_UNEVENNESS, (n_windows, n_channels, 1)))
    least, most = _MUSCLE_RANGE
    wanted = least * (most / least) ** rng.random(n_windows)
    mixing *= np.sqrt(wanted * n_channels / (mixing**2).sum(axis=(1, 2)))[:, None, None]
    return mixing


def _muscle_density(freqs: Floats) -> Floats:
    rise = (freqs / _MUSCLE_ONSET_HZ) ** 6
    density: Floats = rise / (1 + rise) / _MUSCLE_WIDTH_HZ
    return density


def _muscle_shares(filters: Sequence[Filter]) -> Floats:
    bands = [each.band for each in filters]
    shares = [(high - low) * _muscle_density(np.linspace(low, high)).mean() for low, high in bands]
    return np.array(shares, np.float32)


def _muscle_noise(rng: np.random.Generator, shape: tuple[int, ...], sfreq: float) -> Floats:
    gain = np.sqrt(_muscle_density(np.fft.rfftfreq(shape[-1], 1 / sfreq)) * sfreq / 2)
    spectra = np.fft.rfft(rng.standard_normal(shape, np.float32)) * gain.astype(np.float32)
    return np.fft.irfft(spectra, shape[-1])


def with_gaze(windows: Windows, bank: FilterBank, recipe: Recipe, variants: Floats) -> Windows:
    """Each window with vertical and horizontal eye movement of a random size and spectrum.

    The movement is noise, not saccades, so that no one way of moving the eyes is learned.
    `variants` are the eye patterns to draw from. The covariances of independent signals add.
    """
    rng = np.random.default_rng(1)
    n_windows, _, n_samples = windows.samples.shape
    gaze = _GAZE[recipe.gaze_patterns]
    least, most = gaze.degrees
    degrees = least * (most / least) ** rng.random((n_windows, 1, 2)) * (gaze.vertical_share, 1)
    patterns = (rng.choice(variants, n_windows) * degrees).astype(np.float32)[:, None]

    freqs = np.fft.rfftfreq(n_samples, 1 / recipe.sfreq)
    exponents = rng.uniform(*gaze.exponents, (n_windows, 1, 2, 1))
    spectra = np.fft.rfft(rng.standard_normal((n_windows, 1, 2, n_samples)))
    spectra *= freqs ** (2 - exponents / 2) / np.hypot(freqs**2, recipe.highpass**2)
    spectra /= np.fft.irfft(spectra, n_samples).std(axis=-1, keepdims=True)

    def filtered(gains: Floats | float) -> Floats:
        return np.fft.irfft(spectra * gains, n_samples).astype(np.float32)

    banded = filtered(_band_gains(bank.covariances, freqs))
    return Windows(
        windows.samples + (patterns @ filtered(1.0))[:, 0],
        windows.covariances + patterns @ (banded @ banded.mT / n_samples) @ patterns.mT,
        windows.signals + patterns @ filtered(_band_gains(bank.signals, freqs)),
    )


def _band_gains(filters: Sequence[Filter], freqs: Floats) -> Floats:
    """(n_filters, 1, n_freqs): the magnitude responses of the Butterworth band-passes."""
    gains = np.zeros((len(filters), 1, len(freqs)))
    for gain, ((low, high), order, _) in zip(gains, filters, strict=True):
        detuning = (freqs[1:] ** 2 - low * high) / (freqs[1:] * (high - low))
        gain[0, 1:] = 1 / np.hypot(1, detuning**order)
    return gains
