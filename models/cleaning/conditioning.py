"""Raw samples to filtered frames at the working rate, with the faults seen in the raw ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints, rms
from models.cleaning.filters import PASS_THROUGH, FrameFilters
from models.cleaning.resampling import Framer, Resampler
from models.reading import CLIPPED, FLAT, MISSING

_BEYOND_ANY_AMPLIFIER = 1e8  # µV
_FLAT_RANGE = 0.05  # µV from lowest to highest sample
_CLIPPED_SHARE = 0.25  # of a frame's samples at its extremes
_WILD_RANGE = 5000.0  # µV; the high-pass would ring for seconds after this


@dataclass(frozen=True, eq=False)
class Frame:
    """The samples that the pipeline processes together, usually 0.5 s."""

    samples: Floats  # (n_channels, frame), filtered
    faults: Ints  # for each channel, the index in FAULTS of what its raw samples showed
    mains: Floats  # the RMS that the notch took out of each channel
    end: int  # input samples up to and including this frame's last
    filled: float = 0.0  # the share of its input samples that stand in for lost ones


class Conditioner:
    """Resampling, high-pass and notch."""

    def __init__(
        self, n_channels: int, sfreq: float, working_rate: float, frame: int, sections: Floats
    ) -> None:
        """`sections` come from `conditioning_filter`."""
        self._framer = Framer(n_channels, sfreq, working_rate, frame)
        self._n_channels = n_channels
        self._frame = frame
        with_and_without_notch = np.array([sections, sections])
        with_and_without_notch[1, 1:] = PASS_THROUGH
        self._filters = FrameFilters(with_and_without_notch, n_channels, frame)
        self.n_samples = 0
        self.gap()

    def gap(self) -> None:
        self._framer.reset()
        self._n_filled = 0  # in the frame being gathered
        self._resampler = Resampler(self._n_channels, self._framer.ratio, self._frame)
        self._offset = np.zeros((self._n_channels, 1))
        self._restart = np.ones(self._n_channels, bool)

    def missing_for(self, n_frames: int) -> int:
        return self._framer.missing_for(n_frames)

    def push(self, samples: Floats, filled: Bools | None = None) -> Iterator[Frame]:
        """`filled` marks the samples that stand in for lost ones."""
        before, start = self.n_samples, 0
        self.n_samples += samples.shape[1]
        for raw, end in self._framer.push(samples):
            n_filled, self._n_filled = self._n_filled + _count(filled, start, end), 0
            start = end
            yield self._condition(raw, before + end, n_filled / raw.shape[1])
        self._n_filled += _count(filled, start, samples.shape[1])

    def _condition(self, raw: Floats, end: int, filled: float) -> Frame:
        faults = self._check(raw)
        filtered, with_mains = self._filters.apply(self._resampler.apply(raw - self._offset))
        return Frame(filtered.copy(), faults, rms(with_mains - filtered), end, filled)

    def _check(self, raw: Floats) -> Ints:
        """Each channel's fault. Zeroes missing channels, and restarts the filters of dead ones."""
        lowest, highest = raw.min(axis=1), raw.max(axis=1)
        missing = ~((lowest > -_BEYOND_ANY_AMPLIFIER) & (highest < _BEYOND_ANY_AMPLIFIER))
        if np.count_nonzero(missing):
            raw[missing] = lowest[missing] = highest[missing] = 0.0
        span = highest - lowest
        dead = span < _FLAT_RANGE

        # Starting each channel from its own first value keeps an offset out of the filters.
        restart = self._restart | dead
        self._restart = dead | (span > _WILD_RANGE)
        faults = _is_clipped(raw, lowest, highest) * CLIPPED
        if np.count_nonzero(restart):
            self._offset[restart, 0] = raw[restart, 0]
            self._resampler.history[restart] = 0.0
            self._filters.reset(restart)
            faults[dead], faults[missing] = FLAT, MISSING
        return faults


def _count(flags: Bools | None, start: int, stop: int) -> int:
    return 0 if flags is None else int(np.count_nonzero(flags[start:stop]))


def _is_clipped(raw: Floats, lowest: Floats, highest: Floats) -> Bools:
    at_extreme = (raw == lowest[:, None]) | (raw == highest[:, None])
    # Three ties happen by chance in a short frame of coarsely quantised EEG.
    clipped: Bools = at_extreme.sum(axis=1) > max(_CLIPPED_SHARE * raw.shape[1], 8)
    return clipped
