"""Which unit samples are really in: files and streams often declare the wrong one."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from calibration.recording.numerals import parse_number
from models.arrays import Floats
from models.errors import WorkloadError

_MICROVOLTS_IN = {"V": 1e6, "mV": 1e3, "µV": 1.0, "nV": 1e-3}
_LONG_NAMES = {"V": "volts", "mV": "millivolts", "µV": "microvolts"}
_SPELLINGS = {
    **dict.fromkeys(("v", "volt", "volts"), "V"),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), "mV"),
    # casefold() turns the micro sign into Greek mu; the last two are it in the wrong code page.
    **dict.fromkeys(("uv", "microvolt", "microvolts", "\u03bcv", "â\u03bcv", "\x83êv"), "µV"),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), "nV"),
}
# Scalp EEG varies by 2 to 100 µV. These bounds leave room for narrow filters and for bad contact.
_LEAST_MICROVOLTS = 0.1
_MOST_MICROVOLTS = 3000.0
_MOST_OFFSET_MICROVOLTS = 1e6  # beyond an EEG amplifier's input range
_MIN_SAMPLES = 16


def microvolts_in(unit: str | None) -> float | None:
    """How many µV one of this unit is, or None if the text names no voltage."""
    name = _name_of(unit)
    return _MICROVOLTS_IN[name] if name else None


def common_unit(units: Sequence[str]) -> tuple[str | None, Floats]:
    """The voltage unit that most channels declare, and the factor that brings each one to it."""
    names = [_name_of(unit) for unit in units]
    counts = Counter(name for name in names if name)
    usual = counts.most_common(1)[0][0] if counts else "µV"
    factors = np.array([_MICROVOLTS_IN[name or usual] / _MICROVOLTS_IN[usual] for name in names])
    return (usual if counts else None), factors


def scaling_factors(channel_format: str, stated: Sequence[str]) -> Floats:
    """What each channel of an LSL stream is multiplied by, from its `scaling_factor` field.

    The BrainAmp connector sends counts as integers. A stream of floats is already scaled, though
    some senders still state their step.
    """
    if not channel_format.startswith("int"):
        return np.ones(len(stated))
    factors = [parse_number(text.replace(",", "."), ".") or 1.0 for text in stated]
    return np.array([factor if np.isfinite(factor) else 1.0 for factor in factors])


def microvolt_scale(
    samples: Floats, declared: str | None = None, override: str | None = None
) -> tuple[float, str | None]:
    """The factor that turns these samples into µV, and a note if the user should know why.

    The declared unit (µV if there is none) stands unless it makes the signal impossibly small
    or large. Flat samples say nothing, so they leave it standing.
    """
    if override is not None:
        factor = microvolts_in(override)
        if factor is None:
            raise WorkloadError(f"There is no unit {override!r}. Give --unit V, mV, uV or nV.")
        return factor, None

    stated = _name_of(declared)
    factor = _MICROVOLTS_IN[stated or "µV"]
    size = typical_amplitude(samples)
    if size is None or _LEAST_MICROVOLTS <= size * factor <= _MOST_MICROVOLTS:
        return factor, None

    marked = f"are marked {stated}" if stated else "have no unit"
    real = _unit_that_fits(size, float(np.median(np.abs(samples[np.isfinite(samples)]))))
    if real is None:
        return factor, (
            f"The samples {marked} and vary by {size * factor:.3g} µV, which is not like EEG. "
            "Check the electrodes, or give the real unit with --unit."
        )
    return _MICROVOLTS_IN[real], (
        f"The samples {marked}, but their amplitude ({size:.3g}) is that of EEG in "
        f"{_LONG_NAMES[real]}, so they are read as {real}. --unit overrides this."
    )


def typical_amplitude(samples: Floats) -> float | None:
    """The channels' median robust standard deviation after detrending. None if all are flat."""
    n_channels, n_samples = samples.shape
    if n_samples < _MIN_SAMPLES or n_channels == 0:
        return None
    length = min(n_samples, max(128, n_samples // 16))
    pieces = np.array(samples[:, n_samples % length :], dtype=np.float64).reshape(-1, length)
    pieces = pieces[(np.abs(pieces) < 1e30).all(axis=1)]
    # A piece that mostly repeats one value is a flat start or a railed channel.
    pieces = pieces[(np.diff(pieces, axis=1) != 0).mean(axis=1) > 0.1]
    if len(pieces) == 0:
        return None
    ramp = np.linspace(-1, 1, length)
    pieces -= pieces.mean(axis=1, keepdims=True)
    pieces -= np.outer(pieces @ ramp / (ramp @ ramp), ramp)
    spreads = 1.4826 * np.median(np.abs(pieces), axis=1)
    return float(np.median(spreads)) or None


def _name_of(unit: str | None) -> str | None:
    return _SPELLINGS.get((unit or "").strip().casefold().replace(" ", "").replace("-", ""))


def _unit_that_fits(size: float, offset: float) -> str | None:
    # Never nV: a loose electrode picks up enough hum to look like it.
    for name, least, most in (
        ("V", _LEAST_MICROVOLTS, 1000.0),
        ("mV", 1.0, 100.0),
        ("µV", _LEAST_MICROVOLTS, _MOST_MICROVOLTS),
    ):
        factor = _MICROVOLTS_IN[name]
        if least <= size * factor <= most and offset * factor <= _MOST_OFFSET_MICROVOLTS:
            return name
    return None
