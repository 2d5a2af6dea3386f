"""Confounds in the order of the blocks, which can inflate a held-out figure."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Literal

import numpy as np

from calibration.fitting.splits import in_time_order
from calibration.manifest import Block
from calibration.manifest.block import run_of

_CONFOUNDED_SHARE = 0.6  # of the variance in a block's place in its run, explained by its level


# The levels' order is counterbalanced; the same in every run; or one after another in a single run.
TimeOrder = Literal["mixed", "fixed", "confounded"]


def time_order(blocks: Sequence[Block]) -> TimeOrder:
    runs = _runs_with_several_levels(blocks)
    if runs:
        return "mixed" if not _order_of(runs) else "fixed" if len(runs) > 1 else "confounded"
    ordered = in_time_order(blocks)
    people = [[b for b in ordered if b.person == p] for p in {b.person for b in ordered}]
    return "confounded" if len(people) == 1 and _order_of(people) else "fixed"


def time_order_warnings(blocks: Sequence[Block]) -> list[str]:
    runs = _runs_with_several_levels(blocks)
    if not runs:
        return [
            "Level is confounded with time order: each run holds only one level, so any difference "
            "between runs can pass for workload. Record every level in every run."
        ]
    if order := _order_of(runs):
        return [
            f"Level is confounded with time order: the blocks come in the order {', '.join(order)} "
            "(separate files as the manifest lists them), so drift can pass for workload. "
            "Counterbalance the order."
        ]
    return []


def _runs_with_several_levels(blocks: Sequence[Block]) -> list[list[Block]]:
    runs = (list(group) for _, group in groupby(in_time_order(blocks), run_of))
    return [run for run in runs if len({block.level for block in run}) > 1]


def _order_of(runs: Sequence[Sequence[Block]]) -> list[str]:
    """The levels from first to last, or none if a block's level says little about its place."""
    places = defaultdict(list)
    for run in runs:
        for place, block in zip(np.linspace(0, 1, len(run)), run, strict=True):
            places[block.level].append(place)
    within = sum(len(own) * np.var(own) for own in places.values())
    everything = np.concatenate(list(places.values()))
    if 1 - within / (len(everything) * everything.var()) < _CONFOUNDED_SHARE:
        return []
    return sorted(places, key=lambda level: np.mean(places[level]))


def late_baseline_warnings(scored: Sequence[Block], baselines: Sequence[Block]) -> list[str]:
    def follows(rest: Block, block: Block) -> bool:
        if rest.file == block.file:
            later = rest.end > block.start
        elif rest.started is not None and block.started is not None:
            later = rest.started > block.started
        else:
            later = rest.row > block.row
        return run_of(rest) == run_of(block) and later

    if any(follows(rest, block) for rest in baselines for block in scored):
        return [
            "A baseline follows windows that were scored against it. This is the one exception "
            "to causality: a live run has only the baseline at its start."
        ]
    return []
