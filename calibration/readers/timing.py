"""A file's sampling rate and gaps, from its timestamps and sample counter."""

from dataclasses import dataclass, field

import numpy as np

from calibration.readers.spool import Spool
from calibration.recording.limits import MIN_FILE_SFREQ
from calibration.recording.lost_samples import Break, GapFinder, SampleCounter, Stamps
from models.arrays import Floats
from models.errors import WorkloadError

_STALL_SECONDS = 1.5  # a shorter step in a file's first or last second is no gap
_SHORT_LOSS_SECONDS = 0.1  # a longer one shows in any timestamps, which then date what follows
_SPAN = 512  # samples; more than a packet holds
_SHORT_SPAN = 16  # samples; most such spans hold no loss
_MOST_LOST = 0.3  # of the samples; with more, the steps are the pauses between packets
_MOST_SLACK_SECONDS = 0.025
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
    lost: dict[int, int] = field(default_factory=dict)  # short losses, by the sample after each


def analyse(times: Spool, counter: Spool | None = None) -> Timing:
    """From one timestamp a sample, in seconds; NaN where there is none."""
    head = times.head()[0]
    steps = np.diff(head)
    if not (steps > 0).any():
        return Timing()
    tick = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    # Regular timestamps give the rate by their short steps, whatever was lost. Unlike a live
    # stream, a whole file shows how far its jitter goes, so some jitter can be allowed for.
    slack = min(9 * float(np.nanmedian(np.abs(steps - tick))), _MOST_SLACK_SECONDS)
    single = 1 / float(steps[np.abs(steps - tick) <= tick / 2].mean())
    rate = (_typical_rate(steps, _SHORT_SPAN) if slack > tick / 2 else 0.0) or single
    counter = counter or Spool(1)
    breaks = _find_breaks(times, counter, rate, slack) if rate > 1 else None
    if breaks is None or sum(each.n_lost for each in breaks) > _MOST_LOST * times.n_rows:
        breaks = []
        rate = _typical_rate(steps, _SPAN) or rate
        for _ in range(2):  # gaps bias the rate, and a biased rate hides or invents gaps
            if rate < MIN_FILE_SFREQ / 2:
                return Timing(rate)
            breaks = _find_breaks(times, counter, rate, None) or []
            rate = _mean_rate(times, breaks)[0] or rate
    rate, seconds = _mean_rate(times, breaks)
    lost = {b.sample: b.n_lost for b in breaks if 0 < b.n_lost <= _SHORT_LOSS_SECONDS * rate}
    gaps = tuple(each.sample for each in breaks if each.sample not in lost)
    return Timing(rate if tick < 0.02 * seconds else None, gaps, seconds, lost)


def counted_losses(values: Spool) -> dict[int, int]:
    """How many samples are missing before which sample, by the counter alone."""
    counter = _learnt(values)
    return {k: n for _, block in values.blocks() for k, n in counter.push(block[0]).items()}


def usual_rate(measured: float, seconds: float = np.inf) -> float | None:
    """The standard amplifier rate that a measured one stands for, if any.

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

    --sfreq wins, unless the timestamps confirm the declared rate: it may have been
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


def _typical_rate(steps: Floats, span: int) -> float:
    """The median rate over `span` samples, or 0. Long steps are left out, and bursts outvoted."""
    lag = max(1, min(span, len(steps) // 4))
    elapsed = np.cumsum(np.append(0, np.where(np.abs(steps) < _STALL_SECONDS, steps, 0)))
    seconds = elapsed[lag:] - elapsed[:-lag]
    return lag / float(np.median(seconds[seconds > 0])) if (seconds > 0).any() else 0.0


def _learnt(values: Spool) -> SampleCounter:
    """A file can be read twice, so its counter is known from the first sample on."""
    counter = SampleCounter()
    counter.push(values.head()[0][: _SPAN * 8])
    counter.rewind()
    return counter


def _find_breaks(
    times: Spool, counter: Spool, rate: float, slack: float | None
) -> list[Break] | None:
    """The breaks. With a `slack`, None unless the timestamps stay that near to the grid."""
    finder, breaks = GapFinder(rate), []
    finder.stamps = stamps = Stamps.JITTERY if slack is None else Stamps.ON_GRID
    finder.counter, finder.slack = _learnt(counter), max(finder.slack, slack or 0)
    for first, (block,) in times.blocks():
        breaks += finder.push(block, counter.read(first, first + len(block))[0])
        if finder.stamps is not stamps:
            return None
    breaks += finder.settle()
    # At either end there is no time to see a stall made up.
    inside = range(round(rate), times.n_rows - round(rate))
    return [b for b in breaks if b.n_lost or b.sample in inside or abs(b.jump) > _STALL_SECONDS]


def _mean_rate(times: Spool, breaks: list[Break]) -> tuple[float, float]:
    """The samples a second between breaks, or 0, and the seconds that it rests on."""
    count, seconds, last = sum(b.n_lost for b in breaks if b.by_counter), 0.0, np.nan
    places = np.array([b.sample for b in breaks if not (b.by_counter and b.n_lost)], int)
    for first, (block,) in times.blocks():
        steps, last = np.diff(block, prepend=last), block[-1]
        steps = np.delete(steps, places[(first <= places) & (places < first + len(block))] - first)
        count, seconds = count + int(np.isfinite(steps).sum()), seconds + float(np.nansum(steps))
    return (count / seconds if seconds > 1e-9 else 0.0), seconds
