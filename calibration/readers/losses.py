"""Mends a recording for the samples that its counter, timestamps or flags show as lost.

A short loss is filled in. A long one is a gap or, where the device wrote made-up samples in its
place, bad signal: those stay in place, so that the times in a manifest hold.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from calibration.readers.spool import Spool
from calibration.readers.timing import Timing, counted_losses
from calibration.recording import Marker, Recording
from calibration.recording.lost_samples import MAX_FILL_SECONDS, fill_between, most_filled
from models.arrays import Floats, Ints

Span = tuple[int, int]  # its first sample, and the one after its last


class Losses:
    """Takes a file's counter and flag channels a piece at a time, then mends the recording."""

    def __init__(self) -> None:
        self.counter = Spool(1, np.float64)
        self._flagged: list[Span] = []
        self._n_flags = 0

    def push(self, counter: Floats | None, flags: Floats | None) -> None:
        """The next values of each channel, with shape (n_samples,); None if the file lacks it."""
        if counter is not None:
            self.counter.append(counter)
        if flags is not None:
            edges = np.flatnonzero(np.diff(flags > 0.5, prepend=False, append=False))
            bounds = (edges + self._n_flags).tolist()
            self._flagged += zip(bounds[::2], bounds[1::2], strict=True)
            self._n_flags += len(flags)

    def mend(self, draft: Recording, timing: Timing | None = None) -> Recording:
        """The recording with short losses filled in and long ones as gaps."""
        lost = timing.lost if timing and timing.rate else counted_losses(self.counter)
        most = most_filled(draft.sfreq)
        lost = {sample: lost[sample] for sample in lost.keys() - set(draft.gaps)}
        long = {sample: count for sample, count in lost.items() if count > most}
        short = {sample: count for sample, count in lost.items() if count <= most}
        if long:
            draft = _with_gaps(draft, long)
        return _patched(draft, short, self._flagged) if short or self._flagged else draft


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


def _patched(draft: Recording, short: dict[int, int], flagged: list[Span]) -> Recording:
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
        return replace(marker, onset=onset, duration=marker.duration + within / draft.sfreq)

    mended = replace(
        draft,
        n_samples=n_samples,
        read=read,
        markers=tuple(map(moved, draft.markers)),
        gaps=gaps,
        gap_times=tuple((gap + room.moved(gap), time) for gap, time in draft.gap_times),
        filled=tuple(filled),
        headset=tuple((at + room.moved(at), status) for at, status in draft.headset),
        notes=(*draft.notes, *_notes(filled, blank, n_samples)),
    )
    return blanked(mended, blank)


def _notes(filled: list[Span], blank: list[Span], n_samples: int) -> list[str]:
    sentences = {
        "Lost samples were filled in, which lowers the signal's quality": filled,
        "Samples that the headset lost and made up count as bad signal": blank,
    }
    return [
        f"{sentence}: {sum(stop - start for start, stop in stretches)} of {n_samples}."
        for sentence, stretches in sentences.items()
        if stretches
    ]


def blanked(draft: Recording, stretches: list[Span], rows: Iterable[int] = ()) -> Recording:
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


def joined(stretches: list[Span]) -> list[Span]:
    """The spans in order, merged where they touch or overlap."""
    result: list[Span] = []
    for start, stop in sorted(stretches):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        else:
            result.append((start, stop))
    return result
