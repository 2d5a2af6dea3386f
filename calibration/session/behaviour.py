"""What the answers and ratings say: whether the task was done, and whether the load differed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median
from typing import Literal

from scipy import stats

from calibration.session.protocols import SessionProtocol
from calibration.session.record import BlockRecord, SessionRecord, TrialRecord
from models.model import VERDICT_NAMES, Model

# How often luck alone may do as well. One block has few matches, so it gets the benefit of doubt.
_LUCK_IN_A_BLOCK = 0.2
_LUCK_IN_A_LEVEL = 0.02
_LUCK_IN_RANKS = 0.05
# The least differences between the easiest and the hardest level that count as a sign of load.
_ACCURACY_DROP = 0.05
_SLOWING_SECONDS = 0.05
_EFFORT_RISE = 1
_TRACKING_DROP = 0.05
_LEAST_ON_TARGET = 0.25
# Steering wins at least this share of the time that the ring would else be outside the circle.
_LEAST_STEERING = 0.2
_IDLE_TELLS_NOTHING = 0.8  # the ring hardly left the circle by itself
_FALSE_ALARMS_A_BLOCK = 4  # or one for each fault, if that is more


@dataclass(frozen=True)
class LevelPerformance:
    """How a person did at one level."""

    level: str
    task: str
    blocks: int
    accuracy: float | None  # a trial with no answer counts as wrong
    reaction: float | None  # median seconds of the right answers
    effort: float | None
    on_target: float | None  # the multitask's, as is the next
    false_alarms: int | None


@dataclass(frozen=True)
class LoadCheck:
    """What the behaviour shows of the load, in a word and in a sentence."""

    finding: Literal["differed", "unproven", "given_up", "not_done"]
    text: str


def performance(record: SessionRecord) -> list[LevelPerformance]:
    """A row for each level, lowest first."""
    rows = []
    for level in record.protocol.levels:
        blocks = _blocks_at(record, level)
        trials, efforts = _trials_of(blocks), _efforts(blocks)
        alarms = [block.false_alarms for block in blocks if block.false_alarms is not None]
        rows.append(
            LevelPerformance(
                level,
                record.protocol.task_name(level),
                len(blocks),
                _accuracy(trials) if trials else None,
                _reaction(trials),
                fmean(efforts) if efforts else None,
                fmean(_on_target(blocks)) if _on_target(blocks) else None,
                sum(alarms) if alarms else None,
            )
        )
    return rows


def doubt_about(block: BlockRecord, protocol: SessionProtocol) -> str | None:
    """Why the person may not have been doing the task in this block, as a sentence."""
    trials = block.trials
    if neglect := _neglect([block]):
        return f"{neglect.capitalize()}."
    n_answered = sum(trial.answer is not None for trial in trials)
    if not trials or _beats_guessing(trials, protocol, block.level, _LUCK_IN_A_BLOCK):
        return None
    if n_answered == 0:
        return "No answers were given."
    if 2 * n_answered < len(trials):
        return f"Only {n_answered} of {len(trials)} were answered."
    if not protocol.is_n_back:
        return "The answers were no better than guessing."
    matches = [trial for trial in trials if trial.target]
    return (
        f"The answers were no better than guessing: {_n_right(trials)} of {len(trials)} right, "
        f"with {_n_right(matches)} of {len(matches)} matches found."
    )


def _neglect(blocks: Sequence[BlockRecord]) -> str | None:
    """How these blocks of the multitask show that it was not done, as a clause."""
    signs = []
    if shares := _on_target(blocks):
        share, idle = fmean(shares), fmean(block.on_target_idle or 0 for block in blocks)
        if idle < _IDLE_TELLS_NOTHING and share < max(
            _LEAST_ON_TARGET, idle + _LEAST_STEERING * (1 - idle)
        ):
            unsteered = f" ({idle:.0%} with no steering)" if idle else ""
            signs.append(f"the ring was in the circle only {share:.0%} of the time{unsteered}")
    n_false = sum(block.false_alarms or 0 for block in blocks)
    if n_false > max(_FALSE_ALARMS_A_BLOCK * len(blocks), len(_trials_of(blocks))):
        signs.append(f"a normal gauge was pressed {n_false} times")
    return ", and ".join(signs) or None


def load_check(record: SessionRecord, is_short: bool = False) -> LoadCheck | None:
    """Whether the behaviour shows that the load really differed. None if it cannot tell.

    A session that `is_short`, as a later day's check is, can show only that the task was not done.
    """
    protocol = record.protocol
    lowest, *_, highest = protocol.levels
    easy, hard = _blocks_at(record, lowest), _blocks_at(record, highest)
    if not (_trials_of(easy) and _trials_of(hard)):
        return None
    luck = _LUCK_IN_A_BLOCK if is_short else _LUCK_IN_A_LEVEL

    def not_done(blocks: list[BlockRecord], level: str) -> str | None:
        guessed = not _beats_guessing(_trials_of(blocks), protocol, level, luck)
        return _neglect(blocks) or ("the answers were no better than guessing" if guessed else None)

    if sign := not_done(easy, lowest):
        return LoadCheck(
            "not_done",
            f"Even at the easiest level {sign}, so nothing shows that the task was done. Explain "
            "it again, and start over.",
        )
    if sign := not_done(hard, highest):
        return LoadCheck(
            "given_up",
            f"At the hardest level {sign}, so the person may have given up there. Practise it "
            "more, or choose an easier level.",
        )
    if is_short:
        return None
    evidence = {
        "more errors": _has_more_errors(_trials_of(hard), _trials_of(easy)),
        "slower answers": _exceeds(_reactions(hard), _reactions(easy), _SLOWING_SECONDS),
        "worse tracking": _exceeds(_on_target(easy), _on_target(hard), _TRACKING_DROP),
        "more effort": _exceeds(_efforts(hard), _efforts(easy), _EFFORT_RISE),
    }
    signs = [sign for sign, shown in evidence.items() if shown]
    if not signs:
        return LoadCheck(
            "unproven",
            "Errors, speed and effort differed no more between the levels than chance allows: "
            "the load may not have differed.",
        )
    listed = " and ".join(filter(None, (", ".join(signs[:-1]), signs[-1])))
    return LoadCheck("differed", f"The load differed: the hardest level brought {listed}.")


def held_to_behaviour(model: Model, record: SessionRecord) -> Model:
    """However well a model tells the blocks apart, it is not proven if the task was not done."""
    load, held_out = load_check(record), model.held_out
    if load is None or load.finding != "not_done" or held_out.verdict not in ("good", "weak"):
        return model
    before, _, figures = held_out.summary.rpartition(f"{VERDICT_NAMES[held_out.verdict]}: ")
    summary = f"{before}{VERDICT_NAMES['unknown']}. {load.text} {figures}"
    return replace(model, held_out=replace(held_out, verdict="unknown", summary=summary))


def _beats_guessing(
    trials: Sequence[TrialRecord], protocol: SessionProtocol, level: str, luck: float
) -> bool:
    n_right = _n_right(trials)
    if n_right == len(trials):
        return True
    if protocol.task == "multitask":  # a fault is answered or missed; there is nothing to guess
        return 2 * n_right >= len(trials)
    if not protocol.is_n_back:
        step = int(protocol.levels[level])
        if step < 2:  # a copied number, or any number at all, is on the series
            return 2 * n_right >= len(trials)
        return n_right > 0 and (
            2 * n_right >= len(trials) or stats.binom.sf(n_right - 1, len(trials), 1 / step) <= luck
        )
    # One key at a steady beat is right four times in five, so the share right proves nothing:
    # "match" must come more often at a match. A missing answer counts as the wrong one.
    said_match = [trial for trial in trials if trial.correct == trial.target]
    n_targets = sum(trial.target for trial in trials)
    by_luck = stats.hypergeom.sf(_n_right(said_match) - 1, len(trials), n_targets, len(said_match))
    return bool(max(by_luck, stats.binom.sf(n_right - 1, len(trials), 0.5)) <= luck)


def _has_more_errors(hard: Sequence[TrialRecord], easy: Sequence[TrialRecord]) -> bool:
    both = [*hard, *easy]
    by_luck = stats.hypergeom.sf(_n_right(easy) - 1, len(both), _n_right(both), len(easy))
    return _accuracy(easy) - _accuracy(hard) >= _ACCURACY_DROP and by_luck <= _LUCK_IN_A_LEVEL


def _exceeds(higher: Sequence[float], lower: Sequence[float], least: float) -> bool:
    """Whether the means differ by `least`, and significantly in a rank-sum test over blocks."""
    if not (higher and lower) or fmean(higher) - fmean(lower) < least:
        return False
    return bool(stats.ranksums(higher, lower, "greater").pvalue <= _LUCK_IN_RANKS)


def _blocks_at(record: SessionRecord, level: str) -> list[BlockRecord]:
    return [block for block in record.blocks if block.level == level]


def _trials_of(blocks: Sequence[BlockRecord]) -> list[TrialRecord]:
    return [trial for block in blocks for trial in block.trials]


def _n_right(trials: Sequence[TrialRecord]) -> int:
    return sum(trial.correct for trial in trials)


def _accuracy(trials: Sequence[TrialRecord]) -> float:
    return _n_right(trials) / len(trials)


def _reaction(trials: Sequence[TrialRecord]) -> float | None:
    times = [trial.reaction for trial in trials if trial.correct and trial.reaction is not None]
    return median(times) if times else None


def _reactions(blocks: Sequence[BlockRecord]) -> list[float]:
    return [time for block in blocks if (time := _reaction(block.trials)) is not None]


def _on_target(blocks: Sequence[BlockRecord]) -> list[float]:
    return [block.on_target for block in blocks if block.on_target is not None]


def _efforts(blocks: Sequence[BlockRecord]) -> list[int]:
    return [block.effort for block in blocks if block.effort is not None]
