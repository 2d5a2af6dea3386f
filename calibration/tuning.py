"""Chooses a person's threshold for `assist`, within a budget of false help."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

from calibration.arguments import (
    ManifestLike,
    Progress,
    RecipeLike,
    as_manifest,
    checked_progress,
    load_recipe,
)
from calibration.evaluation.decisions import SETTLING_SECONDS, settled, summarise_live
from calibration.evaluation.live import LiveBlock, decided
from calibration.evaluation.sentences import (
    describe_delay,
    describe_false_assists,
    duration,
    rival_warning,
)
from calibration.fitting.corpus import Corpus
from calibration.fitting.splits import choose_levels
from calibration.manifest import BASELINE
from calibration.manifest.block import RunKey, run_of
from calibration.training import held_out_test
from models.automation import Policy
from models.errors import WorkloadError, check_type
from models.model import HeldOut, LiveFigures
from models.wording import first_few

FILE_HEADING = "# Written by `workload tune`."
# A threshold that just meets the budget on the data that chose it overshoots on new data. So it
# must leave room for one more false assist, which lasts about this long with dwell and cool-down.
_SPARE_SECONDS = 15.0
_STEPS = 100  # of the threshold, from 0 to 1
_STEPS_SHOWN = 20


@dataclass(frozen=True)
class Trade:
    """What one threshold would have done on the held-out recordings.

    Attributes
    ----------
    assist_above : float
        The threshold.
    help : float
        The share of the time at the highest level that was spent in `assist`.
    false_help : float
        The same for the easy time: the lowest level and rest.
    worst_run : float
        The false help in the run that had most.
    figures : LiveFigures
        The delay and the false assists, with their counts.
    """

    assist_above: float
    help: float
    false_help: float
    worst_run: float
    figures: LiveFigures

    @property
    def helps(self) -> bool:
        """Whether it assists more at the highest level than in easy time."""
        return self.help > self.false_help


@dataclass(frozen=True)
class Tuning:
    """What `tune` found.

    Attributes
    ----------
    policy : Policy
        The policy with the chosen threshold.
    budget : float
        The share of easy time that may be spent in `assist`.
    chosen : Trade
        What that policy did. It was chosen on the same data, so expect somewhat less.
    trades : tuple of Trade
        The same for each threshold, lowest first.
    easy_seconds : float
        The easy time that the shares rest on.
    more_seconds : float
        How much more easy time the budget needs; 0 if there is enough.
    supported : bool
        Whether there is enough, the policy helps more at the highest level than when easy, and
        it lets a model of these recordings decide.
    levels : tuple of str
        Lowest first.
    held_out : HeldOut
        The verdict on a model of these recordings.
    warnings : tuple of str
        What was left out, and what may make the figures mislead.
    """

    policy: Policy
    budget: float
    chosen: Trade
    trades: tuple[Trade, ...]
    easy_seconds: float
    more_seconds: float
    supported: bool
    levels: tuple[str, ...]
    held_out: HeldOut
    warnings: tuple[str, ...]

    def sentences(self) -> list[str]:
        """The choice, and whether the recordings support it, in plain words."""
        chosen, budget = self.chosen, f"{100 * self.budget:g}%"
        told = [
            f"With assist_above = {chosen.assist_above:g}, held-out replays spent "
            f"{chosen.help:.0%} of the time at the highest level in assist, and "
            f"{chosen.false_help:.1%} of {duration(self.easy_seconds)} of easy time "
            f"({chosen.worst_run:.0%} in the worst run). The budget is {budget}."
        ]
        if self.more_seconds:
            more = duration(self.more_seconds, math.ceil)
            told.append(
                f"These recordings cannot support a budget of {budget}: one false assist of "
                f"{_SPARE_SECONDS:g} s would break it. Record at least "
                f"{more} more of rest or the lowest level, not counting "
                f"each block's first {SETTLING_SECONDS:g} s, or allow {self._budget_for(0.0)}."
            )
        if not chosen.helps:
            least = min((trade.false_help for trade in self.trades if trade.helps), default=None)
            other = "" if least is None else f" Or allow at least {self._budget_for(least)}."
            told.append(
                f"These recordings cannot support help within {budget}: no threshold that keeps "
                "to it assists more at the highest level than in easy time. Record more runs, "
                f"each with a rest at its start.{other}"
            )
        if self.held_out.verdict == "chance" and not self.policy.allow_chance_model:
            told.append(
                "A model of these recordings is no better than chance, so it drives no automation "
                "under any threshold."
            )
        return told

    def _budget_for(self, false_help: float) -> str:
        return f"{math.ceil(100 * _with_spare(false_help, self.easy_seconds))}%"

    def table(self) -> list[list[str]]:
        """The trade between help, false help and delay as text, header first."""
        rows = [["assist_above", "help", "false help", "worst run", "delay", "false assists"]]
        rows += [
            [
                f"{trade.assist_above:.2f}{' chosen' * (trade is self.chosen)}",
                f"{trade.help:.0%}",
                f"{trade.false_help:.1%}",
                f"{trade.worst_run:.0%}",
                describe_delay(trade.figures) or "none",
                describe_false_assists(trade.figures) or "none",
            ]
            for trade in self.trades
            if trade is self.chosen or round(trade.assist_above * _STEPS_SHOWN, 6).is_integer()
        ]
        return rows

    def to_toml(self) -> str:
        """A settings file with the `[policy]` table. Keys at their defaults are left out."""
        defaults = asdict(Policy())
        keys = [
            f"{key} = {json.dumps(value)}"
            for key, value in asdict(self.policy).items()
            if key == "assist_above" or value != defaults[key]
        ]
        comments = [f"# {sentence}" for sentence in self.sentences()]
        return "\n".join([FILE_HEADING, *comments, "", "[policy]", *keys, ""])

    def to_dict(self) -> dict[str, Any]:
        """What `workload tune --json` prints."""
        return {"schema": 1, **asdict(self), "summary": " ".join(self.sentences())}


def tune(
    manifest: ManifestLike,
    budget: float,
    *,
    levels: Sequence[str] | None = None,
    recipe: RecipeLike = None,
    policy: Policy | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Find the threshold for `assist` that helps one person most, within a budget of false help.

    Each run or block is replayed through a model that was trained without it, as in `train`.

    Parameters
    ----------
    manifest : Manifest, str or path
        One person's labelled blocks.
    budget : float
        The share of easy time, at the lowest level or rest, that may be spent in `assist`.
    levels : sequence of str, optional
        The model's levels, lowest first. By default all of the manifest's.
    recipe : Recipe, str or path, optional
        The model's recipe. By default "default".
    policy : Policy, optional
        The policy whose other settings are kept. By default `Policy()`.
    progress : callable, optional
        Called with what is being done, and the share that is done, from 0 to 1.

    Returns
    -------
    Tuning
        Read `supported` before you rely on its `policy`.
    """
    if not (isinstance(budget, Real) and 0 < float(budget) < 1):
        raise WorkloadError(
            f"The budget is {budget!r}. Give a share above 0 and under 1, such as 0.1 for 10%."
        )
    check_type("policy", policy, Policy | None, "a Policy, such as Policy(dwell_seconds=5)")
    progress, base = checked_progress(progress), policy or Policy()
    manifest, recipe = as_manifest(manifest), load_recipe(recipe)
    levels = choose_levels(manifest, levels)
    people = [block.person for block in manifest.blocks if block.level in levels]
    if len(set(people)) > 1:
        raise WorkloadError(
            f"A policy is tuned for one person, and these recordings are of {first_few(people)}. "
            "Choose one with --person."
        )
    evaluation = held_out_test(Corpus(manifest, levels), levels, recipe, progress)
    (result,) = evaluation.results
    blocks = [each for each in result.streamed if settled(each).any()]
    easy = [each for each in blocks if each.block.level in (levels[0], BASELINE)]
    if not easy or all(each.block.level != levels[-1] for each in blocks):
        raise WorkloadError(
            f"Tuning needs blocks of over {SETTLING_SECONDS:g} s at {levels[0]} and at "
            f"{levels[-1]}, since the automation takes that long to follow. Record longer ones."
        )
    hop_seconds = recipe.hop / recipe.sfreq
    seconds = hop_seconds * sum(int(settled(each).sum()) for each in easy)
    trades = [_trade(blocks, own, levels, hop_seconds) for own in _policies(base)]
    chosen = choose(trades, budget, seconds)
    more_seconds = max(0, math.ceil(round(_SPARE_SECONDS * (1 / budget - 1) - seconds, 6)))
    may_drive = result.held_out.verdict != "chance" or base.allow_chance_model
    return Tuning(
        policy=replace(base, assist_above=chosen.assist_above),
        budget=float(budget),
        chosen=chosen,
        trades=tuple(trades),
        easy_seconds=seconds,
        more_seconds=more_seconds,
        supported=not more_seconds and chosen.helps and may_drive,
        levels=levels,
        held_out=result.held_out,
        warnings=tuple(filter(None, [*evaluation.warnings, rival_warning(result.held_out)])),
    )


