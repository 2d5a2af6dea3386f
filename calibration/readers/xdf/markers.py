"""The marker streams of an XDF file, placed on the EEG's samples or left out with a note."""

import json
from bisect import bisect_left
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.readers.timing import UNIX_TIMES
from calibration.readers.triggers.streams import MarkerFilter
from calibration.readers.xdf.streams import Stream
from calibration.recording import Marker
from calibration.recording.labels import marker_channel, marker_label
from calibration.recording.markers import (
    MARKING_COMMANDS,
    command_markers,
    is_command,
    kind_of_text,
)
from models.arrays import Bools, Floats, Ints
from models.errors import WorkloadError

# All in seconds.
_STRAY_STAMP = 2.0  # from what the timestamps around it lead one to expect
_LONGEST_PAUSE = 3600.0  # a longer step is more likely a change of clock
_SAME_MOMENT = 0.02


class SampleClock:
    """Maps the recorder's time to EEG samples, given the timestamps of some of the samples."""

    def __init__(
        self, samples: list[int], times: Floats, gaps: tuple[int, ...], sfreq: float
    ) -> None:
        self.sfreq = sfreq
        self._segments: list[tuple[Ints, Floats]] = []
        numbers = np.array(samples[: len(times)], dtype=int)
        for first, last in pairwise([0, *np.searchsorted(numbers, gaps), len(numbers)]):
            sound = first + np.flatnonzero(np.isfinite(times[first:last]))
            if len(sound):
                sound = sound[~_strays(times[sound] - numbers[sound] / sfreq)]
            if len(sound):
                self._segments.append((numbers[sound], np.maximum.accumulate(times[sound])))

    def place(self, stamps: Floats) -> tuple[Floats, Floats]:
        """The sample at each time, NaN if there is none or several, and each time's shift.

        A time in a gap gets the first sample after it, and a negative shift from that sample.
        """
        samples, hits = np.full(len(stamps), np.nan), np.zeros(len(stamps), dtype=int)
        period = 1 / self.sfreq
        for numbers, times in self._segments:
            inside = (times[0] - period <= stamps) & (stamps <= times[-1] + period)
            samples[inside] = np.interp(stamps[inside], times, numbers)
            hits += inside
        samples[hits > 1] = np.nan
        shifts = np.zeros(len(stamps))
        for (_, before), (numbers, after) in pairwise(self._segments):
            if after[0] - before[-1] < _LONGEST_PAUSE:
                between = (hits == 0) & (before[-1] < stamps) & (stamps < after[0])
                samples[between] = numbers[0]  # a gap takes no time
                shifts[between] = stamps[between] - after[0]
        return samples, shifts

    def covers(self, stamps: Floats, margin: float = 0.0) -> Bools:
        """Which of these times lie within some segment of the EEG, or that near to it."""
        covered = np.zeros(len(stamps), dtype=bool)
        for _, times in self._segments:
            covered |= (times[0] - margin <= stamps) & (stamps <= times[-1] + margin)
        return covered

    def wall_times(self, started: float | None) -> dict[int, float]:
        """The Unix time of each segment's first sample, from its stamp or from the file's start."""
        times = {int(numbers[0]): float(times[0]) for numbers, times in self._segments}
        if 0 not in times or all(UNIX_TIMES[0] < time < UNIX_TIMES[1] for time in times.values()):
            return times if 0 in times else {}
        if started is None:
            return {}
        steady = all(
            0 < after - before < UNIX_TIMES[0] for before, after in pairwise(times.values())
        )
        return {at: started + time - times[0] for at, time in times.items() if steady or at == 0}


def _strays(lateness: Floats) -> Bools:
    around = np.median(sliding_window_view(np.pad(lateness, 2, mode="reflect"), 5), axis=1)
    strays: Bools = np.abs(lateness - around) > _STRAY_STAMP
    return strays


