"""A reading: the pipeline's result for one window."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np

from models.arrays import Floats

Status = Literal["ok", "baseline", "poor_signal", "no_signal", "no_model"]
Fault = Literal["missing", "flat", "clipped", "noisy", "mains"]
# Arrays hold a fault as its place in this tuple.
FAULTS: tuple[Fault | None, ...] = (None, "mains", "noisy", "clipped", "flat", "missing")
MAINS, NOISY, CLIPPED, FLAT, MISSING = range(1, 6)

WARNINGS = {
    "muscle": "There is more muscle activity than in calibration. Relax the jaw and the face.",
    "unfamiliar": "The signal is not like the calibration's. Check whose model this is, and how "
    "the headset sits.",
    "poor_baseline": "The rest baseline was unsteady, so it counts for little. Take a new one.",
    "high_baseline": "The rest baseline itself reads as work, so the index may be too high or too "
    "low. Take a new one, at rest.",
    "unrecognised": "The signal was lost for a while, and the head has not been recognised since.",
    "stale_baseline": "The signal was lost for a while, so the headset may sit otherwise. Take a "
    "new baseline.",
    "not_eeg": "This signal cannot be from a head. Check that the headset is on, and that its "
    "reference and ground electrodes touch the skin.",
}

POWER_BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}


def band_powers(samples: Floats, sfreq: float) -> Floats:
    """(..., n_samples) to (..., POWER_BANDS) in µV², from one Hann-tapered periodogram."""
    taper, band_sums = _periodogram_weights(samples.shape[-1], sfreq)
    powers: Floats = np.abs(np.fft.rfft(samples * taper)) ** 2 @ band_sums
    return powers


@cache
def _periodogram_weights(n_samples: int, sfreq: float) -> tuple[Floats, Floats]:
    taper = np.hanning(n_samples)
    freqs = np.fft.rfftfreq(n_samples, 1 / sfreq)[:, None]
    low, high = np.array(list(POWER_BANDS.values())).T
    return taper, ((freqs >= low) & (freqs < high)) * (2 / (n_samples * (taper @ taper)))


@dataclass(frozen=True, eq=False)
class SignalReport:
    """Each electrode's state over one window.

    Attributes
    ----------
    ch_names : tuple of str
        The model's channels.
    quality : ndarray, shape (n_channels,)
        From 0 to 1; under 0.5 the channel has a fault.
    faults : tuple of str or None
        For each channel: missing, flat, clipped, noisy, mains or None.
    window : ndarray, shape (n_channels, n_samples)
        Filtered, in µV.
    sfreq : float
        The window's sampling rate in Hz.
    """

    ch_names: tuple[str, ...]
    quality: Floats
    faults: tuple[Fault | None, ...]
    window: Floats
    sfreq: float

    def band_powers(self) -> dict[str, list[float]]:
        """Power in µV² for each band and channel."""
        return dict(zip(POWER_BANDS, band_powers(self.window, self.sfreq).T.tolist(), strict=True))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One published result. Unless `status` is "ok", level, index and probabilities are None.

    Attributes
    ----------
    operator : str
        The ID of the person who wears the headset.
    seq : int
        Counts the readings from 0.
    time : float
        Unix seconds. The pipeline has no clock, so its caller stamps this.
    elapsed : float
        Seconds of signal at the window's end.
    status : str
        ok, baseline, poor_signal, no_signal or no_model.
    level : str or None
        The likeliest level, after smoothing.
    index : float or None
        The smoothed workload, from 0 (the lowest level) to 1 (the highest).
    probabilities : dict of str to float, or None
        Each level's probability, from this window alone.
    quality : float
        The electrodes' mean quality, from 0 to 1.
    bad_channels : tuple of str
        The electrodes that have a fault.
    repaired : float
        The share of the window's variance that artifact repair took out.
    model : str
        The model's ID.
    reason : str or None
        In plain words, why there is no level.
    warnings : tuple of str
        Reasons for care, even with a level, such as muscle, unfamiliar or poor_baseline.
    baseline_remaining : float or None
        While a live baseline is taken, the seconds that it still needs.
    sample : int
        Not published: the count of input samples at the window's end, since the last `set_input`.
    signal : SignalReport or None
        Not published: the electrodes' state.
    measures : dict of str to float or None, or None
        Not published: the standard measures of this window, which `score` fills in.
    """

    operator: str = "default"
    seq: int = 0
    time: float = 0.0
    elapsed: float
    status: Status
    level: str | None = None
    index: float | None = None
    probabilities: dict[str, float] | None = None
    quality: float = 0.0
    bad_channels: tuple[str, ...] = ()
    repaired: float = 0.0
    model: str
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    baseline_remaining: float | None = None
    sample: int = field(default=0, compare=False)
    signal: SignalReport | None = field(default=None, compare=False, repr=False)
    measures: dict[str, float | None] | None = field(default=None, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The published fields, as the `reading` message has them."""
        return {
            "schema": 1,
            "operator": self.operator,
            "seq": self.seq,
            "time": self.time,
            "elapsed": self.elapsed,
            "status": self.status,
            "level": self.level,
            "index": self.index,
            "probabilities": self.probabilities,
            "quality": self.quality,
            "bad_channels": list(self.bad_channels),
            "repaired": self.repaired,
            "model": self.model,
            "reason": self.reason,
            "warnings": list(self.warnings),
            "baseline_remaining": self.baseline_remaining,
        }
