"""Which rest opens each run, and which rests follow its blocks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from calibration.fitting.splits import in_time_order
from calibration.manifest import BASELINE, Block, Manifest
from calibration.manifest.block import RunKey, by_file, run_of
from models.pipeline import DEFAULT_BASELINE_SECONDS


def arrange_rests(
    manifest: Manifest, labelled: Sequence[Block], baselines: Sequence[Block]
) -> tuple[dict[RunKey, list[Block]], dict[Block, list[Block]]]:
    """Each run's rest before its first block, and the rests that follow each block."""
    listed = {*labelled, *baselines}
    files = by_file((*manifest.blocks, *manifest.eye_blocks))
    openings: dict[RunKey, list[Block]] = defaultdict(list)
    rests_after: dict[Block, list[Block]] = defaultdict(list)
    latest: dict[RunKey, Block] = {}
    for block in in_time_order([block for block in manifest.blocks if block in listed]):
        run = run_of(block)
        if block.level == BASELINE:
            (rests_after[latest[run]] if run in latest else openings[run]).append(block)
            continue
        if run not in latest and not openings[run]:
            openings[run] = _lead_in(block, files[block.file])
        latest[run] = block
    return dict(openings), dict(rests_after)


def _lead_in(first: Block, in_file: Sequence[Block]) -> list[Block]:
    """With no baseline row, the unlabelled seconds before a run's first block."""
    earlier = [block.end for block in in_file if block.start < first.start]
    start = max([0.0, first.start - DEFAULT_BASELINE_SECONDS, *earlier])
    return (
        [replace(first, start=start, end=first.start, level=BASELINE)]
        if start < first.start
        else []
    )
