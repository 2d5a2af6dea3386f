"""The figures of an evaluation, from held-out predictions."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import special

from calibration.evaluation.folds import Prediction
from calibration.fitting.splits import in_time_order
from calibration.manifest.block import run_of
from models.arrays import Floats, Ints
from models.recipe import Recipe

_BINS = 10
_MIN_SPREAD = 0.1  # a few blocks that agree by luck do not make the figure certain
_MIN_PEOPLE = 5  # for an interval over people; with fewer it is over blocks


def confusion_matrix(truth: Ints, probabilities: Floats) -> Ints:
    """Rows are true levels, columns the likeliest ones."""
    n_levels = probabilities.shape[1]
    cells = truth * n_levels + probabilities.argmax(axis=1)
    return np.bincount(cells, minlength=n_levels**2).reshape(n_levels, n_levels)


def balanced_accuracy(confusion: Ints) -> float:
    totals = confusion.sum(axis=1)
    return float(np.mean(np.diag(confusion)[totals > 0] / totals[totals > 0]))


def reliability(truth: Ints, probabilities: Floats) -> list[tuple[float, float, int]]:
    """For each of ten equal bins of confidence with windows in it: mean confidence, share
    right, and windows."""
    confidence = probabilities.max(axis=1)
    right = probabilities.argmax(axis=1) == truth
    bins = np.minimum((confidence * _BINS).astype(int), _BINS - 1)
    members = (bins == place for place in np.unique(bins))
    return [(float(confidence[m].mean()), float(right[m].mean()), int(m.sum())) for m in members]


def calibration_error(bins: Sequence[tuple[float, float, int]]) -> float:
    total = sum(count for *_, count in bins)
    return sum(abs(confidence - right) * count for confidence, right, count in bins) / total


def accuracy_interval(
    predictions: Sequence[Prediction], levels: Sequence[str]
) -> tuple[tuple[float, float] | None, str]:
    """A 95% t interval around the mean of its units, and whether those are people or blocks.
    Windows overlap, so an interval over them would be far too narrow."""
    hits = _by_person_and_rank(predictions, levels, lambda p, rank: p.argmax(axis=1) == rank)
    if len(hits) >= _MIN_PEOPLE:
        unit = "people"
        strata = [[np.mean([np.mean(s) for s in own.values()]) for own in hits.values()]]
    else:
        unit = "blocks"
        strata = [[s for own in hits.values() for s in own[rank]] for rank in range(len(levels))]
    if min(map(len, strata)) < 2:
        return None, unit
    variances = [max(float(np.var(s, ddof=1)), _MIN_SPREAD**2) / len(s) for s in strata]
    error = np.sqrt(sum(variances)) / len(strata)
    margin = float(error * special.stdtrit(sum(map(len, strata)) - len(strata), 0.975))
    centre = float(np.mean([np.mean(s) for s in strata]))
    return (max(0.0, centre - margin), min(1.0, centre + margin)), unit


def trend_p_value(predictions: Sequence[Prediction], levels: Sequence[str]) -> float:
    """One-sided, for the blocks' mean expected rank rising with their level within each person."""
    outputs = _by_person_and_rank(predictions, levels, lambda p, _: p @ np.arange(p.shape[1]))
    people = [
        np.array([(rank, output) for rank, blocks in own.items() for output in blocks])
        for own in outputs.values()
    ]
    varied = [pairs - pairs.mean(axis=0) for pairs in people if np.ptp(pairs[:, 0])]
    if len(varied) >= _MIN_PEOPLE:
        slopes = np.array([x @ y / (x @ x) for x, y in (pairs.T for pairs in varied)])
        slope, freedom = slopes.mean(), len(slopes) - 1
        variance = slopes.var(ddof=1) / len(slopes)
    else:
        pooled = np.vstack(people)  # where each person has one level only
        x, y = np.vstack(varied or [pooled - pooled.mean(axis=0)]).T
        slope, freedom = x @ y / (x @ x), len(x) - max(len(varied), 1) - 1
        variance = ((y - slope * x) ** 2).sum() / max(freedom, 1) / (x @ x)
    if freedom < 1:
        return 1.0
    return float(special.stdtr(freedom, -slope / np.sqrt(variance + 1e-12)))


def _by_person_and_rank(
    predictions: Sequence[Prediction],
    levels: Sequence[str],
    measure: Callable[[Floats, int], Floats],
) -> dict[str, dict[int, list[float]]]:
    """Each block's mean of a measure of its probabilities and its true rank."""
    means: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for prediction in predictions:
        if len(prediction.elapsed):
            rank = levels.index(prediction.block.level)
            mean = float(np.mean(measure(prediction.probabilities, rank)))
            means[prediction.block.person][rank].append(mean)
    return means


@dataclass(frozen=True, eq=False)
class Timeline:
    """One run's held-out blocks joined end to end, as the smoother would show them."""

    name: str
    seconds: Floats
    truth: Ints
    index: Floats
    level: Ints
    delays: list[float | None]  # for each change of true level; None if it was never followed
    minutes: float

    @property
    def false_switches(self) -> int:
        return int(np.sum((np.diff(self.level) != 0) & (self.level != self.truth)[1:]))


def timelines(
    predictions: Sequence[Prediction], levels: Sequence[str], recipe: Recipe
) -> list[Timeline]:
    scored = {p.block: p for p in predictions if len(p.elapsed)}
    return [
        _timeline(f"{person}, run {run}", [scored[block] for block in blocks], levels, recipe)
        for (person, run), blocks in groupby(in_time_order(list(scored)), run_of)
    ]


def _timeline(
    name: str, predictions: Sequence[Prediction], levels: Sequence[str], recipe: Recipe
) -> Timeline:
    smoother = predictions[0].smoother
    smoother.reset()
    hop = recipe.hop / recipe.sfreq
    rows: list[tuple[float, int, float, int]] = []
    delays: list[float | None] = []
    for prediction in predictions:
        rank = levels.index(prediction.block.level)
        is_change = bool(rows) and rows[-1][1] != rank
        # No time passes between blocks, or the smoother would forget the old level for free.
        shift = (rows[-1][0] + hop if rows else 0.0) - prediction.elapsed[0]
        followed = None
        smoother = prediction.smoother.following(smoother)
        columns = prediction.elapsed, prediction.evidence, prediction.weights
        for elapsed, evidence, weight in zip(*columns, strict=True):
            index, level = smoother.update(evidence, elapsed + shift, weight)
            rows.append((elapsed + shift, rank, index, level))
            if followed is None and level == rank:
                followed = float(elapsed - prediction.block.start)
        if is_change:
            delays.append(followed)
    seconds, truth, indices, decided = map(np.array, zip(*rows, strict=True))
    return Timeline(name, seconds, truth, indices, decided, delays, len(rows) * hop / 60)
