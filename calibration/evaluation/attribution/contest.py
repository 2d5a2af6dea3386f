"""The model against its rivals on the same held-out readings, and against a steady drift."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, groupby

import numpy as np

from calibration.evaluation.attribution.rivals import RIVALS, RivalBlock, rank_of
from calibration.evaluation.decisions import area_under_curve, auc_by_person, settled
from calibration.evaluation.folds import FoldResult
from calibration.manifest import Block
from calibration.manifest.block import run_of
from models.arrays import Floats
from models.model import HeldOut
from models.recipe import Recipe

_Readings = dict[Block, tuple[Floats, Floats]]  # each block's elapsed seconds and outputs


def with_rivals(
    held_out: HeldOut, folds: Sequence[FoldResult], levels: Sequence[str], recipe: Recipe
) -> HeldOut:
    """Adds the AUCs: of the live test if that has one, and otherwise of single windows."""
    rivals = {block: own for fold in folds for block, own in fold.rivals.items()}
    is_live = held_out.live is not None and held_out.live.auc is not None
    readings = _live_readings(folds) if is_live else _single_windows(folds)
    readings = {block: own for block, own in readings.items() if block in rivals and len(own[0])}
    smoothing = recipe.smoothing if is_live else 0.0
    kept = math.exp(-recipe.hop / recipe.sfreq / smoothing) if smoothing else 0.0

    def auc_of(name: str) -> float | None:
        scores = {
            block: np.interp(elapsed, own.elapsed, _smoothed(own.values[name], kept))
            for block, (elapsed, _) in readings.items()
            if name in (own := rivals[block]).values
        }
        return _mean_auc(scores, levels)

    outputs = {block: own for block, (_, own) in readings.items()}
    neighbours = neighbour_aucs({b: outputs[b] for b in _in_order(outputs, rivals)}, levels)
    return replace(
        held_out,
        auc=_mean_auc(outputs, levels),
        rivals={name: auc_of(name) for name in RIVALS},
        neighbour_auc=float(np.mean(neighbours)) if neighbours else None,
        neighbour_blocks=len(neighbours),
    )


def neighbour_aucs(outputs: Mapping[Block, Floats], levels: Sequence[str]) -> list[float]:
    """The AUC of each block that lies between two lower or two higher ones, in this order.

    The two sides count equally, so that a drift loses on one what it wins on the other. A block
    between a lower and a higher one is left out, since a drift would win both.
    """
    aucs = []
    for _, group in groupby(outputs, run_of):
        run = list(group)
        for before, block, after in zip(run, run[1:], run[2:], strict=False):
            steps = {np.sign(rank_of(block, levels) - rank_of(b, levels)) for b in (before, after)}
            if block.level in levels and steps in ({1}, {-1}):
                above = np.mean(
                    [area_under_curve(outputs[b], outputs[block]) for b in (before, after)]
                )
                aucs.append(float(above if steps == {1} else 1 - above))
    return aucs


def _in_order(blocks: Mapping[Block, Floats], rivals: Mapping[Block, RivalBlock]) -> list[Block]:
    return sorted(blocks, key=lambda block: (run_of(block), rivals[block].began))


def _live_readings(folds: Sequence[FoldResult]) -> _Readings:
    readings = {}
    for each in (each for fold in folds for each in fold.live):
        rows = settled(each) & np.isfinite(each.index)
        readings[each.block] = each.block.start + each.seconds[rows], each.index[rows]
    return readings


def _single_windows(folds: Sequence[FoldResult]) -> _Readings:
    return {p.block: (p.elapsed, p.expected_ranks) for fold in folds for p in fold.predictions}


def _smoothed(scores: Floats, kept: float) -> list[float]:
    """The exponential average that the model's index gets too."""
    return list(accumulate(scores.tolist(), lambda mean, new: kept * mean + (1 - kept) * new))


def _mean_auc(outputs: Mapping[Block, Floats], levels: Sequence[str]) -> float | None:
    aucs = auc_by_person(outputs, levels)
    return float(np.mean(list(aucs.values()))) if aucs else None
