"""Samples that a radio lost, as a file's counter, timestamps or flags show them.

A short loss is filled in. A long one is a gap or, where the device wrote made-up samples in its
place, bad signal: those stay in place, so that the times in a manifest hold.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from calibration.readers.spool import Spool
from calibration.recording import Marker, Recording
from calibration.recording.filling import MAX_FILL_SECONDS, fill_between, most_filled
from models.arrays import Bools, Floats, Ints

_LEAST_STEPS = 16  # before a counter is believed
_LEAST_REGULAR = 0.7  # the share of a counter's steps that must be its usual one
_TIME_SLACK = 0.3  # of a sample's period: room for timestamps that are rounded to milliseconds

Stretch = tuple[int, int]  # its first sample, and the one after its last


class Losses:
    """Takes a file's counter and flag channels a piece at a time, then mends the recording."""

    def __init__(self) -> None:
        self._counter = Spool(1, np.float64)
        self._flagged: list[Stretch] = []
        self._n_flags = 0

    def push(self, counter: Floats | None, flags: Floats | None) -> None:
        """The next values of each channel, with shape (n_samples,); None if the file lacks it."""
        if counter is not None:
            self._counter.append(counter)
        if flags is not None:
            edges = np.flatnonzero(np.diff(flags > 0.5, prepend=False, append=False))
            bounds = (edges + self._n_flags).tolist()
            self._flagged += zip(bounds[::2], bounds[1::2], strict=True)
            self._n_flags += len(flags)

    def mend(self, draft: Recording, times: Spool | None = None) -> Recording:
        """The recording with its losses dealt with. `times` serve where there is no counter."""
        lost = _by_counter(self._counter)
        if lost is None:
            lost = {} if times is None else _by_timestamps(times, draft.sfreq, draft.gaps)
        most = most_filled(draft.sfreq)
        # A counter wraps, so a loss that it calls short is long if the timestamps show a gap.
        known = set(draft.gaps)
        lost = {sample: count for sample, count in lost.items() if sample not in known}
        long = {sample: count for sample, count in lost.items() if count > most}
        short = {sample: count for sample, count in lost.items() if count <= most}
        if long:
            draft = _with_gaps(draft, long)
        return _patched(draft, short, self._flagged) if short or self._flagged else draft


@dataclass(frozen=True)
class _Cycle:
    """How a counter runs. Cyton with Daisy steps by 2, and a Muse repeats each number 12 times."""

    step: float
    repeat: int
    period: float  # what it falls short by on starting again; 0 if it never does


def _by_counter(counter: Spool) -> dict[int, int] | None:
    """How many samples are missing before each sample, or None if this is no counter."""
    cycle = _cycle_of(counter.head()[0])
    if cycle is None:
        return None
    lost: dict[int, int] = {}
    places, values = np.empty(0, dtype=int), np.empty(0)
    for first, block in counter.blocks():
        counted = np.flatnonzero(_counts(block[0], cycle.repeat))
        places = np.concatenate([places[-1:], first + counted])
        values = np.concatenate([values[-1:], block[0, counted]])
        new = np.diff(values, prepend=np.nan) != 0
        places, values = places[new], values[new]
        steps = np.diff(values)
        # A Muse's counter takes most of an hour to start again for the first time.
        period = cycle.period or _period_of(values, cycle.step)
        packets = np.where(steps < 0, steps + period, steps) / cycle.step
        missing = np.round(packets * cycle.repeat) - np.diff(places)
        for index in np.flatnonzero((packets > 1) & (missing > 0)).tolist():
            lost[int(places[index + 1])] = int(min(missing[index], 2**31))
    return lost


def _counts(values: Floats, repeat: int) -> Bools:
    """Which values are part of the count. A Ganglion's packet 0 stands outside its cycle."""
    counted: Bools = np.isfinite(values) & ((values != 0) | (repeat != 2))
    return counted


def _cycle_of(values: Floats) -> _Cycle | None:
    changes = np.flatnonzero(np.diff(values[np.isfinite(values)]))
    if len(changes) < _LEAST_STEPS:
        return None
    repeat = int(np.median(np.diff(changes)))
    values = values[_counts(values, repeat)]
    values = values[np.diff(values, prepend=np.nan) != 0]
    steps = Counter(np.diff(values).tolist())
    step = 1.0 if steps[1.0] >= steps[2.0] else 2.0
    if steps[step] < _LEAST_REGULAR * max(steps.total(), _LEAST_STEPS):
        return None
    return _Cycle(step, repeat, _period_of(values, step))


def _period_of(values: Floats, step: float) -> float:
    steps = np.diff(values)
    falls = Counter((-steps[steps < 0]).tolist())
    return float(max(falls, key=lambda fall: (falls[fall], fall)) + step) if falls else 0.0


def _by_timestamps(times: Spool, sfreq: float, gaps: Iterable[int]) -> dict[int, int]:
    """Timestamps count losses only if every one of them lies on the grid of the samples."""
    lost: dict[int, int] = {}
    last, at_gaps = np.nan, np.array([*gaps], dtype=int)
    for first, block in times.blocks():
        periods = np.diff(block[0], prepend=last) * sfreq
        last = block[0, -1]
        periods[np.isin(first + np.arange(len(periods)), at_gaps) | np.isnan(periods)] = 1
        whole = np.round(periods)
        if (whole < 1).any() or (np.abs(periods - whole) > _TIME_SLACK).any():
            return {}
        lost |= {first + int(i): int(whole[i]) - 1 for i in np.flatnonzero(whole > 1)}
    return lost if len(lost) < (1 - _LEAST_REGULAR) * times.n_rows else {}


