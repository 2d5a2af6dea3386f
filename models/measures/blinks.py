"""Counts blinks at the electrodes above the eyes."""

import math
from collections import deque

import numpy as np

from models.arrays import Floats
from models.measures.measurement import FRAME, SFREQ

# After a causal high-pass, a blink is a positive peak and then a quick fall below zero.
_FALL_SAMPLES = 20  # 156 ms
_LEAST_FALL, _SURE_FALL = 60.0, 150.0  # µV
_TIMES_BACKGROUND = 6.0  # within that range, the threshold is this times the RMS between blinks
_PEAK_SHARE = 1 / 3  # the peak must stand above zero by this share of the threshold
_REFRACTORY_SAMPLES = 38  # 300 ms
_BACKGROUND_FRAMES = 20
_RATE_FRAMES, _LEAST_RATE_FRAMES = 60, 20  # 30 s and 10 s


class BlinkCounter:
    """Takes the low-passed mean of the forehead electrodes, frame by frame."""

    def __init__(self) -> None:
        self._background: deque[float] = deque(maxlen=_BACKGROUND_FRAMES)
        self._counts: deque[int | None] = deque(maxlen=_RATE_FRAMES)
        self._tail: Floats  # the last frame's end
        self._last_fall: int  # in samples from the next frame's start
        self.gap()

    def gap(self) -> None:
        """Start again, since the next frame does not follow the last."""
        self._background.clear()
        self._counts.clear()
        self._forget_signal()

    def count(self, frame: Floats | None) -> int | None:
        """How many blinks end in this frame of µV. None stands for a frame with bad electrodes."""
        if frame is None:
            self._counts.append(None)
            self._forget_signal()
            return None
        self._background.append(float(frame @ frame / FRAME) ** 0.5)
        # The lower quartile, since someone who blinks often does so in half of the frames.
        background = sorted(self._background)[len(self._background) // 4]
        threshold = min(max(_LEAST_FALL, _TIMES_BACKGROUND * background), _SURE_FALL)
        earlier = np.concatenate([self._tail, frame[:-_FALL_SAMPLES]])
        falling = (earlier - frame > threshold) & (earlier > _PEAK_SHARE * threshold)
        count = 0
        for sample in falling.nonzero()[0].tolist():
            count += sample - self._last_fall > _REFRACTORY_SAMPLES
            self._last_fall = sample
        self._last_fall -= FRAME
        self._tail = frame[-_FALL_SAMPLES:]
        self._counts.append(count)
        return count

    def rate(self) -> float:
        """Blinks a minute over the last 30 s; NaN until 10 s of that are good signal."""
        n_frames = len(self._counts) - self._counts.count(None)
        if n_frames < _LEAST_RATE_FRAMES:
            return math.nan
        return 60 * sum(filter(None, self._counts)) / (n_frames * FRAME / SFREQ)

    def _forget_signal(self) -> None:
        self._tail = np.zeros(_FALL_SAMPLES)
        self._last_fall = -FRAME
