"""Cuts a stream into frames, and resamples them to the working rate.

A frame is the fixed number of samples that the pipeline processes together, usually 0.5 s.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from numbers import Real

import numpy as np

from models.arrays import Floats
from models.errors import WorkloadError, check_type

MIN_PIPELINE_SFREQ = 100.0  # below this, bands up to 45 Hz are not in the signal
MAX_PIPELINE_SFREQ = 100_000.0
_HALF_WIDTH = 10  # of the low-pass kernel, and so its delay, in periods of the lower rate
_CUTOFF = 0.47  # as a share of the lower rate
_TAPER = np.kaiser(2049, 6.0)  # about 60 dB down in the stop band


class Framer:
    """Gathers input until there is enough for one frame at the working rate.

    Every later step sees the same frames however the input was chunked.
    """

    def __init__(self, n_channels: int, sfreq: float, working_rate: float, frame: int) -> None:
        check_type("sfreq", sfreq, Real, "a number of Hz, such as 128")
        if not MIN_PIPELINE_SFREQ <= sfreq <= MAX_PIPELINE_SFREQ:
            raise WorkloadError(
                f"The sampling rate is {sfreq:g} Hz, and the monitor needs "
                f"{MIN_PIPELINE_SFREQ:g} to {MAX_PIPELINE_SFREQ:g} Hz. "
                "Set the device to 128 Hz or more."
            )
        self.ratio = Fraction(float(sfreq)).limit_denominator(1000) / Fraction(working_rate)
        self._frame = frame
        self._n_channels = n_channels
        self.reset()

    def reset(self) -> None:
        self._n_frames = 0
        self._begin_frame()

    @property
    def missing(self) -> int:
        """How many more samples complete the current frame."""
        return self._pending.shape[1] - self._filled

    def samples_in(self, n_frames: int) -> int:
        """How many input samples the first `n_frames` frames need."""
        return -(-n_frames * self._frame * self.ratio.numerator // self.ratio.denominator)

    def missing_for(self, n_frames: int) -> int:
        """How many more samples complete that many frames."""
        done = self.samples_in(self._n_frames) + self._filled
        return self.samples_in(self._n_frames + n_frames) - done

    def push(self, samples: Floats) -> Iterator[tuple[Floats, int]]:
        """Yields each finished frame, still at the input rate, with its end in `samples`."""
        position = 0
        while position < samples.shape[1]:
            count = min(self.missing, samples.shape[1] - position)
            # Streams and recordings hold float32. Rounding to it here makes them agree exactly.
            with np.errstate(over="ignore", invalid="ignore"):
                self._pending[:, self._filled : self._filled + count] = samples[
                    :, position : position + count
                ]
            self._filled += count
            position += count
            if not self.missing:
                with np.errstate(invalid="ignore"):
                    finished = self._pending.astype(np.float64)
                self._n_frames += 1
                self._begin_frame()
                yield finished, position

    def _begin_frame(self) -> None:
        size = self.samples_in(self._n_frames + 1) - self.samples_in(self._n_frames)
        self._pending = np.empty((self._n_channels, size), np.float32)
        self._filled = 0


class Resampler:
    """A causal windowed-sinc resampler for any ratio, fed the frames of a `Framer`."""

    def __init__(self, n_channels: int, ratio: Fraction, frame: int) -> None:
        self._ratio = ratio
        self._frame = frame
        period = max(float(ratio), 1.0)  # of the lower rate, in input samples
        self._n_taps = 0 if ratio == 1 else math.ceil(2 * _HALF_WIDTH * period) + 1
        self.history = np.zeros((n_channels, self._n_taps))
        self._phase = Fraction(0)  # the next output's time, in samples from the next input's

    def apply(self, samples: Floats) -> Floats:
        if not self._n_taps:
            return samples
        extended = np.hstack([self.history, samples])
        kernel = _kernel(self._ratio, self._phase, self._n_taps, samples.shape[1], self._frame)
        self.history = extended[:, -self._n_taps :]
        self._phase += self._frame * self._ratio - samples.shape[1]
        return extended @ kernel


@lru_cache(maxsize=8)  # usual rates need only one or two
def _kernel(ratio: Fraction, phase: Fraction, n_taps: int, n_input: int, frame: int) -> Floats:
    """The matrix that maps the history and one frame of input to one frame of output."""
    times = float(phase) + np.arange(frame) * float(ratio)
    inputs = np.floor(times).astype(int) - np.arange(n_taps)[:, None]
    lag = (times - inputs) / max(float(ratio), 1.0) - _HALF_WIDTH
    grid = np.linspace(-_HALF_WIDTH, _HALF_WIDTH, len(_TAPER))
    taps = np.sinc(2 * _CUTOFF * lag) * np.interp(lag, grid, _TAPER, right=0.0)
    matrix = np.zeros((n_taps + n_input, frame))
    matrix[inputs + n_taps, np.arange(frame)] = taps / taps.sum(axis=0)
    return matrix
