"""Conditions from a recording's markers."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from calibration.manifest import Block
from calibration.manifest.from_markers import MarkerRules, marker_blocks
from calibration.recording import Marker, Recording


def marked_conditions(
    parts: Sequence[Recording],
    person: str,
    run: str,
    rules: MarkerRules,
    warn: Callable[[str], None],
) -> list[Block]:
    """Times count on through the parts, as the readings' `elapsed` does."""
    markers: list[Marker] = []
    seconds = 0.0
    for part in parts:
        markers += [replace(marker, onset=seconds + marker.onset) for marker in part.markers]
        seconds += part.duration
    whole = replace(parts[0], n_samples=round(seconds * parts[0].sfreq), markers=tuple(markers))
    rules = replace(rules, heeds_ends=True)
    for note in rules.end_notes(markers):
        warn(note)
    return marker_blocks(whole, person, run, rules)
