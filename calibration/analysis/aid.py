"""The aid that a person was given, beside what the policy alone decided."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from operator import itemgetter
from pathlib import Path
from statistics import fmean
from typing import Self, TypeVar

import numpy as np

from calibration.blocks.tracker import AS_IN_A_REPORT
from calibration.experiment.aid import recorded_aid
from calibration.recording import Recording
from calibration.recording.folders import check_folder
from calibration.recording.provenance import LOG_NAMES, read_log, read_provenance
from calibration.recording.recording import markers_through
from calibration.scoring.table import Cell
from models.aid import StateSeries

AID_COLUMNS = (
    *("aid", "aided_share", "switches", "episodes"),
    *("episode_mean_seconds", "episode_longest_seconds", "decided_share", "decided_switches"),
)
_CLOCK_TOLERANCE = 0.75  # seconds; live readings come every half second

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Assistance:
    """Of a recording or a block, in seconds from its start. What is not known is None or empty."""

    given: StateSeries | None = None
    decided: StateSeries | None = None
    kinds: Sequence[tuple[float, str]] = ()  # each with the second from which it held
    notes: Sequence[str] = field(default=(), compare=False)

    def kind_at(self, seconds: float) -> str | None:
        passed = bisect_right(self.kinds, seconds + 1e-6, key=itemgetter(0))
        return self.kinds[passed - 1][1] if passed else None

    def between(self, start: float, end: float) -> Self:
        """The part in a block."""
        kinds = [(0.0, kind)] if (kind := self.kind_at(start)) else []
        kinds += [(at - start, own) for at, own in self.kinds if start + 1e-6 < at < end - 1e-6]
        given, decided = (s and s.between(start, end) for s in (self.given, self.decided))
        return type(self)(given, decided, kinds)


def aid_cells(blocks: Sequence[Assistance]) -> dict[str, Cell]:
    """The `AID_COLUMNS` over some blocks. An episode is cut at a block's edge."""
    cells: dict[str, Cell] = {}
    if kinds := dict.fromkeys(kind for block in blocks for _, kind in block.kinds):
        cells["aid"] = " ".join(kinds)
    if given := [block.given for block in blocks if block.given]:
        episodes = [length for series in given for length in series.episodes]
        cells |= {
            "aided_share": _share(given),
            "switches": sum(series.switches for series in given),
            "episodes": len(episodes),
            "episode_mean_seconds": fmean(episodes) if episodes else None,
            "episode_longest_seconds": max(episodes, default=None),
        }
    if decided := [block.decided for block in blocks if block.decided]:
        cells["decided_share"] = _share(decided)
        cells["decided_switches"] = sum(series.switches for series in decided)
    return cells


def _share(blocks: Sequence[StateSeries]) -> float | None:
    seconds = sum(series.seconds for series in blocks)
    return sum(sum(series.episodes) for series in blocks) / seconds if seconds else None


def live_assistance(folder: Path, parts: Sequence[Recording]) -> Assistance:
    """What a recorded folder's log says, in seconds from the start of these parts of it."""
    if LOG_NAMES["event"] in check_folder(folder):
        return Assistance(notes=["Its log is not whole, so the aid that was given is not known."])
    live = recorded_aid(folder)
    # A run with no model and no control condition had no automation at all.
    if live is None or not (live.given.changes or read_provenance(folder).model_id):
        return Assistance()
    segments = _segments(folder, parts)
    seconds = sum(part.duration for part in parts)
    kinds = list(_as_recorded(live.kinds, segments))
    onsets = [m.onset for m in markers_through(parts) if not AS_IN_A_REPORT.skips(m)]
    # The log stamps a new kind of aid with the last reading's time, but it began at its marker.
    nearest = ((at, min(onsets, key=lambda t: abs(t - at), default=at)) for at, _ in kinds[1:])
    moves = [(at, onset) for at, onset in nearest if abs(onset - at) < 1]

    def at_markers(changes: Iterable[tuple[float, _Value]]) -> Iterator[tuple[float, _Value]]:
        for at, value in changes:
            yield next((move[1] for move in moves if min(move) <= at <= max(move)), at), value

    given, decided = (
        series and StateSeries.of(at_markers(_as_recorded(series.changes, segments)), seconds)
        for series in (live.given, live.decided)
    )
    return Assistance(given, decided, list(dict(at_markers(kinds)).items()), live.notes)


def _segments(folder: Path, parts: Sequence[Recording]) -> list[tuple[float, float, float]]:
    """The start and end of each unbroken span of the parts, and the live run's lead over it.

    The live run counts the EEG that it analysed, and the recording what reached the disk. They
    part where the disk lost some, so the wall time after each gap sets them against each other.
    """
    offsets = list(accumulate((part.duration for part in parts), initial=0.0))
    starts = [
        (offset + sample / part.sfreq, part.time_at(sample))
        for offset, part in zip(offsets, parts, strict=False)
        for sample in (0, *part.gaps)
    ]
    live = [(r["time"], r["elapsed"]) for r in read_log(folder, "reading") if "elapsed" in r]
    times, elapsed = np.reshape(live, (-1, 2)).T
    times = np.maximum.accumulate(times)
    ends = [start for start, _ in starts[1:]] + offsets[-1:]
    segments, lead = [], 0.0
    for (start, time), end in zip(starts, ends, strict=True):
        if time is not None and len(times) and time >= times[0]:
            found = float(np.interp(time, times, elapsed)) - start
            lead = found if abs(found - lead) > _CLOCK_TOLERANCE else lead
        segments.append((start, end, lead))
    return segments


def _as_recorded(
    changes: Iterable[tuple[float, _Value]], segments: Sequence[tuple[float, float, float]]
) -> Iterable[tuple[float, _Value]]:
    """Changes on the recording's clock. One during lost EEG holds from the end of the loss."""
    for elapsed, value in changes:
        for start, end, lead in segments:
            if elapsed - lead <= end + 1e-6:
                yield max(start, elapsed - lead), value
                break
