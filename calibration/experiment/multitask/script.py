"""All that happens in one block of the multitask, drawn from a seed before the block begins."""

import math
import random
from dataclasses import dataclass

N_GAUGES = 4
FAULT_SECONDS = 6.0  # until a fault that nobody has reset counts as a miss
ISA_SECONDS = 10.0  # until a rating counts as missed
SHORTEST_SECONDS = 12  # holds one fault, and one rating
_QUIET_SECONDS = 1.0  # before the first fault, and between two faults of one gauge
# At this rate one of the gauges is always free for the next fault.
MOST_FAULTS_PER_MINUTE = (N_GAUGES - 1) * 60 // (FAULT_SECONDS + _QUIET_SECONDS)
# The drift's frequencies on x and y are prime multiples of a base, so it seems never to repeat.
_HARMONICS = ((3, 7, 13, 19), (2, 5, 11, 17))
_BASE_HZ_PER_SPEED = 0.05


@dataclass(frozen=True)
class Rates:
    """How hard the tasks are. `drift_speed` is an RMS, in half-widths of the field a second."""

    drift_speed: float
    faults_per_minute: float


DIFFICULTIES = {"easy": Rates(0.12, 3), "medium": Rates(0.28, 12), "hard": Rates(0.45, 24)}


@dataclass(frozen=True)
class Wave:
    """One sine of the cursor's drift."""

    amplitude: float
    hz: float
    phase: float


@dataclass(frozen=True)
class GaugeFault:
    """At `onset` seconds, the pointer of `gauge` (from 0) leaves its band upwards or downwards."""

    onset: float
    gauge: int
    high: bool


@dataclass(frozen=True)
class Script:
    """What the page plays. `waves` holds the drift on x, and then on y."""

    seconds: float
    waves: list[list[Wave]]
    faults: list[GaugeFault]
    isa_onsets: list[float]
    warning_seconds: float
    fault_seconds: float = FAULT_SECONDS
    isa_seconds: float = ISA_SECONDS


def make_script(
    rates: Rates,
    seconds: float,
    rng: random.Random,
    *,
    isa_every_seconds: float = 0,
    warning_seconds: float = 0,
) -> Script:
    """It draws only with `rng.random`, whose sequence Python keeps the same in every version."""
    waves = [_waves(rates.drift_speed, harmonics, rng) for harmonics in _HARMONICS]
    faults = _faults(rates.faults_per_minute, seconds, rng)
    return Script(seconds, waves, faults, _isa_onsets(isa_every_seconds, seconds), warning_seconds)


def _waves(speed: float, harmonics: tuple[int, ...], rng: random.Random) -> list[Wave]:
    """Each sine adds the same share of the speed. A faster drift covers no more ground."""
    base_hz = _BASE_HZ_PER_SPEED * speed
    peak_speed = speed / math.sqrt(len(harmonics))
    return [
        Wave(peak_speed / (math.tau * base_hz * n), base_hz * n, math.tau * rng.random())
        for n in harmonics
    ]


def _faults(per_minute: float, seconds: float, rng: random.Random) -> list[GaugeFault]:
    """One at a random moment in each of equal slots. The last has its full time before the end."""
    span = seconds - _QUIET_SECONDS - FAULT_SECONDS
    most = math.floor(span * MOST_FAULTS_PER_MINUTE / 60)
    count = max(1, min(round(span * per_minute / 60), most))
    faults: list[GaugeFault] = []
    for slot in range(count):
        onset = _QUIET_SECONDS + (slot + rng.random()) * span / count
        recent = faults[-N_GAUGES:]
        busy = {f.gauge for f in recent if onset - f.onset < FAULT_SECONDS + _QUIET_SECONDS}
        free = [gauge for gauge in range(N_GAUGES) if gauge not in busy]
        faults.append(GaugeFault(onset, free[int(rng.random() * len(free))], rng.random() < 0.5))
    return faults


def _isa_onsets(every: float, seconds: float) -> list[float]:
    """In the middle of each interval, or earlier if the answer needs the time."""
    if not every:
        return []
    count = max(1, math.floor(seconds / every))
    interval = seconds / count
    return [n * interval + min(interval / 2, interval - ISA_SECONDS) for n in range(count)]
