"""The causal path from samples to measures."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from models.arrays import Bools, Floats, Ints, checked_samples
from models.channels import check_channel_names
from models.cleaning.cleaner import LEAST_RECEIVED
from models.cleaning.conditioning import Conditioner, Frame
from models.cleaning.filter_design import butterworth, conditioning_filter, side_by_side
from models.cleaning.filters import FrameFilters
from models.cleaning.plausibility import Plausibility
from models.cleaning.quality import QualityJudge
from models.measures.blinks import BlinkCounter
from models.measures.electrodes import choose_rows
from models.measures.eyes import eye_artifact
from models.measures.measurement import CORRECTED, EYE_MEASURES, FRAME, MEASURES, SFREQ, Measurement
from models.reading import FAULTS, NOISY, POWER_BANDS, SignalReport, band_powers

_WINDOW_FRAMES = 4
_WINDOW = _WINDOW_FRAMES * FRAME
WINDOW_SECONDS = _WINDOW / SFREQ
_KEPT_FRAMES = 6  # a blink in the second before a window still rings in its theta filter
_ALL = (*MEASURES, *EYE_MEASURES)
_DELTA = list(POWER_BANDS).index("delta")
_CONDITIONING = conditioning_filter(1.0, (50, 60), SFREQ)
_THETA = butterworth(5, (4, 7), "bandpass", SFREQ)
_THETA_AND_BLINK = side_by_side([_THETA, butterworth(2, 10, "lowpass", SFREQ)])


class _Filtered(NamedTuple):
    """One frame, as a window needs it."""

    samples: Floats
    theta: Floats
    faults: Ints
    filled: float


class Measures:
    """Turns EEG samples into the standard measures, twice a second. Use it from one thread.

    The results do not depend on how the samples are cut into chunks.

    Parameters
    ----------
    ch_names : sequence of str
        The name of each row of the samples. Measures find their electrodes by 10-05 name.
    sfreq : float
        The sampling rate in Hz. The signal is resampled to 128 Hz.

    Attributes
    ----------
    electrodes : dict of str to tuple of str
        The channels that each measure is taken from. With none, the measure is always None.
    """

    def __init__(self, ch_names: Sequence[str], sfreq: float) -> None:
        self._input_start = 0.0
        self._connect(ch_names, sfreq)

    @property
    def elapsed(self) -> float:
        """Seconds of signal pushed so far."""
        return self._input_start + self._conditioner.n_samples / self._sfreq

    @property
    def samples_until_reading(self) -> int:
        """How many more samples the next result needs."""
        return self._conditioner.missing_for(max(1, _WINDOW_FRAMES - len(self._recent)))

    def push(self, samples: Floats, filled: Bools | None = None) -> list[Measurement]:
        """Take samples, and measure each window that they complete.

        Parameters
        ----------
        samples : ndarray, shape (n_channels, n_samples)
            The next samples in µV, any number of them, with a row for each of `ch_names`.
        filled : ndarray of bool, shape (n_samples,), optional
            Which samples stand in for lost ones. They lower the results' quality, and a window
            with over a fifth of them has no measures.

        Returns
        -------
        list of Measurement
            In order; empty until a window is complete.
        """
        samples = checked_samples(samples, filled, len(self._ch_names))
        return list(filter(None, map(self._measure, self._conditioner.push(samples, filled))))

    def gap(self) -> None:
        """Mark a break in the signal before the next sample. No window will span it."""
        self._conditioner.gap()
        self._judge.reset()
        self._plausibility.reset()
        self._filters.reset()
        self._blinks.gap()
        self._recent: deque[_Filtered] = deque(maxlen=_KEPT_FRAMES)

    def set_input(self, ch_names: Sequence[str], sfreq: float) -> None:
        """Continue with a stream of other channels or another rate. `elapsed` keeps counting.

        Parameters
        ----------
        ch_names : sequence of str
            The name of each row of the samples.
        sfreq : float
            The sampling rate in Hz.
        """
        elapsed = self.elapsed
        self._connect(ch_names, sfreq)
        self._input_start = elapsed

    def _connect(self, ch_names: Sequence[str], sfreq: float) -> None:
        check_channel_names(ch_names)
        self._conditioner = Conditioner(len(ch_names), sfreq, SFREQ, FRAME, _CONDITIONING)
        self._ch_names, self._sfreq = tuple(ch_names), sfreq
        self._rows = choose_rows(ch_names)
        self.electrodes = {
            measure: tuple(ch_names[row] for row in self._rows[measure]) for measure in _ALL
        }
        self._judge = QualityJudge(_WINDOW_FRAMES)
        self._filters = FrameFilters(_THETA_AND_BLINK, len(ch_names), FRAME)
        self._blinks = BlinkCounter()
        self._plausibility = Plausibility(len(ch_names), SFREQ, FRAME)
        self.gap()

    def _measure(self, frame: Frame) -> Measurement | None:
        faults, quality = self._judge.judge(frame)
        self._plausibility.add(frame)
        faults = np.where(faults, faults, self._judge.beyond_limits(frame.samples) * NOISY)
        theta, slow = self._filters.apply(frame.samples)
        forehead = _good_rows(self._rows["blink_rate"], faults, frame.filled)
        blinks = self._blinks.count(slow[forehead].mean(axis=0) if forehead else None)
        self._recent.append(_Filtered(frame.samples, theta, faults, frame.filled))
        if len(self._recent) < _WINDOW_FRAMES:
            return None

        frames = list(self._recent)[-_WINDOW_FRAMES:]
        window = np.hstack([each.samples for each in frames])
        theta = np.hstack([each.theta for each in frames])
        faults = np.max([each.faults for each in frames], axis=0)
        filled = sum(each.filled for each in frames) / _WINDOW_FRAMES
        good = {name: _good_rows(rows, faults, filled) for name, rows in self._rows.items()}
        values = _values(window, theta, good)
        values |= self._eye_values(values, theta, good)
        values["blink_rate"] = math.nan if blinks is None else self._blinks.rate()
        quality = np.minimum(quality, np.where(faults, 0.4, 1.0))
        named = tuple(FAULTS[fault] for fault in faults)
        return Measurement(
            elapsed=round(self._input_start + frame.end / self._sfreq, 6),
            sample=frame.end,
            values={m: None if math.isnan(values[m]) else round(values[m], 5) for m in _ALL},
            blinks=blinks,
            quality=round((1 - filled) * float(quality.mean()), 4),
            bad_channels=tuple(self._ch_names[row] for row in np.flatnonzero(faults)),
            signal=SignalReport(self._ch_names, quality, named, window, SFREQ),
            not_eeg=self._plausibility.doubt,
        )

    def _eye_values(
        self, plain: dict[str, float], theta: Floats, good: dict[str, list[int]]
    ) -> dict[str, float]:
        """The eye activity and the corrected measures of the latest window; NaN if unknown."""
        # A faulty stretch before the window must not sway the regression.
        samples = np.hstack([each.samples * (each.faults == 0)[:, None] for each in self._recent])
        forehead, sides = good["eye_activity_vertical"], good["eye_activity_horizontal"]
        eog = {}
        if forehead:
            eog["eye_activity_vertical"] = samples[forehead].mean(axis=0)
        if len(sides) == 2:
            eog["eye_activity_horizontal"] = samples[sides[0]] - samples[sides[1]]
        values = dict.fromkeys(EYE_MEASURES, math.nan)
        for name, derivation in eog.items():
            values[name] = math.sqrt(band_powers(derivation[-_WINDOW:], SFREQ)[_DELTA])
        if forehead:
            artifact = eye_artifact(samples, np.array(list(eog.values())))
            corrected = plain
            if artifact.any():
                theta = theta - signal.sosfilt(_THETA, artifact)[:, -_WINDOW:]
                corrected = _values((samples - artifact)[:, -_WINDOW:], theta, good)
            values |= {new: corrected[old] for old, new in CORRECTED.items()}
        return values


def _good_rows(rows: list[int], faults: Ints, filled: float) -> list[int]:
    """The rows with no fault; none if under half are good, or too many samples were filled in."""
    good = [row for row in rows if not faults[row]]
    return good if 2 * len(good) >= len(rows) and 1 - filled >= LEAST_RECEIVED else []


def _values(window: Floats, theta: Floats, good: dict[str, list[int]]) -> dict[str, float]:
    """A window's standard measures, but for the blink rate; NaN where electrodes are lacking."""
    power = dict(zip(POWER_BANDS, band_powers(window, SFREQ).T, strict=True))
    negativity = np.minimum(theta, 0).sum(axis=1) / np.maximum((theta < 0).sum(axis=1), 1)

    def mean(values: Floats, measure: str) -> float:
        rows = good[measure]
        return float(values[rows].sum()) / len(rows) if rows else math.nan

    frontal, parietal = (
        mean(power["theta"], "frontal_theta"),
        mean(power["alpha"], "parietal_alpha"),
    )
    slow = mean(power["alpha"] + power["theta"], "engagement")
    return {
        "frontal_theta": frontal,
        "parietal_alpha": parietal,
        "theta_alpha_ratio": frontal / (parietal or math.nan),
        "engagement": mean(power["beta"], "engagement") / (slow or math.nan),
        "theta_negativity": mean(negativity, "theta_negativity"),
        "muscle": math.sqrt(mean(power["gamma"], "muscle")),
    }
