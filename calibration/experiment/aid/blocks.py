"""Blocks from markers as they come, since the aid cannot wait for a recording's end."""

from calibration.manifest.from_markers import MarkerRules
from calibration.recording import Marker
from models.aid import Allocator

_AS_IN_A_REPORT = MarkerRules(heeds_ends=True)


def bounds_a_block(marker: Marker) -> bool:
    """Whether a marker starts or ends a task's block."""
    return marker.kind != "baseline" and not _AS_IN_A_REPORT.skips(marker)


def condition_of(marker: Marker) -> str | None:
    """The condition that such a marker starts. None if it only ends a block."""
    return None if _AS_IN_A_REPORT.takes_as_end(marker) else marker.label


def follow_marker(allocator: Allocator, marker: Marker) -> None:
    """Tell the allocator of the block that this marker starts or ends, if any."""
    if marker.kind == "abort":
        allocator.abort()
    elif bounds_a_block(marker):
        allocator.enter(condition_of(marker), marker.duration or None)
