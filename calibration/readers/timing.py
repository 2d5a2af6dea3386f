"""What a recording's timestamps say about its rate and its gaps.

Timestamps are often the times at which samples reached the computer: they jitter, repeat and
stall. After a stall the samples catch up; after a gap they stay late. Only the second counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calibration.readers.spool import Spool
from calibration.recording.limits import MIN_FILE_SFREQ
from models.arrays import Floats
from models.errors import WorkloadError

MIN_GAP_SECONDS = 0.1
_STALL_SECONDS = 1.5  # a longer step is taken for a gap until the rate is known
_SETTLING_SECONDS = 2.0  # how long samples get to catch up
_BLOCK = 2**16
_BURST_SECONDS = 0.1  # how far the first and the last timestamp may be off
UNIX_TIMES = (1e9, 4e9)  # 2001 to 2096
_USUAL_RATES = np.array([
    50, 64, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024,
    1200, 1600, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384,
])  # fmt: skip


@dataclass(frozen=True)
class Timing:
    """What timestamps show: the rate, the samples that follow a gap, and the seconds covered."""

    rate: float | None = None  # as measured; None if the timestamps are too few or too coarse
    gaps: tuple[int, ...] = ()
    seconds: float = 0.0  # how much signal the rate was measured on


def analyse(times: Spool) -> Timing:
    """From one timestamp a sample, in seconds; NaN where there is none."""
    rate, _, _ = _mean_rate(times, None)
    gaps: list[int] = []
    seconds = coarsest = 0.0
    for _ in range(2):  # gaps bias the rate, and a biased rate hides or invents small gaps
        if rate is None or rate < MIN_FILE_SFREQ / 2:
            return Timing(rate)
        gaps = _find_gaps(times, rate)
        rate, seconds, coarsest = _mean_rate(times, gaps)
    return Timing(rate if coarsest < 0.02 * seconds else None, tuple(gaps), seconds)


def usual_rate(measured: float, seconds: float = np.inf) -> float | None:
    """The rate that amplifiers offer which this one is, allowing for a cheap clock.

    The fewer the `seconds` that it was measured on, the further off it may be.
    """
    nearest = float(_USUAL_RATES[np.argmin(np.abs(_USUAL_RATES - measured))])
    tolerance = 0.015 + min(_BURST_SECONDS / max(seconds, 1e-9), 0.02)
    return nearest if abs(nearest - measured) < tolerance * nearest else None


def measured_rate(timing: Timing, given: float | None) -> tuple[float, list[str]]:
    """The rate to use where the file declares none, and notes."""
    if given is not None:
        return settle_rate(given, given, timing)
    if timing.rate is None:
        raise WorkloadError(
            "It states no sampling rate, and its timestamps do not give one. "
            "Give the samples a second with --sfreq."
        )
    sfreq = usual_rate(timing.rate, timing.seconds) or round(timing.rate, 2)
    return sfreq, [f"The rate, {sfreq:g} Hz, comes from the timestamps. --sfreq overrides it."]


def times_after(gaps: tuple[int, ...], times: Spool) -> tuple[tuple[int, float], ...]:
    """Each gap with the timestamp of its sample, where that is a Unix time."""
    stamped = ((gap, float(times.read(gap, gap + 1)[0, 0])) for gap in gaps)
    return tuple((gap, time) for gap, time in stamped if UNIX_TIMES[0] < time < UNIX_TIMES[1])


def settle_rate(declared: float, given: float | None, timing: Timing) -> tuple[float, list[str]]:
    """The rate to use where the file declares one, and notes.

    The user's word comes first, unless the timestamps bear the file out: one --sfreq may be
    meant for other files of a manifest.
    """
    if given not in (None, declared) and timing.rate and abs(timing.rate / declared - 1) < 0.02:
        return declared, [
            f"The file and its timestamps say {declared:g} Hz, so --sfreq was not used."
        ]
    sfreq = declared if given is None else given
    notes = [f"The file states {declared:g} Hz, but --sfreq was used."] * (sfreq != declared)
    if timing.rate is None or timing.seconds < 2 or abs(timing.rate - sfreq) <= 0.05 * sfreq:
        return sfreq, notes
    real = usual_rate(timing.rate)
    if given is None and real is not None and not 2 / 3 < real / sfreq < 3 / 2:
        raise WorkloadError(
            f"It states {sfreq:g} Hz, but by its timestamps it holds {real:g} samples a second. "
            "Say which is right with --sfreq."
        )
    return sfreq, [
        *notes,
        f"It is read at {sfreq:g} Hz, but by its timestamps it holds {timing.rate:.1f} samples "
        "a second. Samples were lost, or the rate is wrong.",
    ]


def _steps(times: Spool) -> Iterator[tuple[int, Floats]]:
    """A sample's number, and the time from the sample before for it and those after it."""
    for first in range(1, times.n_rows, _BLOCK):
        yield first, np.diff(times.read(first - 1, min(first + _BLOCK, times.n_rows))[0])


def _mean_rate(times: Spool, gaps: list[int] | None) -> tuple[float | None, float, float]:
    """The rate between gaps, the seconds it rests on, and the timestamps' usual step."""
    count, seconds, tick = 0, 0.0, 0.0
    for first, steps in _steps(times):
        if gaps is None:
            steps = steps[np.abs(steps) < _STALL_SECONDS]
        else:
            inside = [gap - first for gap in gaps if first <= gap < first + len(steps)]
            steps = np.delete(steps, inside)
            steps = steps[np.isfinite(steps)]
        count, seconds = count + len(steps), seconds + float(steps.sum())
        if (steps > 0).any():
            tick = max(tick, float(np.median(steps[steps > 0])))
    return (count / seconds if seconds > 1e-9 else None), seconds, tick


def _find_gaps(times: Spool, rate: float) -> list[int]:
    reach = max(4, min(round(_SETTLING_SECONDS * rate), _BLOCK))
    gaps: list[int] = []

    def lateness(start: int, stop: int) -> Floats:
        late = times.read(start, stop)[0] - np.arange(start, stop) / rate
        return np.sort(late[np.isfinite(late)])

    for first, steps in _steps(times):
        jumps = steps - 1 / rate
        for index in np.flatnonzero(np.abs(jumps) > MIN_GAP_SECONDS).tolist():
            sample, jump = first + index, float(jumps[index])
            start = max(sample - reach, gaps[-1] if gaps else 0)
            stop = min(sample + reach, times.n_rows)
            before, after = lateness(start, sample), lateness(sample, stop)
            usual = before[(len(before) - 1) // 10]
            shift = (after[(len(after) - 1) // 10] - usual) * np.sign(jump)
            # A burst has caught up at its end, though a real gap soon after makes the rest late.
            if jump > 0 and abs(after[min(2, len(after) - 1)] - usual) < MIN_GAP_SECONDS / 2:
                continue
            # At either end there is no time to see a stall made up.
            at_end = min(sample, times.n_rows - sample) < reach / 2
            if shift > max(_STALL_SECONDS if at_end else MIN_GAP_SECONDS, abs(jump) / 2):
                gaps.append(sample)
    return gaps
