"""Disturbances that are not workload, to add to a held-out run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.channels import head_position
from models.cleaning.conditioning import Frame

_LOOP_SECONDS = 60
_MUSCLE_FROM_HZ = 18.0
_JAW_BAND, _JAW_UV = (20.0, 43.0), 15.0
_BLINK_UV, _BLINK_SECONDS, _BLINK_EVERY_SECONDS = 100.0, 0.35, 4.0
_GAIN = 1.3
_DRY_BAND, _DRY_UV, _DRY_GAIN = (1.0, 8.0), 10.0, 0.7


@dataclass(frozen=True, eq=False)
class Disturbance:
    added: Floats  # (n_channels, n_samples) in µV, played in a loop
    gain: Floats | float = 1.0

    def apply(self, block: Frame, place: int) -> Frame:
        """`place` counts blocks."""
        size = block.samples.shape[1]
        added = self.added.take(np.arange(place * size, (place + 1) * size), axis=1, mode="wrap")
        return replace(block, samples=block.samples * self.gain + added)


def disturbances(ch_names: Sequence[str], sfreq: float, donor: Floats) -> dict[str, Disturbance]:
    """`donor` is real EEG, (n_channels, n_samples), that the muscle activity is taken from."""
    rng = np.random.default_rng(0)
    shape = len(ch_names), round(_LOOP_SECONDS * sfreq)
    temples = np.maximum(_nearness(ch_names, "T7"), _nearness(ch_names, "T8"))
    eyes = _nearness(ch_names, "Fpz")
    is_dry = (np.arange(len(ch_names)) == np.argmax(_nearness(ch_names, "F3")))[:, None]
    return {
        "muscle": Disturbance(_tensest_tenth(donor, round(sfreq))),
        "jaw": Disturbance(_JAW_UV * (0.2 + 0.8 * temples) * _noise(rng, shape, _JAW_BAND, sfreq)),
        "blinks": Disturbance(eyes * _blink(sfreq)),
        "gain": Disturbance(np.zeros((1, 1)), _GAIN),
        "dry": Disturbance(
            _DRY_UV * is_dry * _noise(rng, shape, _DRY_BAND, sfreq), np.where(is_dry, _DRY_GAIN, 1)
        ),
    }


def _nearness(ch_names: Sequence[str], site: str) -> Floats:
    """Each channel's closeness to a site, (n_channels, 1), with 1 for the closest."""
    centre = head_position(site)
    places = np.array([head_position(name) or (0.0, 0.0) for name in ch_names])
    nearness = np.exp(-((places - centre) ** 2).sum(axis=1, keepdims=True) / (2 * 0.45**2))
    scaled: Floats = nearness / nearness.max()
    return scaled


def _keep_band(samples: Floats, band: tuple[float, float], sfreq: float) -> Floats:
    freqs = np.fft.rfftfreq(samples.shape[1], 1 / sfreq)
    inside = (freqs >= band[0]) & (freqs <= band[1])
    return np.fft.irfft(np.fft.rfft(samples) * inside, samples.shape[1])


def _noise(
    rng: np.random.Generator, shape: tuple[int, int], band: tuple[float, float], sfreq: float
) -> Floats:
    noise = _keep_band(rng.standard_normal(shape), band, sfreq)
    return noise / float(noise.std())


def _tensest_tenth(donor: Floats, rate: int) -> Floats:
    fast = _keep_band(donor[:, : donor.shape[1] // rate * rate], (_MUSCLE_FROM_HZ, rate), rate)
    seconds = fast.reshape(len(donor), -1, rate)
    tensest = np.argsort(-(seconds**2).sum(axis=(0, 2)))[: max(1, seconds.shape[1] // 10)]
    return seconds[:, np.sort(tensest)].reshape(len(donor), -1)


def _blink(sfreq: float) -> Floats:
    """One blink and the pause after it, as the high-pass filter leaves them."""
    wave = np.zeros((1, round(_BLINK_EVERY_SECONDS * sfreq)))
    length = round(_BLINK_SECONDS * sfreq)
    wave[0, :length] = _BLINK_UV * np.hanning(length)
    return _keep_band(wave, (1.0, sfreq), sfreq)
