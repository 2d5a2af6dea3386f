"""Artifact subspace reconstruction (Mullen et al. 2015), frame by frame.

meegkit calibrates it. The online step is implemented here, and tested against meegkit's.
"""

import numpy as np

from models.arrays import Arrays, Floats
from models.cleaning.filters import FrameFilters
from models.cleaning.recent import Recent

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
        self._recent = Recent(max(1, round(WINDOW_SECONDS * sfreq / frame)), 0.0)
        self._fade_in = (1 - np.cos(np.pi * np.minimum(np.arange(1, frame + 1) / fade, 1))) / 2
        self._fade_out = 1 - self._fade_in
        self._removal: Floats | None = None
        self._is_first = True

    def reset(self) -> None:
        self._shaping.reset()
        self._recent.clear()
        self._removal, self._is_first = None, True

    def repair(self, frames: Floats) -> dict[int, Floats]:
        """Of the next (n_frames, n_channels, frame) samples, the frames that it changes."""
        shaped = self._shaping.apply_all(frames)[:, 0]
        recent, counts = self._recent.push(shaped @ shaped.mT)
        covariances = recent.sum(axis=1) / (counts * shaped.shape[-1])[:, None, None]
        all_calm = len(frames) > 1 and self._is_calm(covariances)
        repaired: dict[int, Floats] = {}
        for place, covariance in enumerate(covariances):
            removal = None if all_calm else self._find_removal(covariance)
            before = removal if self._is_first else self._removal
            self._removal, self._is_first = removal, False
            for matrix, fade in ((removal, self._fade_in), (before, self._fade_out)):
                if matrix is not None:
                    samples = frames[place]
                    repaired[place] = repaired.get(place, samples) - fade * (matrix @ samples)
        return repaired

    def _is_calm(self, covariances: Floats) -> bool:
        """Whether the limit exceeds them in every direction, so that no component can be over it.

        A Cholesky factorisation shows that at a fraction of an eigendecomposition's cost.
        """
        try:
            np.linalg.cholesky(self._limit - covariances)
        except np.linalg.LinAlgError:
            return False
        return True

    def _find_removal(self, covariance: Floats) -> Floats | None:
        """The matrix that maps samples to the artifact in them."""
        if self._is_calm(covariance):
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
