"""The figures of a live test: what the automation decided, and what disturbances did to it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from calibration.evaluation.live import LiveBlock
from calibration.manifest import BASELINE, Block
from models.arrays import Bools, Floats
from models.model import LiveFigures

SETTLING_SECONDS = 8.0  # the window, the smoothing and the policy's dwell all lag


@dataclass(frozen=True)
class Moved:
    """What one disturbance did.

    Attributes
    ----------
    moved : float or None
        The mean absolute change of `index`, in standard deviations of the undisturbed index, and
        averaged over people. None if no reading kept its level.
    kept : float
        The share of readings that kept their level.
    auc : float or None
        The live test's AUC under the disturbance.
    assist : dict of str to float
        For each level, the share of its readings at which the state was `assist`.
    assist_when_easy : float or None
        The same for the lowest level and rest together.
    """

    moved: float | None
    kept: float
    auc: float | None = None
    assist: dict[str, float] = field(default_factory=dict)
    assist_when_easy: float | None = None


@dataclass(frozen=True)
class LiveResult:
    """One recipe's live test.

    Attributes
    ----------
    figures : LiveFigures
        The default policy's decisions.
    auc_by_person : dict of str to float
        The AUC of each person who has one.
    coverage : float
        The share of readings that had a level.
    unfamiliar : float
        The share of readings that had this warning.
    stress : dict of str to Moved
        For each disturbance, if they were added.
    assist_when_easy : float or None
        The share of readings at the lowest level or rest at which the state was `assist`.
    """

    figures: LiveFigures
    auc_by_person: dict[str, float]
    coverage: float
    unfamiliar: float
    stress: dict[str, Moved]
    assist_when_easy: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """As `workload evaluate --live --json` prints it."""
        fields = asdict(self)
        return {**fields.pop("figures"), **fields}


def summarise_live(
    blocks: Sequence[LiveBlock], levels: Sequence[str], hop_seconds: float
) -> LiveResult | None:
    """The live test's figures; None if no block lasts long enough for the state to settle."""
    blocks = [each for each in blocks if settled(each).any()]
    if not blocks:
        return None
    by_level, by_person = defaultdict(list), defaultdict(list)
    for each in blocks:
        by_level[each.block.level].append(each)
        by_person[each.block.person].append(each)
    assist = {level: _assist_share(own) for level, own in by_level.items()}
    easy = [*by_level[levels[0]], *by_level[BASELINE]]
    aucs = auc_by_person({each.block: each.index[settled(each)] for each in blocks}, levels)
    false_assists = sum(map(_onsets, easy))
    easy_seconds = hop_seconds * sum(len(each.assist) for each in easy)
    hard = [each for each in by_level[levels[-1]] if not each.began_in_assist]
    delays = [each.seconds[each.assist.argmax()] for each in hard if each.assist.any()]
    figures = LiveFigures(
        auc=float(np.mean(list(aucs.values()))) if aucs else None,
        assist={level: assist[level] for level in levels if level in assist},
        assist_at_rest=assist.get(BASELINE),
        seconds_to_assist=float(np.median(delays)) if delays else None,
        false_assists_per_hour=3600 * false_assists / easy_seconds if easy else None,
        false_assists=false_assists,
        easy_seconds=easy_seconds,
        hard_blocks=len(hard),
        hard_blocks_assisted=len(delays),
    )
    stress = {}
    for kind in blocks[0].disturbed:
        moved, kept = _moved(list(by_person.values()), kind)
        if own := summarise_live([each.disturbed[kind] for each in blocks], levels, hop_seconds):
            stress[kind] = Moved(
                moved, kept, own.figures.auc, own.figures.assist, own.assist_when_easy
            )
    return LiveResult(
        figures,
        aucs,
        float(np.isfinite(_index(blocks)).mean()),
        float(np.concatenate([each.unfamiliar[settled(each)] for each in blocks]).mean()),
        stress,
        _assist_share(easy) if easy else None,
    )


def area_under_curve(low: Floats, high: Floats) -> float:
    """The chance that a value of `high` exceeds one of `low`; a tie counts half."""
    ordered = np.sort(low)
    below = np.searchsorted(ordered, high, "left") + np.searchsorted(ordered, high, "right")
    return float(below.mean() / (2 * len(low)))


def auc_by_person(outputs: Mapping[Block, Floats], levels: Sequence[str]) -> dict[str, float]:
    """The higher levels against the lowest and rest, for each person who has outputs at both."""
    sides: dict[str, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for block, own in outputs.items():
        sides[block.person][block.level in levels[1:]].extend(own[np.isfinite(own)])
    return {
        person: area_under_curve(np.array(low), np.array(high))
        for person, (low, high) in sides.items()
        if low and high
    }


def settled(block: LiveBlock) -> Bools:
    return block.seconds >= SETTLING_SECONDS


def _assist_share(blocks: Sequence[LiveBlock]) -> float:
    return float(np.concatenate([each.assist[settled(each)] for each in blocks]).mean())


def _index(blocks: Sequence[LiveBlock]) -> Floats:
    return np.concatenate([np.empty(0), *(each.index[settled(each)] for each in blocks)])


def _onsets(block: LiveBlock) -> int:
    """How often `assist` began. An assist carried over from the previous block is no onset."""
    states = np.hstack([block.began_in_assist, block.assist])
    return int((states[1:] & ~states[:-1]).sum())


def _moved(people: Sequence[Sequence[LiveBlock]], kind: str) -> tuple[float | None, float]:
    shifts, n_before, n_after = [], 0, 0
    for blocks in people:
        plain = _index(blocks)
        changes = np.abs(_index([each.disturbed[kind] for each in blocks]) - plain)
        plain, changes = plain[np.isfinite(plain)], changes[np.isfinite(changes)]
        n_before, n_after = n_before + len(plain), n_after + len(changes)
        if len(changes):
            shifts.append(changes.mean() / max(plain.std(), 1e-9))
    return float(np.mean(shifts)) if shifts else None, n_after / max(n_before, 1)
