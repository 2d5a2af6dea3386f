"""Annotations that mark a break or a span of bad signal, in whichever format they come."""

import math
import re
from collections.abc import Collection
from dataclasses import replace

from calibration.readers.losses import blanked
from calibration.recording import Marker, Recording
from calibration.recording.markers import kind_of_text

# As MNE, EEGLAB and BrainVision write them, and as converters carry them into other formats.
_BREAK = re.compile(r"((BAD|EDGE)[ _])?boundary|BAD_ACQ_SKIP|New Segment/?", re.IGNORECASE)
_BAD_INTERVAL = re.compile(r"Bad Interval(/.*)?", re.IGNORECASE)


def is_break(marker: Marker) -> bool:
    """Whether a marker stands where two pieces of a recording were joined."""
    return marker.kind in ("marker", "bad") and _BREAK.fullmatch(marker.label) is not None


def annotation(onset: float, duration: float, label: str) -> Marker:
    """A marker from another program's annotation. BrainVision's `Bad Interval` is bad signal."""
    return Marker(onset, duration, label, "bad" if _BAD_INTERVAL.fullmatch(label) else "")


def as_moment(marker: Marker, sfreq: float) -> Marker:
    """Take away a duration of one sample, which mne-bids and MNE's export give to an instant."""
    if marker.kind == "marker" and 0 < marker.duration * sfreq < 1.5:
        return replace(marker, duration=0.0, kind=kind_of_text(marker.label))
    return marker


def with_annotations_applied(draft: Recording, partial: Collection[Marker] = ()) -> Recording:
    """Turn breaks into gaps, and read bad spans as NaN.

    The `partial` markers name some channels only, and so leave the signal usable.
    """
    markers, gaps, bad = [], set(draft.gaps), []
    for marker in draft.markers:
        first, last = (
            time * draft.sfreq for time in (marker.onset, marker.onset + marker.duration)
        )
        if is_break(marker):
            # EEGLAB puts a boundary half-way between two samples; its duration is what was cut out.
            gaps.add(math.ceil(first - 0.25))
            gaps |= {round(last)} if marker.label.upper() == "BAD_ACQ_SKIP" else set()
            continue
        markers.append(as_moment(marker, draft.sfreq))
        is_bad = marker.kind == "bad" and not marker.label.startswith("EDGE")
        if is_bad and marker.duration and marker not in partial:
            bad.append((round(first), round(last)))
    notes = [f"Spans annotated as BAD count as bad signal: {len(bad)} of them."] if bad else []
    notes = [*draft.notes, *(note for note in notes if note not in draft.notes)]
    draft = replace(draft, markers=tuple(markers), gaps=tuple(sorted(gaps)), notes=tuple(notes))
    return blanked(draft, bad)
