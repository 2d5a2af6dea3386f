"""Conditions from a recording's markers."""

import re
from collections.abc import Sequence
from dataclasses import replace

from calibration.manifest import Block
from calibration.manifest.from_markers import MarkerRules, marker_blocks
from calibration.recording import Marker, Recording

_ENDS_A_CONDITION = re.compile(r"(?i)(.*[\W_])?(end|stop|finish)")


def marked_conditions(
    parts: Sequence[Recording], person: str, run: str, rules: MarkerRules
) -> list[Block]:
    """Times count on through the parts, as the readings' `elapsed` does."""
    markers: list[Marker] = []
    seconds = 0.0
    for part in parts:
        markers += [replace(marker, onset=seconds + marker.onset) for marker in part.markers]
        seconds += part.duration
    whole = replace(parts[0], n_samples=round(seconds * parts[0].sfreq), markers=tuple(markers))
    blocks = marker_blocks(whole, person, run, rules)
    return [b for b in blocks if rules.levels or not _ENDS_A_CONDITION.fullmatch(b.level)]
