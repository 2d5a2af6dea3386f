"""Causal IIR filters, run on fixed frames as one matrix product."""

import numpy as np

from models.arrays import Bools, Floats

PASS_THROUGH = np.array([1.0, 0, 0, 1, 0, 0])
_MAX_SECTIONS = 8


class FrameFilters:
    """Several filters side by side, each keeping its state for every channel.

    A filter is linear in its input frame and its state, so one matrix maps both to the output
    frame and the next state. That equals `scipy.signal.sosfilt` without its cost for each call.
    """

    def __init__(self, filters: Floats, n_channels: int, frame: int) -> None:
        """`filters` is (n_filters, n_sections, 6): second-order sections as SciPy lays them out."""
        if filters.ndim != 3 or filters.shape[1] > _MAX_SECTIONS:
            raise ValueError(f"a filter is 1 to {_MAX_SECTIONS} second-order sections")
        self._frame = frame
        self._maps = _frame_maps(filters, frame)
        self._work = np.zeros((len(filters), n_channels, self._maps.shape[1]))

    def apply(self, samples: Floats) -> Floats:
        """(n_channels, frame), or one for each filter, to (n_filters, n_channels, frame)."""
        self._work[:, :, : self._frame] = samples
        result = self._work @ self._maps
        self._work[:, :, self._frame :] = result[:, :, self._frame :]
        return result[:, :, : self._frame]

    def apply_all(self, frames: Floats) -> Floats:
        """The same for consecutive frames, which are the first axis of input and output."""
        filtered = np.empty((len(frames), *self._work.shape[:2], self._frame))
        for place, samples in enumerate(frames):
            filtered[place] = self.apply(samples)
        return filtered

    def reset(self, channels: Bools | slice = slice(None)) -> None:
        self._work[:, channels] = 0.0


def _frame_maps(filters: Floats, frame: int) -> Floats:
    """Runs the filters on each unit input and each unit state; the results are the matrix."""
    size = frame + 2 * filters.shape[1]
    maps = np.tile(np.eye(size), (len(filters), 1, 1))  # (filter, sample or state, unit)
    for section in range(filters.shape[1]):
        b0, b1, b2, _, a1, a2 = filters[:, section].T[..., None]
        first, second = maps[:, frame + 2 * section], maps[:, frame + 2 * section + 1]
        for step in range(frame):
            value = maps[:, step]
            output = b0 * value + first
            first[:] = b1 * value - a1 * output + second
            second[:] = b2 * value - a2 * output
            value[:] = output
    # Responses decay into denormal numbers, which processors multiply very slowly.
    maps[np.abs(maps) < 1e-30] = 0.0
    return np.ascontiguousarray(maps.mT)
