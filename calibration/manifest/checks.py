"""Checks that blocks lie inside their recordings and do not overlap."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from calibration.manifest.block import BASELINE, Block
from calibration.recording import Recording
from models.errors import WorkloadError

logger = logging.getLogger(__name__)

_ROUNDING_SECONDS = 0.5  # how far a row may pass the file's end, or reach into its neighbour


def check_within(block: Block, recording: Recording) -> None:
    """Refuse a block beyond its recording's end, which for most formats shows only once open."""
    try:
        check_times(block, recording.duration)
    except WorkloadError as error:
        raise WorkloadError(f"Row {block.row} of the manifest: {error}") from error


def check_times(block: Block, duration: float | None) -> None:
    if block.start < 0:
        raise WorkloadError(
            f"'start' is {block.start:g}. Give seconds from the recording's first sample."
        )
    if block.end <= block.start:
        raise WorkloadError(
            f"'end' ({block.end:g}) is not after 'start' ({block.start:g}). "
            "Give both in seconds from the recording's first sample."
        )
    if duration is not None and (
        block.start >= duration or block.end > duration + _ROUNDING_SECONDS
    ):
        raise WorkloadError(
            f"'end' is {block.end:g} s, beyond the end of {block.file.name}, which lasts "
            f"{duration:g} s. Give times in seconds, and check that the file is whole."
        )


def check_overlaps(blocks: Sequence[Block], manifest: Path | None = None) -> None:
    """Refuse a stretch of a recording that has two levels."""
    by_file = defaultdict(list)
    for block in sorted(blocks, key=lambda block: block.start):
        if block.level != BASELINE:  # never a class, and one rest may serve several runs
            by_file[block.file].append(block)
    for latest, *rest in by_file.values():
        for block in rest:
            end = min(latest.end, block.end)
            if end - block.start > _ROUNDING_SECONDS:
                _report_overlap(latest, block, end, manifest)
            latest = max(latest, block, key=lambda block: block.end)


def _report_overlap(earlier: Block, block: Block, end: float, manifest: Path | None) -> None:
    stretch = f"{block.start:g} to {end:g} s of {block.file.name}"
    both = f"both {earlier.level!r} and {block.level!r}"
    if manifest is None:
        if block.level != earlier.level:
            raise WorkloadError(
                f"The annotations make {stretch} {both}. Choose those that are levels with: "
                "workload manifest PATH --level MARKER=LEVEL"
            )
        return
    shared = f"{manifest}, row {block.row}: {stretch} overlaps row {earlier.row}"
    if block.level != earlier.level:
        raise WorkloadError(f"{shared}, so it is {both}. Give each stretch one level.")
    if (block.person, block.run) != (earlier.person, earlier.run):
        logger.warning("%s of another run: held-out figures will be too high.", shared)
