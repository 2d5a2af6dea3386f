"""What the pipeline says about one window."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from models.arrays import Floats

Status = Literal["ok", "baseline", "poor_signal", "no_signal"]
Fault = Literal["missing", "flat", "clipped", "noisy", "mains"]
# Arrays hold a fault as its place in this tuple.
FAULTS: tuple[Fault | None, ...] = (None, "mains", "noisy", "clipped", "flat", "missing")
MAINS, NOISY, CLIPPED, FLAT, MISSING = range(1, 6)

POWER_BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}


def band_powers(samples: Floats, sfreq: float) -> Floats:
    """(..., n_samples) to (..., POWER_BANDS) in µV², from one Hann-tapered periodogram."""
    n_samples = samples.shape[-1]
    taper = np.hanning(n_samples)
    power = np.abs(np.fft.rfft(samples * taper)) ** 2 * (2 / (n_samples * (taper @ taper)))
    freqs = np.fft.rfftfreq(n_samples, 1 / sfreq)[:, None]
    low, high = np.array(list(POWER_BANDS.values())).T
    powers: Floats = power @ ((freqs >= low) & (freqs < high))
    return powers


@dataclass(frozen=True, eq=False)
class SignalReport:
    """Each electrode's state over one window."""

    ch_names: tuple[str, ...]
    quality: Floats  # 0 to 1 for each channel; under 0.5 it has a fault
    faults: tuple[Fault | None, ...]
    window: Floats  # (n_channels, n_samples), filtered, µV
    sfreq: float

    def band_powers(self) -> dict[str, list[float]]:
        """Power in µV² for each band and channel."""
        return dict(zip(POWER_BANDS, band_powers(self.window, self.sfreq).T.tolist(), strict=True))


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One published result. Unless `status` is "ok", level, index and probabilities are None."""

    operator: str = "default"
    seq: int = 0
    time: float = 0.0  # Unix seconds; the pipeline has no clock, so its caller stamps this
    elapsed: float
    status: Status
    level: str | None = None
    index: float | None = None
    probabilities: dict[str, float] | None = None
    quality: float = 0.0
    bad_channels: tuple[str, ...] = ()
    repaired: float = 0.0
    model: str
    reason: str | None = None  # in plain words, why there is no level
    # Not published: how many input samples, counted since the pipeline was given this input,
    # end with the window's last one; and the electrodes' state.
    sample: int = field(default=0, compare=False)
    signal: SignalReport | None = field(default=None, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The `reading` message."""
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
        }
