"""A run's EEG by the clock."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

import numpy as np

from calibration.recording import Recording
from calibration.review.logs import StoredReading, time_of
from models.arrays import Floats

_HIGHEST_DRAWN_RATE = 256
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Segment:
    """Samples `first` to `stop` of a part, which have no gap.

    An amplifier's rate is never quite its nominal one, and over a shift the difference grows to
    seconds. So `samples` and `times` tie the two clocks together at each reading.
    """

    part: Recording
    first: int
    stop: int
    onset: float  # seconds of signal, through the parts
    samples: Floats
    times: Floats

    def time_at(self, sample: float) -> float:
        return float(np.interp(sample, self.samples, self.times))

    def sample_at(self, time: float) -> int:
        """Before or after the segment, its edge."""
        return min(round(np.interp(time, self.times, self.samples)), self.stop)


@dataclass(frozen=True)
class Excerpt:
    """Samples `first` to `stop` of a segment."""

    segment: Segment
    first: int
    stop: int

    def read(self) -> Floats:
        return self.segment.part.read(self.first, self.stop)

    def for_drawing(self) -> Floats:
        """(n_channels, n_points) in µV: each channel less its straight-line trend, and thinned."""
        samples = self.read()
        step = min(math.ceil(self.segment.part.sfreq / _HIGHEST_DRAWN_RATE), samples.shape[1])
        whole = samples[:, : samples.shape[1] // step * step]
        points: Floats = whole.reshape(len(samples), -1, step).mean(axis=2)
        x = np.arange(points.shape[1])
        for row in points:
            if (known := np.isfinite(row)).sum() > 1:
                row -= np.polyval(np.polyfit(x[known], row[known], 1), x)
        return points


class ClockedEeg:
    """The parts of a run, placed in time by their own stamps and by the run's readings."""

    def __init__(self, parts: Sequence[Recording], readings: Sequence[StoredReading]) -> None:
        with_signal = [reading for reading in readings if reading.status != "no_signal"]
        bounds = list(_bounds(parts, with_signal))
        ends = [start for *_, start in bounds[1:]] + [math.inf]
        self.segments = [
            _segment(*bound, _between(with_signal, bound[-1], end))
            for bound, end in zip(bounds, ends, strict=False)
        ]

    def excerpts(self, start: float, end: float) -> list[Excerpt]:
        """What was recorded between two Unix times."""
        near = (one for one in self.segments if one.times[0] < end and one.times[-1] > start)
        found = (Excerpt(one, one.sample_at(start), one.sample_at(end)) for one in near)
        return [excerpt for excerpt in found if excerpt.stop > excerpt.first]

    def time_of(self, seconds: float) -> float:
        """The Unix time of a second of signal. At a gap, the time at which the EEG goes on."""
        n_begun = bisect_right(self.segments, seconds + _ROUNDING, key=attrgetter("onset"))
        segment = self.segments[max(0, n_begun - 1)]
        return segment.time_at(segment.first + (seconds - segment.onset) * segment.part.sfreq)


def _bounds(
    parts: Sequence[Recording], readings: Sequence[StoredReading]
) -> Iterator[tuple[Recording, int, int, float, float]]:
    """Each segment's part, its first sample, the one after its last, its onset and Unix time."""
    before, ended = 0.0, 0.0
    for part in parts:
        stamps = {0: part.start_time, **dict(part.gap_times)}
        edges = sorted({0, *(gap for gap in part.gaps if gap < part.n_samples), part.n_samples})
        for first, stop in pairwise(edges):
            start, elapsed = stamps.get(first), before + first / part.sfreq
            if start is None:  # format 1 stamps no gap, but the next reading tells when it ended
                later = bisect_right(readings, elapsed, key=lambda reading: reading.elapsed)
                start = ended
                for reading in readings[later : later + 1]:
                    if reading.elapsed <= before + stop / part.sfreq:
                        start = reading.time - (reading.elapsed - elapsed)
            yield part, first, stop, elapsed, start
            ended = start + (stop - first) / part.sfreq
        before += part.duration


def _between(
    readings: Sequence[StoredReading], start: float, end: float
) -> Sequence[StoredReading]:
    return readings[
        bisect_right(readings, start, key=time_of) : bisect_left(readings, end, key=time_of)
    ]


def _segment(
    part: Recording,
    first: int,
    stop: int,
    onset: float,
    start: float,
    readings: Sequence[StoredReading],
) -> Segment:
    """`elapsed` also counts EEG that did not reach the disk, so only its steps are used."""
    times = np.array([reading.time for reading in readings])
    elapsed = np.array([reading.elapsed for reading in readings])
    samples = first + (elapsed - elapsed[:1] + times[:1] - start) * part.sfreq
    samples, times = np.r_[first, samples[samples < stop]], np.r_[start, times[samples < stop]]
    end = times[-1] + (stop - samples[-1]) / part.sfreq
    return Segment(part, first, stop, onset, np.r_[samples, stop], np.r_[times, end])
