"""Estimates what blinks and large saccades add to a window, with no calibration.

Regression on the electrodes nearest the eyes also removes the EEG that those electrodes carry. So
it is applied only while the eyes move, and the rest of the window stays as it was recorded.
"""

import numpy as np
from scipy import ndimage

from models.arrays import Floats
from models.measures.measurement import SFREQ

# Standard deviations of Gaussian kernels, in seconds. The first passes delta, where the eyes are
# strongest, and little of theta. The second turns that signal's square into an amplitude.
_LOW_PASS, _ENVELOPE = 0.05, 0.1
_STILL, _MOVING = 15.0, 30.0  # µV RMS; between these amplitudes the correction fades in


def eye_artifact(samples: Floats, eog: Floats) -> tuple[Floats, Floats] | None:
    """The part of high-passed (n_windows, n_channels, n) that the eyes cause; None if they rest.

    `eog` is (n_windows, n_signals, n): the frontal derivations that stand in for an EOG. The part
    is the product of each signal's spread over the channels, and that signal while the eyes move.
    """
    slow = ndimage.gaussian_filter1d(eog, _LOW_PASS * SFREQ)
    amplitude = np.sqrt(ndimage.gaussian_filter1d(slow**2, _ENVELOPE * SFREQ))
    gated = eog * np.clip((amplitude - _STILL) / (_MOVING - _STILL), 0, 1)
    if not gated.any():
        return None
    # Least squares with the gates as weights, so that a half-open gate removes half.
    return (np.linalg.pinv(gated @ eog.mT) @ (gated @ samples.mT)).mT, gated
