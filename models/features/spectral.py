"""Band power by Welch's method or wavelet packets, and wavelet detail energy."""

import math
import warnings

import numpy as np
import pywt

from models.arrays import Arrays, Floats
from models.errors import WorkloadError
from models.features.base import TINY_POWER, Feature, FeatureContext, log_power
from models.recipe import PowerSpec, WaveletSpec
from models.windows import Windows


class Power(Feature):
    """Log power in µV² for each channel and band, or the log of each band's share."""

    def __init__(self, spec: PowerSpec, context: FeatureContext) -> None:
        self._relative = spec.relative
        self._is_wavelet = spec.method == "wavelet"
        if self._is_wavelet:
            self._level = int(math.log2(min(context.sfreq / 2, context.window / 4)))
            n_packets: int = 2**self._level
            freqs = (np.arange(n_packets) + 0.5) * context.sfreq / 2 / n_packets
            scale = 1 / context.window
        else:
            length = min(round(context.sfreq), context.window)
            starts = np.arange(0, context.window - length + 1, length - length // 2)
            self._segments = starts[:, None] + np.arange(length)
            self._taper = np.hanning(length + 1)[:-1]
            freqs = np.arange(length // 2 + 1) * context.sfreq / length
            scale = 2 / (length * float(self._taper @ self._taper) * len(starts))
        inside = np.array([(freqs >= low) & (freqs < high) for low, high in spec.bands])
        for (low, high), bins in zip(spec.bands, inside, strict=True):
            if not bins.any():
                raise WorkloadError(
                    f"The band {low:g}-{high:g} Hz is too narrow for a window of "
                    f"{context.window} samples. Widen the band or the window."
                )
        self._band_sums = scale * inside.T

    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        energies = self._packets if self._is_wavelet else self._periodograms
        power = energies(windows.samples.astype(float, copy=False)) @ self._band_sums
        if self._relative:
            power /= power.sum(axis=-1, keepdims=True) + TINY_POWER
        return log_power(power)

    def _periodograms(self, samples: Floats) -> Floats:
        segments = samples.take(self._segments, axis=-1)
        segments -= segments.mean(axis=-1, keepdims=True)
        segments *= self._taper
        spectra = np.fft.rfft(segments)
        energy: Floats = (spectra.real**2 + spectra.imag**2).sum(axis=-2)
        return energy

    def _packets(self, samples: Floats) -> Floats:
        tree = pywt.WaveletPacket(samples, "db4", "periodization", maxlevel=self._level)
        nodes = tree.get_level(self._level, "freq")
        return np.stack([np.vecdot(node.data, node.data) for node in nodes], axis=-1)


class WaveletEnergy(Feature):
    """Log energy of the db4 detail whose octave is nearest to each band."""

    def __init__(self, spec: WaveletSpec, context: FeatureContext) -> None:
        # Detail j spans sfreq / 2^(j+1) to sfreq / 2^j.
        self._levels = [
            max(1, round(math.log2(context.sfreq / math.sqrt(low * high)) - 0.5))
            for low, high in spec.bands
        ]

    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Level value")  # a short window's edge effects
            details = pywt.wavedec(windows.samples.astype(float), "db4", level=max(self._levels))
        energies = [np.vecdot(details[-level], details[-level]) for level in self._levels]
        return log_power(np.stack(energies, axis=-1))
