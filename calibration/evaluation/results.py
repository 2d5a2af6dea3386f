"""An evaluation's results, and what they mean in plain words."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.evaluation import metrics
from calibration.evaluation.folds import FoldResult
from models.arrays import Floats, Ints
from models.errors import WorkloadError
from models.model import HeldOut, Verdict
from models.recipe import Recipe

_MIN_BLOCKS = 3  # of each level, for a verdict
_GOOD_SHARE = 0.4  # of the way from chance to perfect
_HELD_OUT = {"run": "runs", "person": "people", "block": "blocks"}


@dataclass(frozen=True, eq=False)
class RecipeResult:
    """One recipe's held-out figures. Accuracies are shares from 0 to 1, for single windows.

    Attributes
    ----------
    recipe : Recipe
        What was measured.
    held_out : HeldOut
        The accuracy with its interval and verdict.
    accuracy : float
        Balanced over the levels.
    interval_over : str
        What the interval treats as independent: blocks or people.
    confusion : ndarray, shape (n_levels, n_levels)
        Counts of windows, with a row for each true level and a column for each level read.
    reliability : list of (float, float, int)
        For each bin: the stated probability, the share right and the number of windows.
    ece : float
        Expected calibration error: the mean gap between those two.
    coverage : float
        The share of windows that got a level.
    by_person : dict of str to float
        Each person's accuracy.
    timelines : list of Timeline
        The smoothed readings over the held-out recordings.
    pattern : dict of str to ndarray
        For each channel, shape (n_bands,): how its power correlates with the model's output.
    """

    recipe: Recipe
    held_out: HeldOut
    accuracy: float
    interval_over: str
    confusion: Ints
    reliability: list[tuple[float, float, int]]
    ece: float
    coverage: float
    by_person: dict[str, float]
    timelines: list[metrics.Timeline]
    pattern: dict[str, Floats]

    def smoothed(self) -> dict[str, Any]:
        """How soon the smoothed level follows a real change, and how often it switches wrongly."""
        delays = [delay for timeline in self.timelines for delay in timeline.delays]
        followed = [delay for delay in delays if delay is not None]
        switches = sum(timeline.false_switches for timeline in self.timelines)
        return {
            "seconds_to_follow": float(np.median(followed)) if followed else None,
            "changes": len(delays),
            "changes_followed": len(followed),
            "false_switches_per_minute": switches / sum(t.minutes for t in self.timelines),
        }

    def to_dict(self) -> dict[str, Any]:
        """One entry of the results that `workload evaluate --json` prints."""
        return {
            "recipe": self.recipe.name,
            "balanced_accuracy": self.accuracy,
            "interval": self.held_out.interval,
            "interval_over": self.interval_over,
            "chance": self.held_out.chance,
            "verdict": self.held_out.verdict,
            "summary": self.held_out.summary,
            "ece": self.ece,
            "coverage": self.coverage,
            "n_readings": int(self.confusion.sum()),
            "confusion": self.confusion.tolist(),
            "by_person": self.by_person,
            "smoothed": self.smoothed(),
        }


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `evaluate` measured. `write_report` shows it.

    Attributes
    ----------
    split : str
        What was held out: run, person or block.
    levels, test_levels : tuple of str
        The levels trained on and tested on, lowest first.
    n_folds : int
        How many times each recipe was trained and tested.
    results : tuple of RecipeResult
        One for each recipe.
    warnings : tuple of str
        What was left out, and what may make the figures mislead.
    """

    split: str
    levels: tuple[str, ...]
    test_levels: tuple[str, ...]
    n_folds: int
    results: tuple[RecipeResult, ...]
    warnings: tuple[str, ...]

    @property
    def title(self) -> str:
        """The levels and the split, in one line."""
        tested = f", tested on {', '.join(self.test_levels)}" * (self.test_levels != self.levels)
        split = f"held-out {_HELD_OUT[self.split]}, {self.n_folds} folds"
        return f"{', '.join(self.levels)}{tested}; {split}"

    def to_dict(self) -> dict[str, Any]:
        """What `workload evaluate --json` prints."""
        return {
            "schema": 1,
            "split": self.split,
            "levels": self.levels,
            "test_levels": self.test_levels,
            "folds": self.n_folds,
            "results": [result.to_dict() for result in self.results],
            "warnings": self.warnings,
        }

    def table(self) -> list[list[str]]:
        """The main figures as text, header first."""
        rows = [
            [
                "recipe",
                "accuracy",
                "95% interval",
                "chance",
                "ECE",
                "coverage",
                "follows in",
                "false switches",
            ]
        ]
        for result in self.results:
            interval, smoothed = result.held_out.interval, result.smoothed()
            delay = smoothed["seconds_to_follow"]
            followed = f"({smoothed['changes_followed']}/{smoothed['changes']})"
            rows.append(
                [
                    result.recipe.name,
                    f"{result.accuracy:.1%}",
                    f"{100 * interval[0]:.1f}-{interval[1]:.1%}" if interval else "unknown",
                    f"{result.held_out.chance:.1%}",
                    f"{result.ece:.3f}",
                    f"{result.coverage:.1%}",
                    f"never {followed}" if delay is None else f"{delay:.1f} s {followed}",
                    f"{smoothed['false_switches_per_minute']:.1f} a minute",
                ]
            )
        return rows


