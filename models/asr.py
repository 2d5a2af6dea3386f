"""Artifact subspace reconstruction (Mullen et al. 2015), block by block.

meegkit does the calibration. The step for each block is a lean one of our own, which the tests
hold to meegkit's output.
"""

from collections import deque

import numpy as np
from scipy import signal
from scipy.linalg import lapack

from models.arrays import Arrays, Floats
from models.filters import BlockFilters

WINDOW_SECONDS = 0.5
# A block is judged whole before any of it is passed on, so the repair can be in force almost
# from its start. Fading over the whole block, as meegkit does, lets a burst's onset through.
_FADE_SAMPLES = 8
_MAX_REMOVED_SHARE = 0.66
_RANK_FLOOR = 1e-6  # of the mean variance; keeps data of reduced rank invertible
_MAX_FIT_VALUES = 30_000_000  # bounds the block covariances that calibration holds at once


def fit_asr(blocks: Floats, sfreq: float, cutoff: float) -> Arrays:
    """Calibrate on fault-free (n_blocks, n_channels, block) samples."""
    from meegkit.utils import block_covariance
    from meegkit.utils.asr import SHAPE_RANGE, fit_eeg_distribution, geometric_median, yulewalk

    nyquist = sfreq / 2
    freqs = np.array([0, 2, 3, 13, 16, 40, min(80.0, nyquist - 1), nyquist]) / nyquist
    # The standard ASR weighting: it plays down the bands where the brain is loud.
    shaping = signal.tf2sos(*yulewalk(8, freqs, np.array([3, 0.75, 0.33, 0.33, 1, 1, 3, 3])))
    n_channels = blocks.shape[1]
    shaped = signal.sosfilt(shaping, np.hstack(list(blocks)))
    length = round(WINDOW_SECONDS * sfreq)
    shaped = _calmest(shaped, length, _MAX_FIT_VALUES // (3 * n_channels**2))

    covariances = block_covariance(shaped, window=100, overlap=0.66, estimator="scm")
    scale = np.trace(covariances.mean(axis=0)) / n_channels
    flat = covariances.reshape(len(covariances), -1) / scale
    covariance = scale * geometric_median(flat, tol=1e-3).reshape(n_channels, n_channels)
    floor = _RANK_FLOOR * scale
    components = np.linalg.eigh(covariance)[1].T
    energy = (components @ shaped) ** 2
    pieces = np.lib.stride_tricks.sliding_window_view(energy, length, axis=1)[:, :: length // 3]
    thresholds = np.full(n_channels, cutoff * np.sqrt(floor))
    for row, amplitudes in enumerate(np.sqrt(pieces.mean(axis=2))):
        if np.median(amplitudes) ** 2 > floor:
            # A coarser grid than meegkit's default, at a tenth of the time.
            with np.errstate(divide="ignore", invalid="ignore"):
                mean, spread, *_ = fit_eeg_distribution(
                    amplitudes, step_sizes=[0.01, 0.04], shape_range=SHAPE_RANGE[::4]
                )
            thresholds[row] = max(thresholds[row], mean + cutoff * spread)
    return {
        "shaping": shaping,
        "covariance": covariance + floor * np.eye(n_channels),
        "thresholds": thresholds[:, None] * components,
    }


def _calmest(samples: Floats, length: int, max_pieces: int) -> Floats:
    """Leaves out the pieces in which over 30% of the channels stand out."""
    n_pieces = samples.shape[1] // length
    pieces = samples[:, : n_pieces * length].reshape(len(samples), n_pieces, length)
    amplitude = pieces.std(axis=2)
    low, middle = np.percentile(amplitude, [16, 50], axis=1, keepdims=True)
    calm = np.flatnonzero((amplitude > middle + 5 * (middle - low)).mean(axis=0) <= 0.3)
    if len(calm) < n_pieces / 2:
        calm = np.arange(n_pieces)
    return pieces[:, calm[:: 1 + len(calm) // max_pieces]].reshape(len(samples), -1)


class Asr:
    def __init__(self, arrays: Arrays, sfreq: float, block: int, fade: int = _FADE_SAMPLES) -> None:
        n_channels = len(arrays["covariance"])
        self._shaping = BlockFilters([arrays["shaping"]], n_channels, block)
        self._precision = np.linalg.inv(arrays["covariance"])
        self._limit = arrays["thresholds"].T @ arrays["thresholds"]
        self._n_always_kept = max(1, n_channels - int(_MAX_REMOVED_SHARE * n_channels + 0.5) - 1)
        self._recent: deque[Floats] = deque(maxlen=max(1, round(WINDOW_SECONDS * sfreq / block)))
        self._fade_in = (1 - np.cos(np.pi * np.minimum(np.arange(1, block + 1) / fade, 1))) / 2
        self._removal: Floats | None = None

    def reset(self) -> None:
        self._shaping.reset()
        self._recent.clear()
        self._removal = None

    def apply(self, samples: Floats) -> Floats:
        """The cleaned block: `samples` itself when there is nothing to repair."""
        is_first = not self._recent
        self._recent.append(self._shaping.apply(samples)[0])
        shaped = np.hstack(self._recent)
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
        if lapack.dpotrf(self._limit - covariance, overwrite_a=True, clean=False)[1] == 0:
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
