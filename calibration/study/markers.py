"""Conditions from a recording's markers."""

import re
from collections.abc import Sequence
from dataclasses import replace

from calibration.manifest import BASELINE, Block
from calibration.manifest.from_markers import MarkerRules, marker_blocks
from calibration.recording import BASELINE_MARKER, Marker, Recording
from calibration.recording.provenance import OWN_MARKER_PREFIX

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
    whole = replace(parts[0], n_samples=round(seconds * parts[0].sfreq))
    tasks = tuple(marker for marker in markers if not marker.label.startswith(OWN_MARKER_PREFIX))
    blocks = marker_blocks(replace(whole, markers=tasks), person, run, rules)
    if not rules.levels:
        blocks = [block for block in blocks if not _ENDS_A_CONDITION.fullmatch(block.level)]
    # The monitor's own baseline neither ends a condition nor hides a marker sent during it.
    rests = [
        Block(
            whole.path, person, run, rest.onset, min(rest.onset + rest.duration, seconds), BASELINE
        )
        for rest in markers
        if rest.label == BASELINE_MARKER and rest.duration > 0
    ]
    return [*rests, *blocks]