def summarise(
    recipe: Recipe, folds: Sequence[FoldResult], test_levels: Sequence[str], split: str
) -> RecipeResult:
    predictions = [prediction for fold in folds for prediction in fold.predictions]
    counts = [len(prediction.elapsed) for prediction in predictions]
    truth = np.repeat([test_levels.index(p.block.level) for p in predictions], counts)
    people = np.repeat([p.block.person for p in predictions], counts)
    n_blocks = Counter(p.block.level for p in predictions if len(p.elapsed))
    if absent := [level for level in test_levels if not n_blocks[level]]:
        raise WorkloadError(
            f"No held-out window at the level {absent[0]!r} got a reading. Record it in more "
            "runs, in longer blocks, or with better electrode contact."
        )
    probabilities = np.concatenate([prediction.probabilities for prediction in predictions])
    confusion = metrics.confusion_matrix(truth, probabilities)
    accuracy = metrics.balanced_accuracy(confusion)
    interval, unit = metrics.accuracy_interval(accuracy, predictions, test_levels)
    bins = metrics.reliability(truth, probabilities)
    patterns = defaultdict(list)
    for fold in folds:
        for name, correlations in fold.pattern.items():
            patterns[name].append(correlations)
    return RecipeResult(
        recipe=recipe,
        held_out=judge(accuracy, interval, len(test_levels), split, min(n_blocks.values())),
        accuracy=accuracy,
        interval_over=unit,
        confusion=confusion,
        reliability=bins,
        ece=metrics.calibration_error(bins),
        coverage=sum(counts) / sum(prediction.n_windows for prediction in predictions),
        by_person={
            str(person): metrics.balanced_accuracy(
                metrics.confusion_matrix(truth[people == person], probabilities[people == person])
            )
            for person in dict.fromkeys(people)
        },
        timelines=metrics.timelines(predictions, test_levels, recipe),
        pattern={name: np.mean(own, axis=0) for name, own in patterns.items()},
    )


def judge(
    accuracy: float, interval: tuple[float, float] | None, n_levels: int, split: str, n_blocks: int
) -> HeldOut:
    """`n_blocks` is the fewest held-out blocks that any level has."""
    chance = 1 / n_levels
    spread = f"95% interval {100 * interval[0]:.0f}-{interval[1]:.0%}; " if interval else ""
    figure = (
        f"{accuracy:.0%} of windows right on held-out {_HELD_OUT[split]} ({spread}chance is "
        f"{chance:.0%})"
    )
    verdict: Verdict
    if accuracy > chance and (interval is None or n_blocks < _MIN_BLOCKS):
        verdict = "unknown"
        summary = (
            f"Too few blocks to tell whether this model works: {figure}. "
            f"Record at least {_MIN_BLOCKS} blocks of each level."
        )
    elif interval is None or interval[0] <= chance or accuracy <= chance:
        verdict = "chance"
        summary = (
            f"No better than chance, as far as these recordings show: {figure}. Do not act on its "
            "levels. Record more blocks, or make the levels differ more."
        )
    elif accuracy < chance + _GOOD_SHARE * (1 - chance):
        verdict = "weak"
        summary = f"Weak: {figure}. Trust its trend over a minute more than any one reading."
    else:
        verdict, summary = "good", f"Good: {figure}."
    return HeldOut(accuracy, interval, chance, split, verdict, summary)


def unmeasured(n_levels: int, summary: str) -> HeldOut:
    return HeldOut(None, None, 1 / n_levels, "none", "unknown", summary)
