"""The trigger port's levels from `Trig1`, as BioSemi's LSL connector sends it.

The upper of its 24 bits are the amplifier's status. By default the connector also resamples the
channel to 512 Hz along with the EEG, so each step rings and a short pulse never settles on its
code. The steps are found again by fitting the resampler's step response to the samples.
"""

from functools import cache

import numpy as np

from models.arrays import Floats

TRIGGER_BITS = 0xFFFF

_QUIET = 0.3  # a smaller change from one sample to the next is none
_SETTLED = 8  # quiet samples in a row
_MARGIN = 3  # of them, on either side of a fit
_LONGEST_BURST = 256
_MOST_STEPS = 8
_ROUNDING = 0.6  # float32 holds values near 2**23 only to the nearest half or whole number
_CLOSE_FIT = 0.03  # of the burst's height, for a resampler that is neither of the two below
_GAIN_ERROR = 1.5  # the filter's gain is not quite 1, which moves -8192000 to -8191999
_GRID = np.linspace(-10, 10, 2561)  # in samples


class BioSemiPort:
    """Takes the channel piece by piece. A step is given once the line has settled after it."""

    def __init__(self) -> None:
        self._held: Floats = np.empty(0)
        self._first = 0  # the number of the first sample held
        self._start: float | None = None  # the value at which the line first settled
        self._bias = 0.0
        self.is_in_doubt = False  # whether some steps could not be fitted

    def push(self, values: Floats) -> list[tuple[int, float]]:
        """The sample of each step in these and earlier values, with the port's level after it."""
        held = np.concatenate([self._held, values])
        moves = np.flatnonzero(np.abs(np.diff(held)) > _QUIET) + 1
        edges = np.concatenate([[0], moves, [len(held)]])
        quiet = np.flatnonzero(np.diff(edges) >= _SETTLED)
        steps: list[tuple[int, float]] = []
        keep_from = 0
        for start, stop in zip(edges[quiet].tolist(), edges[quiet + 1].tolist(), strict=True):
            if self._start is None:
                self._start = float(held[start + _SETTLED - 1])
                remainder = (self._start + 128) % 256 - 128
                self._bias = remainder if abs(remainder) <= _GAIN_ERROR else 0.0
                steps.append((start, self._start))
            elif start:
                first = keep_from + _SETTLED - _MARGIN
                burst = held[first : start + _MARGIN]
                fitted = _steps_in(burst)
                self.is_in_doubt |= fitted is None
                steps += [(first + at, to) for at, to in fitted or _plateaus(burst)]
            keep_from = stop - _SETTLED
        if len(held) - keep_from > _LONGEST_BURST + 2 * _SETTLED:  # it may never settle
            steps += [(keep_from + at, to) for at, to in _plateaus(held[keep_from:-1])]
            keep_from, self.is_in_doubt = len(held) - _SETTLED, True
        found = [(self._first + at, self._level(value)) for at, value in steps]
        self._held, self._first = held[keep_from:], self._first + keep_from
        return found

    def _level(self, value: float) -> float:
        if self._start is not None and self._bias >= 0.5 and round(value - self._start) == -1:
            self._bias -= 1  # the line began with the code 1
        return float(round(value - self._bias) & TRIGGER_BITS)


def _steps_in(burst: Floats) -> list[tuple[int, float]] | None:
    """The steps between two settled stretches, each with its new value. None if no steps fit."""
    moves = np.flatnonzero(np.abs(np.diff(burst)) > _QUIET) + 1
    is_one_sample = len(moves) == 2 and burst[0] == burst[-1]
    is_sharp = is_one_sample or (np.diff(moves) > 1).all()
    if is_sharp and not ((burst - burst[0]) % 1).any():
        return [(at, float(burst[at])) for at in moves.tolist()]
    if np.ptp(burst) < 1:
        return []
    if len(burst) > _LONGEST_BURST or (fitted := _fit(burst - burst[0])) is None:
        return None
    times, heights = fitted
    values = [*(burst[0] + np.cumsum(heights[:-1])).tolist(), float(burst[-1])]
    return [(round(time), value) for time, value in zip(times.tolist(), values, strict=True)]


def _plateaus(values: Floats) -> list[tuple[int, float]]:
    """Each value that the line steps to and holds for three samples."""
    starts = np.flatnonzero(np.abs(np.diff(values)) > _QUIET) + 1
    lasting = starts[np.diff(starts, append=len(values)) >= 3]
    return [(at, float(values[at + 2])) for at in lasting.tolist()]


def _fit(burst: Floats) -> tuple[Floats, Floats] | None:
    """The times and heights of the fewest steps that explain a burst which starts at 0."""
    from scipy.optimize import least_squares  # slow to import, and seldom needed

    samples, height = np.arange(len(burst)), float(np.abs(burst).max())

    def solve(times: Floats, response: Floats) -> tuple[Floats, Floats]:
        shapes = np.interp(samples[:, None] - times, _GRID, response)
        heights = np.linalg.lstsq(shapes, burst, rcond=None)[0]
        return heights, burst - shapes @ heights

    def misfit(times: Floats, response: Floats) -> Floats:
        return solve(times, response)[1]

    times, left = np.empty(0), burst
    for _ in range(_MOST_STEPS):
        times = np.append(times, np.abs(np.diff(left)).argmax() + 0.5)
        fits = [
            (least_squares(misfit, times, method="lm", args=(response,)), response)
            for response in _step_responses()
        ]
        best, response = min(fits, key=lambda fit: fit[0].cost)
        times = np.sort(best.x)
        heights, left = solve(times, response)
        if np.abs(left).max() <= min(_ROUNDING, 0.4 * height) + _CLOSE_FIT * height:
            is_inside = times[0] >= 0 and times[-1] < len(burst)
            return (times, heights) if is_inside and np.abs(heights).max() < 4 * height else None
    return None


@cache
def _step_responses() -> list[Floats]:
    """Of the Lanczos filter in the connector's source, and of MATLAB's, which its manual names."""
    lanczos = np.sinc(_GRID / 5) * (np.abs(_GRID) < 5)
    kernels = (np.sinc(_GRID) * window for window in (lanczos, np.kaiser(len(_GRID), 5)))
    return [(np.cumsum(kernel) - kernel / 2) / kernel.sum() for kernel in kernels]
