"""What the cleaner learns from calibration: usual amplitudes, eye patterns and ASR's limits."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Arrays, Floats, prefixed
from models.channels import region_of
from models.cleaning.asr import WINDOW_SECONDS
from models.cleaning.eyes import eye_patterns, gaze_covariance, pattern_variants, without_patterns
from models.cleaning.filter_design import band_passes, conditioning_filter
from models.cleaning.lone_noise import MIN_CHANNELS, fit_precision
from models.cleaning.quality import measure
from models.errors import WorkloadError
from models.recipe import Recipe
from models.windows import FilterBank
from models.wording import first_few

_MIN_CALIBRATION_SECONDS = 6.0
_MIN_EYE_FREE_CHANNELS = 4
_RANK_FLOOR = 1e-6  # of the mean variance; keeps data of reduced rank invertible
_MAX_FIT_VALUES = 30_000_000  # bounds the frame covariances that calibration holds at once


def fit_cleaner(
    clean: Floats,
    recipe: Recipe,
    bank: FilterBank,
    ch_names: Sequence[str],
    eye_movements: Floats | None = None,
) -> Arrays:
    """What `Cleaner` needs, from fault-free (n_frames, n_channels, frame) calibration samples.

    The eye patterns come from the frames of `eye_movements`, or without any from `clean`.
    """
    seconds = len(clean) * recipe.frame / recipe.sfreq
    if seconds < _MIN_CALIBRATION_SECONDS:
        raise WorkloadError(
            f"Calibration has {seconds:g} s of signal with every electrode working, and needs "
            f"{_MIN_CALIBRATION_SECONDS:g} s or more. Record longer blocks, check the electrodes' "
            "contact, or give the samples' real unit with --unit."
        )
    energy = np.vecdot(clean, clean).sum(axis=1)
    calm = np.hstack(list(clean[energy <= np.percentile(energy, 90)]))
    with_eyes = clean if eye_movements is None else eye_movements
    eyes = eye_patterns(np.hstack(list(with_eyes)), ch_names)
    arrays: Arrays = {
        "eyes": eyes,
        "conditioning": conditioning_filter(recipe.highpass, recipe.mains, recipe.sfreq),
        "bank": band_passes(bank.covariances + bank.signals, recipe.sfreq),
        "typical": np.median(measure(clean), axis=1),
        "covariance": calm @ calm.T / calm.shape[1],
    }
    if len(ch_names) >= MIN_CHANNELS:
        gaze = gaze_covariance(pattern_variants(eyes, ch_names))
        arrays["slow_precision"] = fit_precision(calm, recipe.sfreq, gaze)
    if recipe.remove_eyes:
        _check_eyes_can_be_removed(recipe, ch_names)
        arrays["without_eyes"] = without_patterns(eyes)
    if recipe.asr_cutoff:
        arrays |= prefixed("asr", fit_asr(clean, recipe.sfreq, recipe.asr_cutoff))
    return arrays


def _check_eyes_can_be_removed(recipe: Recipe, ch_names: Sequence[str]) -> None:
    if len(ch_names) < _MIN_EYE_FREE_CHANNELS or "frontal" not in map(region_of, ch_names):
        raise WorkloadError(
            f"The recipe {recipe.name} removes the eyes, which takes at least "
            f"{_MIN_EYE_FREE_CHANNELS} electrodes, with a frontal one among them. These are "
            f"{first_few(ch_names)}. Name unnamed channels with --montage, or use another recipe."
        )


def fit_asr(frames: Floats, sfreq: float, cutoff: float) -> Arrays:
    """Calibrate on fault-free (n_frames, n_channels, frame) samples."""
    from meegkit.utils import block_covariance
    from meegkit.utils.asr import SHAPE_RANGE, fit_eeg_distribution, geometric_median, yulewalk
    from scipy import signal

    nyquist = sfreq / 2
    freqs = np.array([0, 2, 3, 13, 16, 40, min(80.0, nyquist - 1), nyquist]) / nyquist
    # The standard ASR weighting: it attenuates the bands in which EEG is strongest.
    shaping = signal.tf2sos(*yulewalk(8, freqs, np.array([3, 0.75, 0.33, 0.33, 1, 1, 3, 3])))
    n_channels = frames.shape[1]
    shaped = signal.sosfilt(shaping, np.hstack(list(frames)))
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
    """The samples without the pieces in which over 30% of the channels are outliers."""
    n_pieces = samples.shape[1] // length
    pieces = samples[:, : n_pieces * length].reshape(len(samples), n_pieces, length)
    amplitude = pieces.std(axis=2)
    low, middle = np.percentile(amplitude, [16, 50], axis=1, keepdims=True)
    calm = np.flatnonzero((amplitude > middle + 5 * (middle - low)).mean(axis=0) <= 0.3)
    if len(calm) < n_pieces / 2:
        calm = np.arange(n_pieces)
    return pieces[:, calm[:: 1 + len(calm) // max_pieces]].reshape(len(samples), -1)
