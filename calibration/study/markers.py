"""Conditions from a recording's markers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from calibration.manifest import Block
from calibration.manifest.from_markers import MarkerRules, marker_blocks
from calibration.recording import Marker, Recording

_ENDS_A_CONDITION = re.compile(r"(?i)(.*[\W_])?(end|stop|finish)")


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
    blocks = marker_blocks(whole, person, run, rules)
    ends = {b.level for b in blocks if not rules.levels and _ENDS_A_CONDITION.fullmatch(b.level)}
    for label in sorted(ends - {"end"}):
        warn(f"The marker {label!r} ends a condition and starts none. Use --level if it is one.")
    return [block for block in blocks if block.level not in ends]
