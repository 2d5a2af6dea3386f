"""Artifact subspace reconstruction (Mullen et al. 2015), frame by frame.

meegkit calibrates it. The online step is implemented here, and tested against meegkit's.
"""

from collections import deque
from contextlib import suppress

import numpy as np

from models.arrays import Arrays, Floats
from models.cleaning.filters import FrameFilters

WINDOW_SECONDS = 0.5
# A frame is judged whole before any of it is passed on, so the repair can be in force almost
# from its start. Fading over the whole frame, as meegkit does, lets a burst's onset through.
_FADE_SAMPLES = 8
_MAX_REMOVED_SHARE = 0.66


class Asr:
    def __init__(self, arrays: Arrays, sfreq: float, frame: int, fade: int = _FADE_SAMPLES) -> None:
        n_channels = len(arrays["covariance"])
        self._shaping = FrameFilters(arrays["shaping"][None], n_channels, frame)
        self._precision = np.linalg.inv(arrays["covariance"])
        self._limit = arrays["thresholds"].T @ arrays["thresholds"]
        self._n_always_kept = max(1, n_channels - int(_MAX_REMOVED_SHARE * n_channels + 0.5) - 1)
        self._recent: deque[Floats] = deque(maxlen=max(1, round(WINDOW_SECONDS * sfreq / frame)))
        self._fade_in = (1 - np.cos(np.pi * np.minimum(np.arange(1, frame + 1) / fade, 1))) / 2
        self._removal: Floats | None = None

    def reset(self) -> None:
        self._shaping.reset()
        self._recent.clear()
        self._removal = None

    def apply(self, samples: Floats) -> Floats:
        """The cleaned frame: `samples` itself when there is nothing to repair."""
        is_first = not self._recent
        self._recent.append(self._shaping.apply(samples)[0])
        shaped = np.concatenate(self._recent, axis=1)
        before, self._removal = (
            self._removal,
            self._find_removal(shaped @ shaped.T / shaped.shape[1]),
        )
        if is_first:
            before = self._removal
        cleaned = samples
        if self._removal is not None:
            cleaned = cleaned - self._fade_in * (self._removal @ samples)
        if before is not None:
            cleaned = cleaned - (1 - self._fade_in) * (before @ samples)
        return cleaned

    def _find_removal(self, covariance: Floats) -> Floats | None:
        """The matrix that maps samples to the artifact in them."""
        # If the limit exceeds the covariance in every direction, no component can be over it.
        # A Cholesky factorisation shows that at a fraction of an eigendecomposition's cost.
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(self._limit - covariance)
            return None
        variances, directions = np.linalg.eigh(covariance)
        over = variances >= np.vecdot(directions.T, directions.T @ self._limit)
        over[: self._n_always_kept] = False
        if not over.any():
            return None
        artifacts = directions[:, over]
        weighted = artifacts.T @ self._precision
        removal: Floats = artifacts @ np.linalg.solve(weighted @ artifacts, weighted)
        return removal
