"""Judges each electrode, frame by frame."""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.arrays import Bools, Floats, Ints, rms
from models.cleaning.conditioning import Frame
from models.reading import FLAT, MAINS, NOISY

# Limits in µV RMS, for amplitude (first row) and roughness (second row). Blinks reach 150 µV.
_LIMITS = np.array([[250.0], [80.0]])
_TIMES_TYPICAL = np.array([[15.0], [8.0]])  # with a calibration, limits follow its values
_TIGHTEST_LIMITS = np.array([[120.0], [30.0]])
_MAINS_LIMIT = 1000.0
_HOPELESS_AMPLITUDE = 2000.0
_SILENT_AMPLITUDE = 0.2
# A headset on the table differs from calibration on most channels at once.
_OFF_HEAD_QUIET = 0.3
_OFF_HEAD_ROUGH = 4.0


def measure(samples: Floats) -> Floats:
    """(2, ...): the RMS of the signal and of its steps. Blinks raise the first, noise both."""
    return np.array(_sizes(samples))


def measure_frames(samples: Floats, mains: Floats) -> Floats:
    """(n_frames, 3, n_channels): what `measure` gives for each frame, and its hum."""
    return np.stack([*_sizes(samples), mains], axis=1)


def _sizes(samples: Floats) -> tuple[Floats, Floats]:
    return rms(samples), rms(samples[..., 1:] - samples[..., :-1])


class QualityJudge:
    """Noise is a fault only when it lasts. A burst is left for ASR to repair."""

    def __init__(self, n_frames: int, typical: Floats | None = None) -> None:
        """`n_frames` make about two seconds; `typical` is `measure`'s median in calibration."""
        self._typical = typical
        self._limits = (
            _LIMITS
            if typical is None
            else np.clip(_TIMES_TYPICAL * typical, _TIGHTEST_LIMITS, _LIMITS)
        )
        # A third row is for the hum. Nothing can be a fault while all stays between the alarms.
        self._all_limits = np.vstack([self._limits, np.full_like(self._limits[0], _MAINS_LIMIT)])
        self._upper_alarm = self._all_limits.copy()
        self._lower_alarm: Floats | float = _SILENT_AMPLITUDE
        if typical is not None:
            self._upper_alarm[1] = np.minimum(self._limits[1], _OFF_HEAD_ROUGH * typical[1])
            self._lower_alarm = np.maximum(_SILENT_AMPLITUDE, _OFF_HEAD_QUIET * typical[0])
        self._recent: deque[Floats] = deque(maxlen=n_frames)

    def reset(self) -> None:
        self._recent.clear()

    def judge(self, frame: Frame) -> tuple[Ints, Floats]:
        """Each channel's fault (0 for none) and its quality from 0 to 1."""
        measures = np.array([*_sizes(frame.samples), frame.mains])
        self._recent.append(measures)
        ordered = np.array(self._recent)
        ordered.sort(axis=0)
        quarter = len(ordered) // 4
        lasting, loudest = ordered[quarter], ordered[-1 - quarter, 0]
        shares = lasting / self._all_limits
        quality = 1 / (1 + shares.max(axis=0) ** 2)
        if not (
            np.count_nonzero(frame.faults)
            or np.count_nonzero(ordered[-1] > self._upper_alarm)
            or np.count_nonzero(loudest < self._lower_alarm)
        ):
            return frame.faults, quality

        faults = self._faults(lasting, loudest, measures[0], frame.faults)
        return faults, np.where(faults, np.minimum(quality, 0.4) * (faults <= NOISY), quality)

    def judge_all(self, measures: Floats, raw_faults: Ints) -> Ints:
        """The (n_frames, n_channels) faults that `judge` would find in frames after a reset,
        given their `measure_frames` and the faults that they came with."""
        size = self._recent.maxlen or 1
        before = np.full((size - 1, *measures.shape[1:]), np.inf)  # these sort last
        ordered = np.sort(sliding_window_view(np.vstack([before, measures]), size, axis=0))
        rows = np.arange(len(measures))
        counts = np.minimum(rows + 1, size)
        lasting = ordered[rows, :, :, counts // 4]
        loudest = ordered[rows, 0, :, counts - 1 - counts // 4]
        return self._faults(lasting, loudest, measures[:, 0], raw_faults)

    def _faults(self, lasting: Floats, loudest: Floats, amplitude: Floats, raw: Ints) -> Ints:
        over = lasting > self._all_limits
        size, roughness, hum = np.moveaxis(lasting, -2, 0)
        noisy = over[..., :2, :].any(axis=-2) | (amplitude > _HOPELESS_AMPLITUDE)
        silent = loudest < _SILENT_AMPLITUDE
        if self._typical is not None:
            noisy |= _if_most(roughness > _OFF_HEAD_ROUGH * self._typical[1])
            silent |= _if_most(loudest < _OFF_HEAD_QUIET * self._typical[0])
        humming = over[..., 2, :] & (hum > size)  # the notch takes some noise too
        return np.where(raw, raw, np.where(humming, MAINS, np.where(noisy, NOISY, silent * FLAT)))

    def beyond_limits(self, samples: Floats) -> Bools:
        return np.asarray((measure(samples) > self._limits).any(axis=0))


def _if_most(flags: Bools) -> Bools:
    most: Bools = flags.sum(axis=-1, keepdims=True) > 0.6 * flags.shape[-1]
    return flags & most
