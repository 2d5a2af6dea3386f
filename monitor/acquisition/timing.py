"""Measures a live stream's real rate, jitter, loss and lateness."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from monitor.acquisition.stream_events import Gap
from monitor.sources.base import Chunk, StreamInfo

# In seconds of signal.
_MARK_EVERY = 0.1
_REMEMBERED = 300.0
_RATE_SPAN = 4.0  # long beside the jitter of arrival, and short enough that few spans hold a stall


@dataclass(frozen=True)
class StreamTiming:
    """How a stream has kept time. A figure is None while there is too little signal to tell.

    Attributes
    ----------
    seconds : float
        How much signal the figures rest on, at the declared rate.
    declared_rate, rate : float
        Samples a second, lost ones included. A live stream's is measured by our own clock, and
        that of a replay or a simulation by its timestamps.
    jitter : float or None
        Seconds by which the timestamps stray from an even pace: the 95th percentile.
    loss : float
        The share of the samples that are known to be lost, whether filled in or not.
    gaps : int
        How often the signal broke off for longer than can be filled in.
    lateness : float or None
        Seconds from a sample's timestamp to its arrival: the 95th percentile. An offset of the
        sender's clock above 1 s is not counted. None for a replay.
    """

    seconds: float
    declared_rate: float
    rate: float | None = None
    jitter: float | None = None
    loss: float = 0.0
    gaps: int = 0
    lateness: float | None = None


class _Mark(NamedTuple):
    n_samples: int
    n_lost: int
    n_gaps: int
    arrival: float
    stamp: float
    lag: float


class TimingMeter:
    """One thread counts, and any other may ask."""

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        self._marks: deque[_Mark] = deque(maxlen=round(_REMEMBERED / _MARK_EVERY))
        self._n_samples = self._n_lost = self._n_gaps = 0
        self._in_gap = False

    def gap(self, gap: Gap | None = None) -> None:
        """The signal broke off. Without a `gap`, the stream fell silent."""
        self._n_gaps += bool(self._n_samples) and not self._in_gap
        self._in_gap = True
        if gap is not None:
            self._n_samples += gap.n_samples
            self._n_lost += gap.n_samples

    def count(self, chunk: Chunk, now: float, lag: float = np.nan) -> None:
        """Samples with the sender's timestamps. `lag` is the age of the last on our clock."""
        self._in_gap = False
        self._n_samples += len(chunk.timestamps)
        self._n_lost += 0 if chunk.filled is None else int(chunk.filled.sum())
        marked = self._marks[-1].n_samples if self._marks else -np.inf
        if self._n_samples - marked >= _MARK_EVERY * self.info.sfreq:
            counts = self._n_samples, self._n_lost, self._n_gaps
            self._marks.append(_Mark(*counts, now, float(chunk.timestamps[-1]), lag))

    def measure(self, seconds: float) -> StreamTiming:
        """The figures of the last `seconds` of signal."""
        sfreq, marks = self.info.sfreq, np.array(self._marks.copy())
        if len(marks) < 3:
            return StreamTiming(0.0, sfreq)
        recent = marks[:, 0] >= min(marks[-1, 0] - seconds * sfreq, marks[-3, 0])
        counts, lost, gaps, arrivals, stamps, lags = marks[recent].T
        n_samples, lags = float(counts[-1] - counts[0]), lags[np.isfinite(lags)]
        return StreamTiming(
            seconds=n_samples / sfreq,
            declared_rate=sfreq,
            rate=_pace(counts, arrivals if self.info.live else stamps, _RATE_SPAN * sfreq),
            jitter=_jitter(counts, stamps, gaps, _RATE_SPAN * sfreq),
            loss=float(lost[-1] - lost[0]) / n_samples,
            gaps=int(gaps[-1] - gaps[0]),
            lateness=max(0.0, _usual_worst(lags)) if len(lags) and not self.info.replay else None,
        )


def _pace(counts: Floats, times: Floats, span: float) -> float | None:
    """The median rate over all stretches of `span` samples, or of half of all if that is less."""
    ends = np.searchsorted(counts, counts + min(span, (counts[-1] - counts[0]) / 2))
    starts = np.flatnonzero(ends < len(counts))
    ends = ends[starts]
    period = float(np.median((times[ends] - times[starts]) / (counts[ends] - counts[starts])))
    return 1 / period if period > 0 else None


def _jitter(counts: Floats, stamps: Floats, gaps: Floats, span: float) -> float | None:
    pace, unbroken = _pace(counts, stamps, span), np.diff(gaps) == 0
    if pace is None or not unbroken.any():
        return None
    steps = np.diff(stamps) - np.diff(counts) / pace
    return _usual_worst(np.abs(steps[unbroken])) / 2**0.5  # a step holds the error of two stamps


def _usual_worst(values: Floats) -> float:
    return float(np.percentile(values, 95))
