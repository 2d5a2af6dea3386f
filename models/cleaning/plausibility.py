"""Whether a signal can be from a head at all."""

import numpy as np

from models.arrays import Floats
from models.cleaning.conditioning import Frame

_BAND = (2.0, 13.0)  # Hz
_SECONDS, _LEAST_SECONDS = 8.0, 4.0
_SILENT = 0.01  # µV RMS in the band. A channel that is mostly this silent is left out
# Volume conduction gives each electrode of a cap a close partner: real caps stay above 0.5, and
# independent noise under 0.3. The electrodes of a headband lie too far apart for that, so with
# few channels the spectrum must also be white.
_LEAST_CORRELATION = 0.35
_CAP_CHANNELS = 8
_WHITE = 1.5  # times the share of its power that white noise has in the band
_WHITE_CORRELATION = 0.25
# Two or three frontal electrodes do agree closely while a person blinks.
_SAME, _SAME_AMONG_FEW = 0.99, 0.9999
# Hum is alone when the band holds less than amplifiers' own noise, or only what the notch leaks.
_FAINT, _LEAK = 0.5, 0.003
_HUM_SECONDS = 1.5


class Plausibility:
    """Follows a stream's frames, and judges its last 8 s.

    Attributes
    ----------
    doubt : str or None
        Why the signal cannot be EEG: "noise" that is independent on each channel, "hum" alone, or
        "copies" of one signal. None while it may be EEG.
    """

    def __init__(self, n_channels: int, sfreq: float, frame: int) -> None:
        order = np.arange(frame)
        order = order[
            (order >= 2 * frame * _BAND[0] / sfreq) & (order <= 2 * frame * _BAND[1] / sfreq)
        ]
        # Cosine coefficients of the band, scaled so that their squares sum to its power.
        self._band = (
            np.cos(np.pi * np.outer(np.arange(frame) + 0.5, order) / frame) * 2**0.5 / frame
        )
        # Undoing the 1/f slope keeps slow drift from correlating by chance.
        self._weights = np.sqrt(order / max(1, order.sum()) * len(order))
        self._white_share = len(order) / frame
        self._frames = [
            max(1, round(s * sfreq / frame)) for s in (_SECONDS, _LEAST_SECONDS, _HUM_SECONDS)
        ]
        self._recent = np.zeros((n_channels, self._frames[0], len(order)))
        self._shares = np.zeros((n_channels, self._frames[0]))  # of the power, in the band
        self.reset()

    def reset(self) -> None:
        self.doubt: str | None = None
        self._n_frames = self._n_humming = 0
        self._recent[:] = self._shares[:] = 0

    def add(self, frame: Frame) -> None:
        most, least, humming = self._frames
        band = frame.samples @ self._band
        power = np.vecdot(band, band)
        place = self._n_frames % most
        # Each frame counts alike, so that one knock or a filter's start does not decide.
        even = band * self._weights
        self._recent[:, place] = even / (np.sqrt(np.vecdot(even, even))[:, None] + _SILENT)
        total = np.vecdot(frame.samples, frame.samples) / len(self._band)
        self._shares[:, place] = power / (total + _SILENT**2)
        self._n_frames += 1
        is_hum = np.sqrt(power) < np.minimum(
            frame.mains / 10, np.maximum(_FAINT, _LEAK * frame.mains)
        )
        self._n_humming = self._n_humming + 1 if 2 * np.count_nonzero(is_hum) > len(band) else 0
        if self._n_humming >= humming:
            self.doubt = "hum"
        else:
            self.doubt = self._across_channels() if self._n_frames >= least else None

    def _across_channels(self) -> str | None:
        n_frames = min(self._n_frames, self._frames[0])
        series = self._recent.reshape(len(self._recent), -1)
        sounding = np.vecdot(series, series)  # about 1 for each frame that is not silent
        alive = sounding > n_frames / 2
        if (n := np.count_nonzero(alive)) < 2:
            return None
        series = series[alive] / np.sqrt(sounding[alive, None])
        correlations = np.sort(np.abs(series @ series.T))  # each row ends with its own 1
        if _median(correlations[:, (n - 1) // 2]) > (_SAME if n > 3 else _SAME_AMONG_FEW):
            return "copies"
        strongest = _median(correlations[:, -2])
        if n >= _CAP_CHANNELS:
            return "noise" if strongest < _LEAST_CORRELATION else None
        is_white = self._shares[alive].sum(axis=1).max() / n_frames < _WHITE * self._white_share
        return "noise" if is_white and strongest < _WHITE_CORRELATION else None


def _median(values: Floats) -> float:
    """The upper one, of an even number."""
    return float(np.sort(values)[len(values) // 2])