def _with_gaps(draft: Recording, long: dict[int, int]) -> Recording:
    times = dict(draft.gap_times)
    known = {0, *draft.gaps}
    behind = 0
    for sample in sorted([*known, *long]):
        behind = 0 if sample in known else behind + long[sample]
        if sample in long and (time := draft.time_at(sample)) is not None:
            times[sample] = time + behind / draft.sfreq
    note = (
        f"Samples were lost for more than {MAX_FILL_SECONDS * 1000:g} ms, which makes a gap: "
        f"{len(long)} in all."
    )
    return replace(
        draft,
        gaps=tuple(sorted({*draft.gaps, *long})),
        gap_times=tuple(sorted(times.items())),
        notes=(*draft.notes, note),
    )


class _Insertions:
    """Sample numbers in the file and in the recording, which has room made for lost samples."""

    def __init__(self, short: dict[int, int]) -> None:
        self._places = np.array(sorted(short), dtype=int)
        self._before = np.cumsum([0, *(short[place] for place in sorted(short))])
        self.starts = self._places + self._before[:-1]
        self.stops = self._places + self._before[1:]

    def moved(self, sample: float) -> int:
        """How far a sample of the file has moved."""
        return int(self._before[np.searchsorted(self._places, sample + 1e-3, side="right")])

    def in_file(self, start: int, stop: int) -> Ints:
        """The file's sample for each of these; a neighbour for one that was lost."""
        samples = np.arange(start, stop)
        passed = np.searchsorted(self.stops, samples, side="right")
        limits = np.append(self._places, np.iinfo(int).max)
        rows: Ints = np.minimum(samples - self._before[passed], limits[passed])
        return rows


def _patched(draft: Recording, short: dict[int, int], flagged: list[Stretch]) -> Recording:
    room = _Insertions(short)
    n_samples = draft.n_samples + sum(short.values())
    gaps = tuple(gap + room.moved(gap) for gap in draft.gaps)
    holes = joined(
        [
            *zip(room.starts.tolist(), room.stops.tolist(), strict=True),
            *((start + room.moved(start), stop + room.moved(stop - 1)) for start, stop in flagged),
        ]
    )
    most, ends = most_filled(draft.sfreq), {0, n_samples, *gaps}
    filled = [(a, b) for a, b in holes if b - a <= most and ends.isdisjoint(range(a, b + 1))]
    blank = sorted(set(holes) - set(filled))
    bounds = np.array(filled, dtype=int).reshape(-1, 2)

    def read(start: int, stop: int) -> Floats:
        first, last = max(start - most, 0), min(stop + most, n_samples)
        rows = room.in_file(first, last)
        samples = draft.read(int(rows[0]), int(rows[-1]) + 1)[:, rows - rows[0]].astype(np.float64)
        for begin, end in (_overlapping(bounds, start, stop) - first).tolist():
            samples[:, begin:end] = fill_between(
                samples[:, begin - 1], samples[:, end], end - begin
            )
        return samples[:, start - first : stop - first]

    def moved(marker: Marker) -> Marker:
        at_onset = room.moved(marker.onset * draft.sfreq)
        within = room.moved((marker.onset + marker.duration) * draft.sfreq) - at_onset
        onset = marker.onset + at_onset / draft.sfreq
        return Marker(onset, marker.duration + within / draft.sfreq, marker.label)

    mended = replace(
        draft,
        n_samples=n_samples,
        read=read,
        markers=tuple(map(moved, draft.markers)),
        gaps=gaps,
        gap_times=tuple((gap + room.moved(gap), time) for gap, time in draft.gap_times),
        filled=tuple(filled),
        notes=(*draft.notes, *_notes(filled, blank, n_samples)),
    )
    return blanked(mended, blank)


def _notes(filled: list[Stretch], blank: list[Stretch], n_samples: int) -> list[str]:
    sentences = {
        "Lost samples were filled in, which lowers the signal's quality": filled,
        "Samples that the headset lost and made up count as bad signal": blank,
    }
    return [
        f"{sentence}: {sum(stop - start for start, stop in stretches)} of {n_samples}."
        for sentence, stretches in sentences.items()
        if stretches
    ]


def blanked(draft: Recording, stretches: list[Stretch], rows: Iterable[int] = ()) -> Recording:
    """The recording with NaN, or bad signal, in these stretches and all through these rows."""
    bounds, rows = np.array(joined(stretches), dtype=int).reshape(-1, 2), list(rows)

    def read(start: int, stop: int) -> Floats:
        samples = np.array(draft.read(start, stop), dtype=np.float64)
        samples[rows] = np.nan
        for begin, end in (_overlapping(bounds, start, stop) - start).tolist():
            samples[:, max(begin, 0) : end] = np.nan
        return samples

    return replace(draft, read=read) if stretches or rows else draft


def _overlapping(bounds: Ints, start: int, stop: int) -> Ints:
    return bounds[
        np.searchsorted(bounds[:, 1], start, "right") : np.searchsorted(bounds[:, 0], stop)
    ]


def joined(stretches: list[Stretch]) -> list[Stretch]:
    """In order, with those that touch or overlap made one."""
    result: list[Stretch] = []
    for start, stop in sorted(stretches):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        else:
            result.append((start, stop))
    return result
