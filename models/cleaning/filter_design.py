"""Filters as second-order sections.

Training designs them and the model stores them. Its readings then do not depend on the installed
SciPy, and a live run is spared a second of imports.
"""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from models.arrays import Floats
from models.cleaning.filters import PASS_THROUGH
from models.windows import Filter

_NOTCH_QUALITY = 12.0  # wide enough to settle in a tenth of a second and follow drifting mains


def conditioning_filter(highpass: float, mains: Sequence[float], sfreq: float) -> Floats:
    """The high-pass as the first section, then a notch for each mains frequency in range."""
    notches = [
        np.concatenate(signal.iirnotch(freq, _NOTCH_QUALITY, sfreq))
        for freq in mains
        if freq < sfreq / 2
    ]
    return np.vstack([signal.butter(2, highpass, "highpass", fs=sfreq, output="sos"), *notches])


def band_passes(filters: Sequence[Filter], sfreq: float) -> Floats:
    """(n_filters, n_sections, 6); those of lower order end in sections that change nothing."""
    n_sections = max((each.order for each in filters), default=1)
    bank = np.tile(PASS_THROUGH, (len(filters), n_sections, 1))
    for sections, (band, order, _) in zip(bank, filters, strict=True):
        sections[:order] = signal.butter(order, band, "bandpass", fs=sfreq, output="sos")
    return bank
