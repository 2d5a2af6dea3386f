"""Filters as second-order sections. Training designs them and the model stores them.

They equal SciPy's `butter` and `iirnotch`, whose import takes a third as long as a whole training.
"""

import math
from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from models.cleaning.filters import PASS_THROUGH
from models.recipe import Band
from models.windows import Filter

_NOTCH_QUALITY = 12.0  # wide enough to settle in a tenth of a second and follow drifting mains
# The bilinear transform s = (z - 1) / (z + 1): what s², s and 1 become, times (z + 1)².
_BILINEAR = np.array([[1.0, -2, 1], [1, 0, -1], [1, 2, 1]])


def conditioning_filter(highpass: float, mains: Sequence[float], sfreq: float) -> Floats:
    """The high-pass as the first section, then a notch for each mains frequency in range."""
    edge = _warped(highpass, sfreq)
    sections = [_section([1, 0, 0], [1, math.sqrt(2) * edge, edge**2])]
    for freq in mains:
        if freq < sfreq / 2:
            square = _warped(freq, sfreq) ** 2
            width = _warped(freq / _NOTCH_QUALITY, sfreq) * (1 + square)
            sections.append(_section([1, 0, square], [1, width, square]))
    return np.array(sections)


def band_passes(filters: Sequence[Filter], sfreq: float) -> Floats:
    """(n_filters, n_sections, 6); those of lower order end in sections that change nothing."""
    n_sections = max((each.order for each in filters), default=1)
    bank = np.tile(PASS_THROUGH, (len(filters), n_sections, 1))
    for sections, (band, order, _) in zip(bank, filters, strict=True):
        sections[:order] = _butterworth_band_pass(band, order, sfreq)
    return bank


def _butterworth_band_pass(band: Band, order: int, sfreq: float) -> list[Floats]:
    low, high = (_warped(edge, sfreq) for edge in band)
    width = high - low
    denominators = [[1, width, low * high]] if order % 2 else []
    # Each pair of the low-pass prototype's poles becomes two pairs of the band-pass.
    for prototype in -np.exp(1j * np.pi * np.arange(order - 1, 0, -2) / (2 * order)):
        for pole in np.roots([1, -prototype * width, low * high]):
            denominators.append([1, -2 * pole.real, abs(pole) ** 2])
    return [_section([0, width, 0], denominator) for denominator in denominators]


def _warped(freq: float, sfreq: float) -> float:
    return math.tan(math.pi * freq / sfreq)


def _section(numerator: Sequence[float], denominator: Sequence[float]) -> Floats:
    """The digital form of an analogue section, given by its coefficients of s², s and 1."""
    coefficients: Floats = (np.array([numerator, denominator]) @ _BILINEAR).ravel()
    return coefficients / float(coefficients[3])
