"""An evaluation's results, and what they mean in plain words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from calibration.evaluation import metrics
from calibration.evaluation.attribution.contest import with_rivals
from calibration.evaluation.attribution.parts import voting_parts
from calibration.evaluation.attribution.patterns import by_band, mean_pattern
from calibration.evaluation.attribution.rivals import RIVALS
from calibration.evaluation.confounds import TimeOrder
from calibration.evaluation.decisions import LiveResult, summarise_live
from calibration.evaluation.folds import FoldResult
from calibration.evaluation.live import LiveBlock
from calibration.evaluation.sentences import count_in_time, describe_delay, describe_false_assists
from calibration.evaluation.verdict import HELD_OUT, Evidence, LiveEvidence, explained, judge
from models.arrays import Floats, Ints
from models.errors import WorkloadError
from models.model import HeldOut
from models.recipe import Recipe
from models.wording import counted


@dataclass(frozen=True, eq=False)
class RecipeResult:
    """One recipe's held-out figures. Accuracies are shares from 0 to 1, for single windows.

    Attributes
    ----------
    recipe : Recipe
        What was measured.
    held_out : HeldOut
        The accuracy with its interval and verdict, the rivals and the activation patterns.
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
    live : LiveResult or None
        The live test, if it was asked for and the blocks are long enough for it.
    streamed : list
        The live test's readings, block by block. Their type is internal.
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
    live: LiveResult | None = None
    streamed: Sequence[LiveBlock] = field(default=(), repr=False)

    def smoothed(self) -> dict[str, Any]:
        """How soon the smoothed level follows a real change, and how often it switches wrongly."""
        delays = [delay for timeline in self.timelines for delay in timeline.delays]
        followed = [delay for delay in delays if delay is not None]
        switches = sum(timeline.false_switches for timeline in self.timelines)
        minutes = sum(timeline.minutes for timeline in self.timelines)
        return {
            "seconds_to_follow": float(np.median(followed)) if followed else None,
            "changes": len(delays),
            "changes_followed": len(followed),
            "false_switches_per_minute": switches / minutes,
            "false_switches": switches,
            "seconds": 60 * minutes,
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
            "parts": [asdict(part) for part in self.held_out.parts],
            "smoothed": self.smoothed(),
            "live": self.live and self.live.to_dict(),
            "auc": self.held_out.auc,
            "rivals": self.held_out.rivals,
            "neighbour_auc": self.held_out.neighbour_auc,
            "neighbour_blocks": self.held_out.neighbour_blocks,
            "patterns": self.held_out.patterns,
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
        split = f"held-out {HELD_OUT[self.split]}, {self.n_folds} folds"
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
            switches = count_in_time(smoothed["false_switches"], smoothed["seconds"])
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
                    f"{switches} ({smoothed['false_switches_per_minute']:.1f} a minute)",
                ]
            )
        return rows

    def live_table(self) -> list[list[str]]:
        """The live test's figures as text, header first; empty if there was none."""
        tested = [(result.recipe.name, result.live) for result in self.results if result.live]
        assists = [f"assist at {level}" for level in reversed(self.test_levels)]
        header = ["recipe", "AUC", *assists, "at rest", "to assist", "false assists", "coverage"]
        rows = [
            [
                name,
                _shown(live.figures.auc, "{:.2f}"),
                *(_shown(live.figures.assist.get(level)) for level in reversed(self.test_levels)),
                _shown(live.figures.assist_at_rest),
                describe_delay(live.figures) or "none",
                describe_false_assists(live.figures) or "none",
                _shown(live.coverage),
            ]
            for name, live in tested
        ]
        return [header, *rows] if rows else []

    def rivals_table(self) -> list[list[str]]:
        """Each recipe's AUC beside its rivals', as text, header first."""
        rows = [["recipe", "model", *RIVALS, "against neighbours"]]
        for result in self.results:
            test = result.held_out
            aucs = [test.auc, *map((test.rivals or {}).get, RIVALS)]
            blocks = counted(test.neighbour_blocks, "block")
            neighbours = _shown(test.neighbour_auc, f"{{:.2f}} ({blocks})")
            rows.append([result.recipe.name, *(_shown(auc, "{:.2f}") for auc in aucs), neighbours])
        return rows

    def stress_table(self) -> list[list[str]]:
        """What each disturbance did, as text, header first; empty without any."""
        highest = self.test_levels[-1]
        header = ["recipe", "disturbance", "index moved", "levels kept", "AUC"]
        header += [f"assist at {highest}", f"at {self.test_levels[0]} or rest"]
        rows = [
            [
                result.recipe.name,
                kind,
                _shown(effect.moved, "{:.2f} SD"),
                _shown(effect.kept),
                _shown(effect.auc, "{:.2f}"),
                _shown(effect.assist.get(highest)),
                _shown(effect.assist_when_easy),
            ]
            for result in self.results
            if result.live
            for kind, effect in result.live.stress.items()
        ]
        return [header, *rows] if rows else []


def _shown(value: float | None, form: str = "{:.0%}") -> str:
    return "none" if value is None else form.format(value)


def summarise(
    recipe: Recipe,
    folds: Sequence[FoldResult],
    test_levels: Sequence[str],
    split: str,
    order: TimeOrder = "mixed",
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
    interval, unit = metrics.accuracy_interval(predictions, test_levels)
    bins = metrics.reliability(truth, probabilities)
    pattern = mean_pattern(fold.pattern for fold in folds)
    streamed = [block for fold in folds for block in fold.live]
    live = summarise_live(streamed, test_levels, recipe.hop / recipe.sfreq)
    evidence = Evidence(
        accuracy,
        interval,
        tuple((np.diag(confusion) / confusion.sum(axis=1)).tolist()),
        metrics.trend_p_value(predictions, test_levels),
        min(n_blocks.values()),
        order,
        _live_evidence(live, test_levels),
    )
    parts = voting_parts(recipe, predictions, test_levels)
    held_out = judge(evidence, split, live.figures if live else None, parts)
    held_out = with_rivals(replace(held_out, patterns=by_band(pattern)), folds, test_levels, recipe)
    return RecipeResult(
        recipe=recipe,
        held_out=explained(held_out),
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
        pattern={name: own.correlation for name, own in pattern.items()},
        live=live,
        streamed=streamed,
    )


def _live_evidence(live: LiveResult | None, levels: Sequence[str]) -> LiveEvidence | None:
    """None unless the live test has both the lowest level or rest, and the highest level."""
    if live is None or live.figures.auc is None or levels[-1] not in live.figures.assist:
        return None
    assist = live.figures.assist
    easy = max(assist.get(levels[0], 0.0), live.assist_when_easy or 0.0)
    return LiveEvidence(live.figures.auc, assist[levels[-1]], easy)
