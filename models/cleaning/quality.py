"""Judges each electrode, frame by frame."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Bools, Floats, Ints, rms
from models.cleaning.conditioning import Frame
from models.cleaning.recent import Recent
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
    """(2, ...): amplitude and roughness, the RMS of the signal and of its first difference.

    Blinks raise only the amplitude. Noise raises both.
    """
    return np.array([rms(samples), rms(samples[..., 1:] - samples[..., :-1])])


class QualityJudge:
    """Finds bad electrodes. Only lasting noise is a fault: a burst is left for ASR to repair."""

    def __init__(self, n_frames: int, typical: Floats | None = None) -> None:
        """`n_frames` make about two seconds; `typical` is `measure`'s median in calibration."""
        self._typical = typical
        self._limits = (
            _LIMITS
            if typical is None
            else np.clip(_TIMES_TYPICAL * typical, _TIGHTEST_LIMITS, _LIMITS)
        )
        self._recent = Recent(n_frames, np.inf)

    def reset(self) -> None:
        self._recent.clear()

    def judge(self, frame: Frame) -> tuple[Ints, Floats]:
        """Each channel's fault (0 for none) and its quality from 0 to 1."""
        faults, quality = self.judge_all([frame])
        return faults[0], quality[0]

    def judge_all(self, frames: Sequence[Frame]) -> tuple[Ints, Floats]:
        """The same for consecutive frames, as (n_frames, n_channels)."""
        samples = np.array([frame.samples for frame in frames])
        measures = np.array([*measure(samples), [frame.mains for frame in frames]])
        ordered, counts = self._recent.push(measures.swapaxes(0, 1))
        ordered.sort(axis=1)
        rows, quarter = np.arange(len(frames)), counts // 4
        lasting, loudest = ordered[rows, quarter], ordered[rows, counts - 1 - quarter, 0]
        amplitude, roughness, hum = lasting.swapaxes(0, 1)
        excess = (lasting[:, :2] / self._limits).max(axis=1)
        quality = 1 / (1 + np.maximum(excess, hum / _MAINS_LIMIT) ** 2)

        noisy = (excess > 1) | (measures[0] > _HOPELESS_AMPLITUDE)
        silent = loudest < _SILENT_AMPLITUDE
        if self._typical is not None:
            noisy |= _if_most(roughness > _OFF_HEAD_ROUGH * self._typical[1])
            silent |= _if_most(loudest < _OFF_HEAD_QUIET * self._typical[0])
        humming = (hum > _MAINS_LIMIT) & (hum > amplitude)  # the notch also takes broadband noise
        faults = np.where(humming, MAINS, np.where(noisy, NOISY, silent * FLAT))
        raw_faults = np.array([frame.faults for frame in frames])
        faults = np.where(raw_faults, raw_faults, faults)
        return faults, np.where(faults, np.minimum(quality, 0.4) * (faults <= NOISY), quality)

    def beyond_limits(self, samples: Floats) -> Bools:
        """Which channels of one frame, or of each in a stack, are too large or too rough."""
        return np.asarray((measure(samples).swapaxes(0, -2) > self._limits).any(axis=-2))


def _if_most(flags: Bools) -> Bools:
    most: Bools = flags & (flags.sum(axis=-1, keepdims=True) > 0.6 * flags.shape[-1])
    return most