def markers_of(
    stream: Stream, rows: Any, stamps: Floats, clock: SampleClock, notes: list[str]
) -> list[Marker]:
    """One stream's markers. Adds to `notes` whatever could not be placed."""
    name = repr(stream.text("name"))
    labels = _events(stream, _labels(stream, rows, notes), stamps, notes)
    kept = [index for index, label in enumerate(labels) if label]
    stamps = stamps[kept]
    samples, shifts = clock.place(stamps)
    unplaced = np.isnan(samples)
    doubtful = unplaced & clock.covers(stamps)
    elsewhere = ~clock.covers(stamps, _LONGEST_PAUSE)
    outcomes = {
        "lie outside the EEG, and were left out": unplaced & ~doubtful & ~elsewhere,
        "lie far outside the EEG, and were left out: the two streams' clocks differ. Have both "
        "senders take their timestamps from LSL's local_clock()": unplaced & elsewhere,
        "were left out: the EEG's clock went back, so their times occur twice": doubtful,
        "came during a gap in the EEG, and stand where it goes on": shifts < 0,
    }
    notes += [
        f"{which.sum()} of the {len(kept)} markers of {name} {outcome}."
        for outcome, which in outcomes.items()
        if which.any()
    ]
    return [
        replace(marker, shift=shift) if shift else marker
        for index, sample, shift in zip(kept, samples, shifts.round(6).tolist(), strict=True)
        if np.isfinite(sample)
        for marker in _from_text(labels[index], round(float(sample) / clock.sfreq, 6))
    ]


def _from_text(text: str, onset: float) -> list[Marker]:
    """What a running monitor would have made of this marker."""
    if not is_command(text):
        return [Marker(onset, 0.0, text, kind_of_text(text))]
    with suppress(ValueError, LookupError, TypeError, AttributeError, WorkloadError):
        if (command := json.loads(text))["command"] in MARKING_COMMANDS:
            return command_markers(command, onset)
    return [Marker(onset, 0.0, f"This marker is not a valid command: {text}", "fault")]


def _labels(stream: Stream, rows: Any, notes: list[str]) -> list[str]:
    column, note = marker_channel(stream.labels, stream.text("name"))
    notes += [note] if note else []
    cells = (row[column] for row in rows)
    return [marker_label(cell) if isinstance(cell, str) else f"{cell:.10g}" for cell in cells]


def _events(stream: Stream, labels: list[str], stamps: Floats, notes: list[str]) -> list[str]:
    """Each sample's marker, or "" if it is none."""
    # A few markers sent at once are no rate, so it must hold for a second.
    is_long = len(stamps) > max(stream.sfreq, 9) and stream.sfreq > 0
    steady = is_long and bool(np.median(np.diff(stamps)) < 1.5 / stream.sfreq)
    chosen = MarkerFilter(stream.text("name"))
    pairs = zip(labels, stamps.tolist(), strict=True)
    markers = [chosen.marker(label, time, sampled=steady) for label, time in pairs]
    notes += [chosen.note] if chosen.note else []
    return markers


def without_doubles(sources: list[tuple[str, list[Marker]]], notes: list[str]) -> list[Marker]:
    """The markers of all these named sources, with one that several of them hold counted once."""
    kept: list[Marker] = []
    for name, markers in sources:
        onsets = defaultdict(list)
        for marker in sorted(kept, key=lambda marker: marker.onset):
            onsets[marker.label].append(marker.onset)
        new = [marker for marker in markers if not _is_near(onsets[marker.label], marker.onset)]
        if doubles := len(markers) - len(new):
            notes.append(f"{doubles} markers of {name} repeat those of another, and count once.")
        kept += new
    if len(giving := [name.rstrip(",") for name, markers in sources if markers]) > 1:
        notes.append(
            f"The markers come from several places: {'; '.join(giving)}. --markers chooses among "
            "the streams."
        )
    return kept


def _is_near(onsets: list[float], onset: float) -> bool:
    index = bisect_left(onsets, onset - _SAME_MOMENT)
    return index < len(onsets) and onsets[index] <= onset + _SAME_MOMENT
