"""Finds one electrode with slow noise of its own, as a loose or drying contact has.

Such noise is too small for the limits on amplitude. But brain and eye activity reach several
electrodes, so what the others cannot predict of one electrode is normally small.
"""

from collections import deque

import numpy as np

from models.arrays import Floats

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
        self._precision, self._sfreq, self._n_frames = precision, sfreq, n_frames
        self._recent: deque[Floats] = deque(maxlen=n_frames)
        self._named: int | None = None

    def reset(self) -> None:
        self._recent.clear()
        self._named = None

    def find(self, samples: Floats) -> int | None:
        """The row of the noisy electrode, given the next frame."""
        slow = _slow(samples, self._sfreq)
        weighted = self._precision @ slow
        # Whitened power in two parts: each electrode's residual, and the mean of all the rest.
        residual = np.vecdot(weighted, weighted) / slow.shape[1] / self._precision.diagonal()
        others = (np.vdot(weighted, slow) / slow.shape[1] - residual) / (len(slow) - 1)
        self._recent.append(residual / np.maximum(others, 1) * (others < _MOVEMENT))
        if len(self._recent) == self._n_frames:
            lasting = np.sort(self._recent, axis=0)[self._n_frames // 2]
            if self._named is None or lasting[self._named] < _RELEASE:
                self._named = int(lasting.argmax()) if lasting.max() > _LIMIT else None
        return self._named


def _slow(samples: Floats, sfreq: float) -> Floats:
    step = min(round(sfreq / _SLOW_RATE), samples.shape[1])
    whole = samples[:, : samples.shape[1] // step * step]
    means: Floats = whole.reshape(len(samples), -1, step).mean(axis=-1)
    return means
