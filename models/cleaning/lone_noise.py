"""Finds one electrode with slow noise of its own, as a loose or drying contact has.

Such noise is too small for the limits on amplitude. But brain and eye activity reach several
electrodes, so what the others cannot predict of one electrode is normally small.
"""

import numpy as np

from models.arrays import Floats
from models.cleaning.recent import Recent

MIN_CHANNELS = 8  # fewer predict each other too poorly
_SLOW_RATE = 32.0  # Hz; averaging down to it leaves out most muscle and mains
# The residual's power, as a multiple of the calibration's: to be named, and to stay so.
_LIMIT, _RELEASE = 10.0, 5.0
_MOVEMENT = 5.0  # with this much more power in the rest too, the cause is not one electrode
LASTING_SECONDS = 4.0
_RANK_FLOOR = 1e-3  # of the mean variance


def fit_precision(samples: Floats, sfreq: float, gaze: Floats) -> Floats:
    """The inverse covariance of slow activity, with room for gaze that calibration did not see."""
    slow = _slow(samples, sfreq)
    covariance = slow @ slow.T / slow.shape[1]
    floor = _RANK_FLOOR * np.trace(covariance) / len(covariance)
    return np.linalg.inv(covariance + gaze + floor * np.eye(len(covariance)))


class LoneNoise:
    def __init__(self, precision: Floats, sfreq: float, n_frames: int) -> None:
        self._precision, self._sfreq = precision, sfreq
        self._recent = Recent(n_frames, 0.0)
        self._named: int | None = None

    def reset(self) -> None:
        self._recent.clear()
        self._named = None

    def find(self, frames: Floats) -> list[int | None]:
        """The row of the noisy electrode in each of the next (n_frames, n_channels, frame)."""
        slow = _slow(frames, self._sfreq)
        n_channels, n_samples = slow.shape[1:]
        weighted = self._precision @ slow
        # Whitened power in two parts: each electrode's residual, and the mean of all the rest.
        residual = np.vecdot(weighted, weighted) / n_samples / self._precision.diagonal()
        total = np.vecdot(weighted, slow).sum(axis=1, keepdims=True) / n_samples
        others = (total - residual) / (n_channels - 1)
        recent, counts = self._recent.push(residual / np.maximum(others, 1) * (others < _MOVEMENT))
        size = self._recent.size
        recent.sort(axis=1)
        medians = recent[:, size // 2]
        named = []
        for lasting, most, count in zip(medians, medians.max(axis=1), counts, strict=True):
            if count == size and (self._named is None or lasting[self._named] < _RELEASE):
                self._named = int(lasting.argmax()) if most > _LIMIT else None
            named.append(self._named)
        return named


def _slow(samples: Floats, sfreq: float) -> Floats:
    n_samples = samples.shape[-1]
    step = min(round(sfreq / _SLOW_RATE), n_samples)
    whole = samples[..., : n_samples // step * step]
    means: Floats = np.einsum("...i->...", whole.reshape(*samples.shape[:-1], -1, step)) / step
    return means
