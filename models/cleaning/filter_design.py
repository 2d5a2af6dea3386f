"""Designs filters as second-order sections. A model stores those that it was trained with."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from models.arrays import Floats
from models.cleaning.filters import PASS_THROUGH
from models.recipe import Band
from models.windows import Filter

_NOTCH_QUALITY = 12.0  # wide enough to settle in a tenth of a second and follow drifting mains


def butterworth(order: int, edges: float | Band, kind: str, sfreq: float) -> Floats:
    sections: Floats = signal.butter(order, edges, kind, fs=sfreq, output="sos")
    return sections


def conditioning_filter(highpass: float, mains: Sequence[float], sfreq: float) -> Floats:
    """The high-pass as the first section, then a notch for each mains frequency in range."""
    notches = [np.hstack(signal.iirnotch(f, _NOTCH_QUALITY, sfreq)) for f in mains if f < sfreq / 2]
    return np.vstack([butterworth(2, highpass, "highpass", sfreq), *notches])


def band_passes(filters: Sequence[Filter], sfreq: float) -> Floats:
    return side_by_side([butterworth(order, band, "bandpass", sfreq) for band, order, _ in filters])


def side_by_side(filters: Sequence[Floats]) -> Floats:
    """(n_filters, n_sections, 6). Shorter filters are padded with sections that change nothing."""
    bank = np.tile(PASS_THROUGH, (len(filters), max(map(len, filters), default=1), 1))
    for padded, sections in zip(bank, filters, strict=True):
        padded[: len(sections)] = sections
    return bank
