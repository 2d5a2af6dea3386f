"""Data augmentation: copies of training windows with eye movement that must not change a score."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from models.recipe import Recipe
from models.windows import Filter, FilterBank, Windows

_DEGREES = (3.0, 10.0)  # RMS of horizontal gaze after the high-pass, from reading to wide scanning
_VERTICAL_SHARE = 0.6
# Power falls as 1/f² for saccades. Reading is a little faster, and pursuit slower.
_EXPONENTS = (1.5, 3.0)


def with_gaze(windows: Windows, bank: FilterBank, recipe: Recipe, variants: Floats) -> Windows:
    """Each window with vertical and horizontal eye movement of a random size and spectrum.

    The movement is noise, not saccades, so that no one way of moving the eyes is learned.
    `variants` are the eye patterns to draw from. The covariances of independent signals add.
    """
    rng = np.random.default_rng(1)
    n_windows, _, n_samples = windows.samples.shape
    least, most = _DEGREES
    degrees = least * (most / least) ** rng.random((n_windows, 1, 2)) * (_VERTICAL_SHARE, 1)
    patterns = (rng.choice(variants, n_windows) * degrees).astype(np.float32)[:, None]

    freqs = np.fft.rfftfreq(n_samples, 1 / recipe.sfreq)
    exponents = rng.uniform(*_EXPONENTS, (n_windows, 1, 2, 1))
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