def choose(trades: Sequence[Trade], budget: float, easy_seconds: float) -> Trade:
    """The most help among the thresholds from which on the budget holds; of equals, the middle.

    With too little easy time for the budget, those are the thresholds without any false help.
    If none helps at all, it is the highest, which gives no false help either.
    """
    over = [
        trade.assist_above
        for trade in trades
        if trade.false_help and _with_spare(trade.false_help, easy_seconds) > budget
    ]
    within = [trade for trade in trades if trade.assist_above > max(over, default=0.0)]
    most = max(trade.help for trade in within)
    best = [trade for trade in within if trade.help == most]
    return best[len(best) // 2 if most else -1]


def _with_spare(false_help: float, easy_seconds: float) -> float:
    return (false_help * easy_seconds + _SPARE_SECONDS) / (easy_seconds + _SPARE_SECONDS)


def _policies(base: Policy) -> list[Policy]:
    """Up to a threshold of 1, which never assists and so meets any budget."""
    lowest = math.floor(round(_STEPS * (base.engage_below + base.hysteresis), 6)) + 1
    steps = range(min(lowest, _STEPS), _STEPS + 1)
    return [replace(base, assist_above=step / _STEPS) for step in steps]


def _trade(
    blocks: Sequence[LiveBlock], policy: Policy, levels: Sequence[str], hop_seconds: float
) -> Trade:
    streams = defaultdict(list)  # a run that is held out block by block has one for each fold
    for each in blocks:
        streams[id(each.stretches)].append(each)
    runs: dict[RunKey, list[LiveBlock]] = defaultdict(list)
    for own in streams.values():
        replayed = decided([each.block for each in own], own[0].stretches, policy)
        runs[run_of(own[0].block)] += replayed.values()
    whole = summarise_live([each for own in runs.values() for each in own], levels, hop_seconds)
    assert whole is not None
    each_run = filter(None, (summarise_live(own, levels, hop_seconds) for own in runs.values()))
    return Trade(
        policy.assist_above,
        whole.figures.assist[levels[-1]],
        whole.assist_when_easy or 0.0,
        max(run.assist_when_easy or 0.0 for run in each_run),
        whole.figures,
    )
