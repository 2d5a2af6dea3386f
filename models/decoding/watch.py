"""Compares the signal with the calibration's: muscle, movement, and another head."""

import math
from collections import deque
from statistics import median_low
from typing import NamedTuple

import numpy as np

from models.arrays import Arrays, Floats, Ints
from models.features.base import TINY_POWER, log_power
from models.features.covariance import map_eigenvalues, shrink
from models.features.registry import WATCHED
from models.recipe import Recipe
from models.windows import FilterBank, Windows

_DELTA, _RHYTHMS, _FAST = 0, slice(1, 3), 3  # places in WATCHED.bands
# Power as a multiple of the calibration's.
_MUSCLE_WARNING, _MUSCLE_LIMIT, _MOVEMENT_LIMIT = 2.0, 25.0, 8.0
_USUAL_SHARE = 1 / 3  # movement up to this share of its limit leaves a window its full weight
_BURST = 2.5  # a single window must exceed a limit by this factor
# Over twice the time for which one blink shows in the windows; and one burst, which rings longer.
_LASTING_SECONDS, _LASTING_BEFORE_ASR_SECONDS = 4.5, 6.5
_UNFAMILIAR_LIMIT = 0.64  # root mean square of the log ratios between two spatial patterns
_LEAST_UNFAMILIAR_LIMIT = 0.55  # a person's own pattern varies this much with workload
_MIN_EYE_FREE_CHANNELS = 8
# Another head changes all of those ratios, but a noisy electrode raises only one.
_IGNORED_SOURCES = 2
_GAZE_SHARES = np.array([0.76, 0.17, 0.07, 0.05])[:, None, None]  # of its power, in each band
_FAMILIARITY_SECONDS = 20.0
_FAMILIARITY_EVERY_SECONDS = 4.0

_TOO_MUCH_MUSCLE = "Muscle activity hides the EEG. Relax the jaw and the face."
_TOO_MUCH_MOVEMENT = "Movement of the eyes, the face or the headset hides the EEG. Keep still."
_NOISE_ADVICE = "Check their contact, keep still, and relax the jaw and the face."


class Finding(NamedTuple):
    warnings: tuple[str, ...] = ()
    withheld: str | None = None  # why this window cannot be read
    weight: float = 1.0  # in the smoothed index; less for a window with unusual movement in it


class Measured(NamedTuple):
    """One window, compared with the calibration."""

    muscle: float
    movement: float
    pattern: Floats  # the theta and alpha covariances, at the calibration's overall power
    signature: Floats  # the covariances from 4 to 45 Hz, each at a power of 1


