"""What a recorded folder's other files tell, as markers, so that an export can carry it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from calibration.recording import Marker, Recording
from calibration.recording.markers import OWN_MARKER_PREFIX
from models.clock import Clock, Gap

# How the labels begin of the spans of a state, a kind of aid, and the partner that it copied.
GIVEN, DECIDED, AID, PARTNER = (
    f"{OWN_MARKER_PREFIX}{name}/" for name in ("given", "decided", "aid", "partner")
)
GAP = f"{OWN_MARKER_PREFIX}gap"  # its value is the gap's length
KILLED = f"{OWN_MARKER_PREFIX}killed"  # the run was never closed
STOPPED = f"{OWN_MARKER_PREFIX}stopped"  # it was closed within a block that was due an end
SCENARIO = f"{OWN_MARKER_PREFIX}scenario"  # the built-in multitask ran
NAMES_NOBODY = re.compile(f"({GIVEN}|{DECIDED}|{AID})[a-z]+|{GAP}|{KILLED}|{STOPPED}|{SCENARIO}")


def segments_of(parts: Sequence[Recording]) -> list[tuple[float, float | None, float | None]]:
    """For each unbroken span of EEG, its first second of signal and its Unix start and end."""
    offsets = accumulate((part.duration for part in parts), initial=0.0)
    return [
        (offset + first / part.sfreq, time, time and time + (stop - first) / part.sfreq)
        for offset, part in zip(offsets, parts, strict=False)
        for first, stop in pairwise([0, *part.gaps, part.n_samples])
        for time in [part.time_at(first)]
    ]


def dated_gaps(parts: Sequence[Recording]) -> list[Gap]:
    """The gaps whose length the files' own times tell."""
    return [
        Gap(at, resumed - stopped, stopped)
        for (_, _, stopped), (at, resumed, _) in pairwise(segments_of(parts))
        if stopped is not None and resumed is not None
    ]


def clock_of(parts: Sequence[Recording], markers: Sequence[Marker]) -> Clock:
    """By the markers of gaps, and for the other gaps by the files' own times."""
    marked = [Gap(m.onset + m.shift, m.value or 0.0) for m in markers if m.label == GAP]
    return Clock(sorted({round(gap.at, 4): gap for gap in dated_gaps(parts) + marked}.values()))


def gap_markers(gaps: Iterable[Gap], last: float) -> Iterator[Marker]:
    """`last` is the last sample's second of signal."""
    for at, seconds, _ in gaps:
        yield Marker(min(at, last), 0.0, GAP, value=round(seconds, 6), shift=at - min(at, last))


def spans(
    prefix: str, changes: Sequence[tuple[float, str]], clock: Clock, last: float, seconds: float
) -> Iterator[Marker]:
    """A marker for each change on the clock. `last` is the last sample's second of signal."""
    onsets = [min(clock.signal_at(at), last) for at, _ in changes]
    for (at, name), (onset, end) in zip(changes, pairwise([*onsets, seconds]), strict=False):
        shift = round(at - clock.at(onset), 9)
        yield Marker(onset, max(0.0, end - onset), prefix + name, "trial", shift=shift)


def changes_in(markers: Sequence[Marker], prefix: str, clock: Clock) -> list[tuple[float, str]]:
    """The inverse of `spans`."""
    own = (m for m in markers if m.kind == "trial" and m.label.startswith(prefix))
    return [(clock.at(m.onset) + m.shift, m.label.removeprefix(prefix)) for m in own]
