"""What in the layout of the blocks could make a figure look better than it is."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from calibration.fitting.splits import in_time_order
from calibration.manifest import Block
from calibration.manifest.block import run_of

_CONFOUNDED_SHARE = 0.6  # of the variance in a block's place in its run, explained by its level


def time_order_warnings(blocks: Sequence[Block]) -> list[str]:
    places = defaultdict(list)
    for _, group in groupby(in_time_order(blocks), run_of):
        run = list(group)
        if len({block.level for block in run}) > 1:
            for place, block in zip(np.linspace(0, 1, len(run)), run, strict=True):
                places[block.level].append(place)
    if not places:
        return [
            "Level is confounded with time order: each run holds only one level, so any difference "
            "between runs can pass for workload. Record every level in every run."
        ]
    within = sum(len(own) * np.var(own) for own in places.values())
    everything = np.concatenate(list(places.values()))
    if 1 - within / (len(everything) * everything.var()) < _CONFOUNDED_SHARE:
        return []
    order = ", ".join(sorted(places, key=lambda level: np.mean(places[level])))
    return [
        f"Level is confounded with time order: the blocks come in the order {order} (separate "
        "files as the manifest lists them), so drift can pass for workload. "
        "Counterbalance the order."
    ]


def late_baseline_warnings(scored: Sequence[Block], baselines: Sequence[Block]) -> list[str]:
    def follows(rest: Block, block: Block) -> bool:
        later = rest.end > block.start if rest.file == block.file else rest.row > block.row
        return run_of(rest) == run_of(block) and later

    if any(follows(rest, block) for rest in baselines for block in scored):
        return [
            "A baseline follows windows that were scored against it. This is the one exception "
            "to causality: a live run has only the baseline at its start."
        ]
    return []