class Watch:
    def __init__(self, recipe: Recipe, bank: FilterBank, arrays: Arrays) -> None:
        self._rows = bank.watched
        self._arrays = arrays
        self._is_before_asr = recipe.watch_before_asr
        self._muscle_warning, self._muscle_limit, self._movement_limit = arrays["limits"].tolist()
        hop = recipe.hop / recipe.sfreq
        lasting = _LASTING_BEFORE_ASR_SECONDS if self._is_before_asr else _LASTING_SECONDS
        self._recent: deque[tuple[float, float]] = deque(maxlen=max(1, round(lasting / hop)))
        self._kept = math.exp(-hop / _FAMILIARITY_SECONDS)
        self._every = max(1, round(_FAMILIARITY_EVERY_SECONDS / hop))
        self.forget_head()

    def forget_head(self) -> None:
        self._pattern = np.zeros_like(self._arrays["precision"][_RHYTHMS])
        self._n_windows = 0
        # The distance from the calibration's pattern, over its limit; None until it is known.
        self.strangeness: float | None = None

    def gap(self) -> None:
        self._recent.clear()

    def look(self, window: Windows, repaired: float = 0.0) -> Finding:
        return self.judge(self.measure(window)[0], repaired)

    def measure(self, windows: Windows) -> list[Measured]:
        covariances = windows.covariances[:, self._rows]
        powers = _relative_powers(covariances, self._arrays["precision"])
        muscle = _muscle(covariances, self._arrays["typical"])
        patterns = covariances[:, _RHYTHMS] / powers[:, _RHYTHMS, None, None]
        above_delta = covariances[:, _RHYTHMS.start :]
        signatures = above_delta / (np.einsum("...ii", above_delta) + TINY_POWER)[..., None, None]
        return list(
            map(Measured, muscle.tolist(), powers[:, _DELTA].tolist(), patterns, signatures)
        )

    def judge(self, measured: Measured, repaired: float) -> Finding:
        """Check the next usable window, of which ASR removed this share of the variance.

        A burst that ASR has repaired keeps its level. An artifact that lasts does not.
        """
        muscle, movement, pattern, _ = measured
        self._recent.append((muscle, movement))
        lasting_muscle, lasting_movement = map(median_low, zip(*self._recent, strict=True))
        withheld = None
        left = 1 - repaired if self._is_before_asr else 1.0
        if max(lasting_muscle, left * muscle / _BURST) > self._muscle_limit:
            withheld = _TOO_MUCH_MUSCLE
        elif max(lasting_movement, left * movement / _BURST) > self._movement_limit:
            withheld = _TOO_MUCH_MOVEMENT
        self._follow_pattern(pattern)
        is_tense = lasting_muscle > self._muscle_warning or withheld == _TOO_MUCH_MUSCLE
        found = {"muscle": is_tense, "unfamiliar": (self.strangeness or 0.0) > 1}
        weight = min(1.0, _USUAL_SHARE * self._movement_limit / movement) ** 2
        return Finding(tuple(name for name, holds in found.items() if holds), withheld, weight)

    def explain_noise(self, measured: Measured) -> Finding:
        """Tell muscle, which reaches all electrodes, from loose ones in an unusable window."""
        if measured.muscle > self._muscle_warning:
            return Finding(("muscle",), _TOO_MUCH_MUSCLE)
        return Finding(withheld=_NOISE_ADVICE)

    def judge_baseline(self, rest: Windows) -> tuple[Ints, float]:
        """The baseline's artifact-free windows, and how steady their power is, from 0 to 1."""
        covariances = rest.covariances[:, self._rows]
        powers = _relative_powers(covariances, self._arrays["precision"])
        is_tense = _muscle(covariances, self._arrays["typical"]) > self._muscle_limit
        calm = np.flatnonzero(~is_tense & (powers[:, _DELTA] <= self._movement_limit))
        if not len(calm):
            return calm, 0.0
        usual = float(self._arrays["unrest"])
        return calm, usual / max(_unrest(powers[calm]), usual)

    def distance_between(self, earlier: Floats, later: Floats) -> float:
        """How far apart two mean signatures lie. An electrode that fell silent is ignored too."""
        eye_free = self._arrays.get("eye_free")
        return _distance(later, _whitening(earlier, eye_free), eye_free, first=1)

    def _follow_pattern(self, pattern: Floats) -> None:
        self._pattern = self._kept * self._pattern + pattern
        self._n_windows += 1
        if self._n_windows % self._every == 0 and self._n_windows > self._every:
            distance = _distance(
                self._pattern, self._arrays["whitening"], self._arrays.get("eye_free")
            )
            self.strangeness = distance / float(self._arrays["unfamiliar"])


