"""Causal IIR filters, run on fixed blocks as one matrix product."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import signal

from models.arrays import Bools, Floats

Band = tuple[float, float]
_NOTCH_QUALITY = 12.0  # wide enough to settle in a tenth of a second and follow drifting mains


class BlockFilters:
    """Several filters side by side, each keeping its state for every channel.

    A filter is linear in its input block and its state, so one matrix maps both to the output
    block and the next state. That equals `scipy.signal.sosfilt` without its cost for each call.
    """

    def __init__(self, filters: Sequence[Floats], n_channels: int, block: int) -> None:
        n_states = 2 * max(len(sos) for sos in filters)
        self._block = block
        self._maps = np.zeros((len(filters), block + n_states, block + n_states))
        for block_map, sos in zip(self._maps, filters, strict=True):
            size = block + 2 * len(sos)
            unit = np.eye(size)
            state = unit[:, block:].reshape(size, len(sos), 2).transpose(1, 0, 2)
            output, state = signal.sosfilt(np.array(sos), unit[:, :block], zi=state)
            block_map[:size, :size] = np.hstack(
                [output, state.transpose(1, 0, 2).reshape(size, -1)]
            )
        # Responses decay into denormal numbers, which processors multiply very slowly.
        self._maps[np.abs(self._maps) < 1e-30] = 0.0
        self._work = np.zeros((len(filters), n_channels, block + n_states))

    def apply(self, samples: Floats) -> Floats:
        """(n_channels, block), or one for each filter, to (n_filters, n_channels, block)."""
        self._work[:, :, : self._block] = samples
        result = self._work @ self._maps
        self._work[:, :, self._block :] = result[:, :, self._block :]
        return result[:, :, : self._block]

    def reset(self, channels: Bools | slice = slice(None)) -> None:
        self._work[:, channels] = 0.0


@lru_cache(maxsize=256)
def band_pass(band: Band, order: int, sfreq: float) -> Floats:
    sos: Floats = signal.butter(order, band, "bandpass", fs=sfreq, output="sos")
    return sos


def high_pass(cutoff: float, sfreq: float) -> Floats:
    sos: Floats = signal.butter(2, cutoff, "highpass", fs=sfreq, output="sos")
    return sos


def notches(freqs: Sequence[float], sfreq: float) -> Floats:
    """One section for each mains frequency below the Nyquist frequency."""
    sections = [
        np.concatenate(signal.iirnotch(freq, _NOTCH_QUALITY, sfreq))
        for freq in freqs
        if freq < sfreq / 2
    ]
    return np.array(sections).reshape(-1, 6)
