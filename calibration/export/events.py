"""A recording's markers, and the aid that was given, as the rows of events.tsv."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

from calibration.blocks.account import RunAccount
from calibration.blocks.own_markers import (
    AID,
    DECIDED,
    GAP,
    GIVEN,
    PARTNER,
    STOPPED,
    dated_gaps,
    gap_markers,
)
from calibration.blocks.rules import MarkerRules
from calibration.readers.annotations import is_break
from calibration.recording import Marker, Recording

_ROUNDING = 1e-6


@dataclass(frozen=True)
class EventRow:
    """A row of events.tsv. `details` holds its further columns."""

    onset: float
    duration: float
    label: str
    kind: str
    details: dict[str, object] = field(default_factory=dict)
    repeats_dates: bool = False  # so it is needed only where the dates are withheld


def marker_rows(
    parts: Sequence[Recording], run: RunAccount, rules: MarkerRules
) -> list[list[EventRow]]:
    """Each part's rows: one for each marker of the run's account, in order.

    A marker that starts a block gets the block's length, and is flagged `open_ended`. A reader
    that passes other markers over can so work the length out anew.
    """
    edges = list(accumulate((part.duration for part in parts), initial=0.0))
    rows: list[list[EventRow]] = [[] for _ in parts]
    ends = {id(block.marker): block.end for block in run.blocks if not block.marker.duration}
    passed_over = set(map(id, run.passed_over))
    # Only a study knows that its last block was due an end marker.
    is_stopped = any(block.ending == "stopped" for block in run.blocks)
    last = run.seconds - 1 / parts[-1].sfreq
    stop = [Marker(last, 0.0, STOPPED)] * is_stopped
    dated = list(gap_markers(dated_gaps(parts), last))
    logged = {round(marker.onset, 4) for marker in run.markers if marker.label == GAP}
    markers = [*run.markers, *(gap for gap in dated if round(gap.onset, 4) not in logged), *stop]
    told = {(round(gap.onset, 4), gap.value) for gap in dated}
    for marker in (marker for marker in markers if not marker.label.startswith(PARTNER)):
        kind = "trial" if id(marker) in passed_over else _kind_of(marker, rules)
        details: dict[str, object] = {"open_ended": True} if id(marker) in ends else {}
        details |= {} if marker.value is None else {"number": marker.value}
        shift = {"shift": marker.shift} if marker.shift else {}
        first = max(0, min(bisect_right(edges, marker.onset + _ROUNDING), len(parts)) - 1)
        row = EventRow(max(0.0, marker.onset - edges[first]), marker.duration, marker.label, kind)
        if id(marker) not in ends and not marker.label.startswith((GIVEN, DECIDED, AID)):
            is_told = marker.label == GAP and (round(marker.onset, 4), marker.value) in told
            rows[first].append(replace(row, details=details | shift, repeats_dates=is_told))
            continue
        # A span is cut at the edges of the parts, so that each file's events are whole alone.
        end = ends.get(id(marker), marker.onset + marker.duration)
        seconds = max(0.0, min(end, edges[first + 1]) - marker.onset)
        rows[first].append(replace(row, duration=seconds, details=details | shift))
        for number in range(first + 1, len(parts)):
            if (seconds := min(end, edges[number + 1]) - edges[number]) > _ROUNDING:
                rows[number].append(replace(row, onset=0.0, duration=seconds, details=details))
    return rows


def _kind_of(marker: Marker, rules: MarkerRules) -> str:
    if marker.kind in ("marker", "condition") and rules.skips(marker):
        return "trial"
    # A task's word that would be read as a gap.
    return "condition" if marker.kind == "marker" and is_break(marker) else marker.kind
