"""Whether held-out results show that a model works, in plain words."""

from dataclasses import dataclass, replace

from calibration.evaluation.confounds import TimeOrder
from calibration.evaluation.sentences import describe_live, describe_rivals, rival_warning
from models.automation.policy import assists_backwards
from models.model import VERDICT_NAMES, HeldOut, LiveFigures, Part, Verdict

HELD_OUT = {"run": "runs", "person": "people", "block": "blocks"}
_MIN_BLOCKS = 3  # of each level, for a verdict
_GOOD_SHARE = 0.4  # of the way from chance to perfect
# Folds share their training data and neighbouring blocks their drift, so luck passes a test more
# often than its p-value says. This keeps it under 1 in 40.
_PROOF = 0.005
_LIKELY, _HINT = 0.05, 0.2  # neither passes, but such a model is not called chance either
_FAIR_AUC = 0.7  # the usual limit of acceptable discrimination, and `_GOOD_SHARE` of its range
_CLEAR_LEAD = 0.25  # in the share of time in `assist`, of the highest level over the easy time


@dataclass(frozen=True)
class LiveEvidence:
    auc: float
    hard: float  # the share of time in `assist` at the highest level
    easy: float  # the same at the lowest level, or at that and rest together if that is more

    @property
    def is_backwards(self) -> bool:
        return assists_backwards(self.easy, self.hard)


@dataclass(frozen=True)
class Evidence:
    accuracy: float
    interval: tuple[float, float] | None
    recalls: tuple[float, ...]  # of each level, lowest first
    trend: float  # the p-value of the output rising with the level, over blocks or people
    n_blocks: int  # the fewest held-out blocks that any level has
    order: TimeOrder = "mixed"
    live: LiveEvidence | None = None


def judge(
    evidence: Evidence, split: str, live: LiveFigures | None = None, parts: tuple[Part, ...] = ()
) -> HeldOut:
    chance, interval = 1 / len(evidence.recalls), evidence.interval
    spread = f"95% interval {100 * interval[0]:.0f}-{interval[1]:.0%}; " if interval else ""
    figure = (
        f"{evidence.accuracy:.0%} of windows right on held-out {HELD_OUT[split]} ({spread}chance "
        f"is {chance:.0%})."
    )
    verdict, advice = _decide(evidence, chance)
    if evidence.live:
        verdict, advice = _against_live_test(verdict, evidence.live, evidence.order) or (
            verdict,
            advice,
        )
    sentences = [f"{VERDICT_NAMES[verdict]}: {figure}", describe_live(live), advice]
    summary = " ".join(filter(None, sentences))
    return HeldOut(evidence.accuracy, interval, chance, split, verdict, summary, live, parts)


def explained(held_out: HeldOut) -> HeldOut:
    """With its rivals and its voting parts at the end of its summary."""
    sentences = [held_out.summary, rival_warning(held_out), describe_rivals(held_out)]
    if held_out.parts:
        listed = (f"{p.name} {p.auc:.2f} ({p.vote:.0%} of the vote)" for p in held_out.parts)
        sentences.append(f"AUC of each part alone, on single windows: {', '.join(listed)}.")
    return replace(held_out, summary=" ".join(filter(None, sentences)))


def _against_live_test(
    verdict: Verdict, live: LiveEvidence, order: TimeOrder
) -> tuple[Verdict, str] | None:
    """The verdict and advice that the live test puts in the place of this one, if any.

    It can fail any model, and lift one from chance to unproven. It cannot pass one: its readings
    are smoothed and few, so luck and drift give a high AUC too often. With the levels one after
    the other in a single run, rest alone usually does, so there it lifts nothing.
    """
    if live.is_backwards or live.auc <= 0.5:
        fault = (
            "it would assist no more at the highest level than when the work is easy"
            if live.is_backwards
            else "its index is no higher at the higher levels"
        )
        return "chance", (
            f"In that test {fault}, so do not act on its levels. Record more blocks, or make the "
            "levels differ more."
        )
    if verdict == "chance" and live.auc >= _FAIR_AUC and order != "confounded":
        return "unknown", (
            "That is promising, but these blocks cannot rule out luck or drift. Record more of "
            "them, in a mixed order."
        )
    if verdict == "good" and live.auc < _FAIR_AUC:
        return "weak", "It does worse live than on single windows. Begin each run with a rest."
    if verdict == "good" and live.hard - live.easy < _CLEAR_LEAD:
        return "weak", "The default policy does not suit its index. Set one with `workload tune`."
    return None


def _decide(evidence: Evidence, chance: float) -> tuple[Verdict, str]:
    interval = evidence.interval
    beats_chance = evidence.accuracy > chance and interval is not None and interval[0] > chance
    is_proven = evidence.accuracy > chance and evidence.trend < _PROOF
    if interval is None or evidence.n_blocks < _MIN_BLOCKS:
        if evidence.accuracy > chance or evidence.trend < _HINT:
            return "unknown", (
                "Too few blocks to tell whether this model works. "
                f"Record at least {_MIN_BLOCKS} blocks of each level."
            )
    elif evidence.order == "confounded" and (beats_chance or is_proven):
        return "unknown", (
            "The levels came one after the other, so drift alone could give this figure. "
            "Record them again, in a mixed order."
        )
    elif is_proven:
        return _grade(evidence, chance, beats_chance)
    elif beats_chance or (evidence.accuracy > chance and evidence.trend < _LIKELY):
        return "unknown", "The blocks differ too much to rule out luck. Record more of them."
    return "chance", (
        "These recordings do not show that it works, so do not act on its levels. Record more "
        "blocks, or make the levels differ more."
    )


def _grade(evidence: Evidence, chance: float, beats_chance: bool) -> tuple[Verdict, str]:
    if not beats_chance or evidence.accuracy < chance + _GOOD_SHARE * (1 - chance):
        return "weak", "Its index rises with the load. Trust that trend more than any one level."
    for end, recall in (("lowest", evidence.recalls[0]), ("highest", evidence.recalls[-1])):
        if recall <= chance:
            return "weak", f"It recognises only {recall:.0%} of the {end} level."
    if evidence.order != "mixed":
        return "weak", "Drift can pass for workload, since the order of the levels was not mixed."
    return "good", ""