def fit_watch(
    bank: FilterBank, windows: Windows, blocks: Ints, hop_seconds: float, gaze: Floats | None = None
) -> Arrays:
    """The calibration's statistics, and limits from them. A varied calibration gets wider ones.

    `gaze` is the covariance that looking around adds, which then counts as usual.
    """
    covariances = windows.covariances[:, bank.watched]
    usual = shrink(covariances.mean(axis=0, dtype=float), WATCHED.shrinkage)
    eye_free, least_limit = None, _UNFAMILIAR_LIMIT
    if gaze is not None and len(gaze) >= _MIN_EYE_FREE_CHANNELS:
        eye_free = np.linalg.eigh(gaze)[1][:, :-2].copy()
        # What is left out holds the largest ratios, so the rest lie closer together.
        kept = (eye_free.shape[1] - _IGNORED_SOURCES) / len(gaze)
        least_limit = max(_UNFAMILIAR_LIMIT * math.sqrt(kept), _LEAST_UNFAMILIAR_LIMIT)
    precision = np.linalg.inv(usual if gaze is None else usual + _GAZE_SHARES * gaze)
    typical = np.median(np.einsum("...ii->...i", covariances), axis=0).astype(float) + TINY_POWER
    powers = _relative_powers(covariances, precision)
    patterns = covariances[:, _RHYTHMS] / powers[:, _RHYTHMS, None, None].astype(np.float32)
    whitening = _whitening(patterns.mean(axis=0, dtype=float), eye_free)
    n_parts = max(1, round(len(windows) * hop_seconds / _FAMILIARITY_SECONDS))
    distances = [
        _distance(part.mean(axis=0), whitening, eye_free)
        for part in np.array_split(patterns, min(n_parts, len(windows)))
    ]
    muscle = np.percentile(_muscle(covariances, typical), 90)
    limits = [
        max(_MUSCLE_WARNING, muscle),
        max(_MUSCLE_LIMIT, 4 * muscle),
        max(_MOVEMENT_LIMIT, np.percentile(powers[:, _DELTA], 90) / _USUAL_SHARE),
    ]
    starts = np.flatnonzero(np.diff(blocks)) + 1
    unrest = np.percentile([_unrest(block) for block in np.split(powers, starts)], 75)
    return {
        "precision": precision,
        **({} if gaze is None else {"gaze": gaze}),
        **({} if eye_free is None else {"eye_free": eye_free}),
        "typical": typical,
        "whitening": whitening,
        "limits": np.array(limits),
        "unfamiliar": np.array(max(least_limit, 1.6 * np.median(distances))),
        "unrest": np.array(max(unrest, 1e-3)),
    }


def _relative_powers(covariances: Floats, precision: Floats) -> Floats:
    """(n_windows, n_bands): mean power after whitening with the calibration's covariance.

    It averages 1 in calibration, and the person's usual blinks add little to it.
    """
    traces = np.einsum("wbij,bij->wb", covariances, precision)
    powers: Floats = traces / covariances.shape[-1] + TINY_POWER
    return powers


def _muscle(covariances: Floats, typical: Floats) -> Floats:
    """Power at 13-45 Hz over the calibration's, corrected for gain, which raises all bands."""
    ratios = (covariances.diagonal(axis1=-2, axis2=-1) / typical).mean(axis=-1)
    muscle: Floats = ratios[:, _FAST] / np.maximum(1.0, ratios[:, :_FAST].min(axis=1))
    return muscle


def _unrest(powers: Floats) -> float:
    """The standard deviation of log power over windows."""
    return math.sqrt(log_power(powers).var(axis=0).mean())


def _whitening(pattern: Floats, eye_free: Floats | None) -> Floats:
    return map_eigenvalues(_compared(pattern, eye_free), lambda values: values**-0.5)


def _distance(pattern: Floats, whitening: Floats, eye_free: Floats | None, first: int = 0) -> float:
    """The Riemannian distance from the whitened pattern, with overall power taken out."""
    ratios = np.linalg.eigvalsh(whitening @ _compared(pattern, eye_free) @ whitening)
    kept = ratios if eye_free is None else ratios[:, first:-_IGNORED_SOURCES]
    return math.sqrt(log_power(kept).var(axis=-1).mean())


def _compared(pattern: Floats, eye_free: Floats | None) -> Floats:
    """`eye_free` spans the directions in channel space that the eyes do not reach."""
    return shrink(
        pattern if eye_free is None else eye_free.T @ pattern @ eye_free, WATCHED.shrinkage
    )
