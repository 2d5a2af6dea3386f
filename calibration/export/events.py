"""A recording's markers, and the aid that was given, as the rows of events.tsv."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

from calibration.analysis.markers import marked_conditions
from calibration.manifest.from_markers import MarkerRules
from calibration.readers.annotations import is_break
from calibration.recording import Marker, Recording
from calibration.recording.recording import markers_through

_ROUNDING = 1e-6


@dataclass(frozen=True)
class EventRow:
    """A row of events.tsv. `details` holds its further columns."""

    onset: float
    duration: float
    label: str
    kind: str
    details: dict[str, object] = field(default_factory=dict)


def marker_rows(
    parts: Sequence[Recording], rules: MarkerRules, spans: Iterable[Marker] = ()
) -> list[list[EventRow]]:
    """Each part's rows: one for each marker, in order, and the further `spans` that it holds.

    A marker that starts a block gets the block's length, and is flagged `open_ended`. A reader
    that passes other markers over can so work the length out anew.
    """
    edges = list(accumulate((part.duration for part in parts), initial=0.0))
    rows: list[list[EventRow]] = [[] for _ in parts]

    def add_span(row: EventRow, end: float, first: int) -> None:
        """Cut at the edges of the parts, so that each file's events are whole by themselves."""
        for number in range(first, len(parts)):
            start, stop = max(row.onset, edges[number]), min(end, edges[number + 1])
            if number == first or stop - start > _ROUNDING:
                cut = replace(row, onset=start - edges[number], duration=max(0.0, stop - start))
                rows[number].append(cut)

    markers = markers_through(parts)
    ends = _block_ends(parts, markers, rules)
    places = (number for number, part in enumerate(parts) for _ in part.markers)
    for index, (marker, number) in enumerate(zip(markers, places, strict=True)):
        is_ignored = marker.kind in ("marker", "condition") and rules.skips(marker)
        kind = "trial" if is_ignored else marker.kind
        if kind == "marker" and is_break(marker):  # a task's word, which would be read as a gap
            kind = "condition"
        row = EventRow(marker.onset, marker.duration, marker.label, kind)
        if index in ends:
            add_span(replace(row, details={"open_ended": True}), ends[index], number)
        else:
            details: dict[str, object] = {} if marker.value is None else {"number": marker.value}
            rows[number].append(replace(row, onset=marker.onset - edges[number], details=details))
    for span in spans:
        first = min(bisect_right(edges, span.onset), len(parts)) - 1
        add_span(EventRow(span.onset, 0, span.label, span.kind), span.onset + span.duration, first)
    return rows


def _block_ends(
    parts: Sequence[Recording], markers: Sequence[Marker], rules: MarkerRules
) -> dict[int, float]:
    """For each marker that starts a block and has no duration, by its index, the block's end."""
    blocks = marked_conditions(parts, "", "", rules, lambda note: None)
    ends = {(block.level, round(block.start, 6)): block.end for block in blocks}
    rests = [(m.onset, m.onset + m.duration) for m in markers if m.kind == "baseline"]
    found = {}
    for index, marker in enumerate(markers):
        if marker.kind in ("marker", "condition") and not marker.duration:
            # A task that starts during the rest baseline counts from its end.
            starts = [marker.onset, *(end for start, end in rests if start <= marker.onset < end)]
            keys = [(rules.level_of(marker.label), round(start, 6)) for start in starts]
            if key := next((key for key in keys if key in ends), None):
                found[index] = ends.pop(key)
    return found
