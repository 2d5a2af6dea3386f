"""From the texts of `--aid` and `--aid-for` to a plan, with each partner's run read and checked."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from calibration.blocks.block import FRAGMENT, RunBlock, replaced_blocks
from calibration.blocks.rules import words_of
from calibration.experiment.aid.recorded import RecordedAid, recorded_aid
from calibration.experiment.multitask.scenario import Scenario, load_scenario
from calibration.recording.folders import check_folder, is_calibration, recorded_folders
from calibration.recording.provenance import DESCRIPTION_NAME, LOG_NAMES, SCENARIO_NAME
from models.aid import Aid, AidPlan, Partner, PartnerBlock, split_aid, split_rule
from models.errors import WorkloadError
from models.wording import first_few

logger = logging.getLogger(__name__)

_WITH_START = re.compile(r"(.+)@(\d{1,9}(?:\.\d+)?)", re.DOTALL)
_PRACTICE = {"practice", "practise", "training", "tutorial", "warmup", "warm", "familiarization"}
_MEND = "Give the folder that --record wrote for the partner's run"


def load_plan(
    aid: str,
    aid_for: Sequence[str] = (),
    seed: int = 0,
    *,
    has_model: bool = True,
    conditions: Sequence[str] = (),
    scenario: Scenario | None = None,
) -> AidPlan:
    """`aid_for` holds texts CONDITION=KIND. Of two for one condition, the first wins.

    `conditions` are a study's, and `scenario` is that of the multitask, if it runs.
    """
    rules = [split_rule(rule) for rule in aid_for]
    texts = dict.fromkeys([aid, *(text for _, text in rules)])
    aids = {text: load_aid(text, has_model=has_model) for text in texts}
    by_condition: dict[str, Aid] = {}
    for condition, text in rules:
        by_condition.setdefault(condition, aids[text])
    plan = AidPlan(aids[aid], by_condition, seed, tuple(conditions), _difficulties(scenario))
    if scenario and (partner := plan.usual.partner) and partner.blocks:
        # People read and practise at their own pace, so only blocks can be set against each other.
        own = {name: plan.usual for name in scenario.order if plan.rule_for(name) is None}
        plan = replace(plan, usual=Aid("off"), by_condition=by_condition | own)
    for condition in dict.fromkeys(scenario.order if scenario else conditions or by_condition):
        _check_partners_block(plan, condition)
    if not has_model:
        _say_if_adaptive(plan)
    return plan


def _check_partners_block(plan: AidPlan, condition: str) -> None:
    rule = plan.rule_for(condition)
    if rule is None or (partner := plan.by_condition[rule].partner) is None or not partner.blocks:
        return
    block = plan.copied_block(condition, 0)
    if "*" in condition:  # which blocks it fits is known only as they come
        if not plan.by_condition[rule].blocks:
            fallback = f"copies {block.source}" if block else "has no block to copy"
            logger.warning("Where the partner lacks its name, a block of %r %s.", rule, fallback)
        return
    if block is None:
        names = first_few(repr(block.condition) for block in partner.blocks)
        raise WorkloadError(
            f"The partner {partner.name} has no block of {condition!r}, and none with adaptive aid "
            f"to take its place. It has {names}. Name one, as in {partner.name}#CONDITION."
        )
    if not (plan.by_condition[rule].blocks or block.is_of(condition)):
        logger.warning("The aid in %r copies %s.", condition, block.source)
    if block.cut:
        logger.warning("The aid in %r copies %s, though %s.", condition, block.source, block.cut)


def _say_if_adaptive(plan: AidPlan) -> None:
    """A run with no control condition and no model is an ordinary one, and needs no word."""
    rules = [repr(rule) for rule, aid in plan.by_condition.items() if aid.kind == "adaptive"]
    rules += ["the rest of the run"] * (plan.usual.kind == "adaptive" and plan.is_experiment)
    if rules:
        logger.warning(
            "Adaptive aid acts on a model's index, so there will be no aid in %s. Give --model.",
            first_few(rules),
        )


def load_aid(text: str, *, has_model: bool = True) -> Aid:
    """The aid for a text such as `off`, `yoked:DIR`, `random:DIR#hard` or `yoked:DIR#hard@62.5`."""
    kind, folder = split_aid(text)
    if kind == "inverted" and not has_model:
        raise WorkloadError("The aid inverted acts on a model's index. Give --model.")
    if not folder:
        return Aid(kind)
    folder, condition = _split_condition(os.path.expanduser(folder))  # noqa: PTH111
    partner = _read_partner(folder)
    return Aid(kind, partner, () if condition is None else _named_blocks(partner, condition))


def _split_condition(text: str) -> tuple[str, str | None]:
    """Both may hold a # of their own, so the longest beginning that is a folder counts."""
    if not _is_folder(text):
        for found in reversed(list(re.finditer("#", text))):
            if _is_folder(text[: found.start()]):
                return text[: found.start()], text[found.end() :]
    return text, None


def _named_blocks(partner: Partner, condition: str) -> tuple[PartnerBlock, ...]:
    if blocks := partner.blocks_of(condition):
        return blocks
    if found := _WITH_START.fullmatch(condition):
        own = [b for b in partner.blocks if b.is_of(found[1]) and Path(b.run) == Path(partner.name)]
        if own:
            return (min(own, key=lambda block: abs(block.start - float(found[2]))),)
    names = first_few(repr(block.condition) for block in partner.blocks) or "none"
    raise WorkloadError(
        f"The partner {partner.name} has no block of the condition {condition!r}. It has {names}."
    )


def _is_folder(name: str) -> bool:
    return os.path.isdir(name)  # noqa: PTH112 (Path's raises for a name that is too long)


def _read_partner(name: str) -> Partner:
    """A folder may hold several runs of one person, such as a false start and its repeat."""
    if not _is_folder(name):
        raise WorkloadError(f"The partner {name} is missing: there is no such folder. {_MEND}.")
    runs, refusals = {}, []
    for folder in _runs_in(Path(name)):
        own = name if folder == Path(name) else str(folder)
        try:
            runs[own] = _read_run(own)
        except WorkloadError as error:
            refusals.append(error)
    if not runs:
        raise refusals[0]
    for refusal in refusals:
        logger.warning("One of the partner's runs is left out. %s", refusal)
    replaced = {block for _, block in replaced_blocks({k: aid.blocks for k, aid in runs.items()})}
    blocks = tuple(block for run, aid in runs.items() for block in _blocks_of(run, aid, replaced))
    if not blocks and any((Path(run) / SCENARIO_NAME).is_file() for run in runs):
        raise WorkloadError(f"The partner {name} was stopped before its first block. {_MEND}.")
    sound = [runs[run].given for run in dict.fromkeys(b.run for b in blocks if not b.cut) or runs]
    # A run that is a fragment beside another was a false start.
    longest = max(given.seconds for given in sound)
    return Partner(name, next(one for one in sound if one.seconds >= FRAGMENT * longest), blocks)


def _runs_in(folder: Path) -> list[Path]:
    runs = [run for run in recorded_folders(folder) if not is_calibration(run)]
    if (folder / LOG_NAMES["event"]).is_file():
        return [folder, *(run for run in runs if run.parent == folder and run.match("run-*"))]
    if len({run.parent if run.match("run-*") else run for run in runs}) > 1:
        names = first_few(runs, 4)
        raise WorkloadError(f"The partner {folder} holds several recordings: {names}. Name one.")
    return runs or [folder]


def _read_run(name: str) -> RecordedAid:
    folder, events = Path(name), LOG_NAMES["event"]
    try:
        if not (folder / events).is_file():
            raise WorkloadError(f"The partner {name} has no {events}. {_MEND}.")
        faults = check_folder(folder)
        if fault := faults.get(events) or faults.get(DESCRIPTION_NAME):
            raise WorkloadError(f"The partner {name} is not whole. {fault} Copy it again.")
        recorded = recorded_aid(folder)
    except OSError as error:
        raise WorkloadError(f"Cannot read the partner {name}: {error.strerror}.") from None
    if recorded is None:
        raise WorkloadError(
            f"The partner {name} does not say when its states changed: it has no "
            f"{DESCRIPTION_NAME}. Give a run that was recorded with release 0.2.0 or later."
        )
    if not recorded.given.changes or not recorded.given.seconds:
        raise WorkloadError(
            f"The partner {name} never had a state other than unknown, so there is nothing to "
            "repeat. Give a run that had a model and a level."
        )
    return recorded


def _blocks_of(run: str, recorded: RecordedAid, replaced: set[RunBlock]) -> Iterator[PartnerBlock]:
    difficulties: dict[str, str] = {}
    with suppress(WorkloadError):  # a lab's own task has no scenario
        difficulties = _difficulties(load_scenario(str(Path(run) / SCENARIO_NAME)))
    n_whole: Counter[str] = Counter()
    for block in (block for block in recorded.blocks if not block.is_rest):
        aid, key = recorded.of(block), block.condition.casefold()
        cut = block.cut or ("it was a false start" if block in replaced else None)
        yield PartnerBlock(
            block.condition,
            recorded.given.between(block.began, block.ended),
            run,
            n_whole[key],
            block.start,
            # The first kind may be the one that a command replaced just after the marker.
            is_adaptive=aid.kind_at(block.clock_seconds / 2) == "adaptive",
            difficulty=difficulties.get(key),
            cut=cut,
            is_aside=block.is_screen or not _PRACTICE.isdisjoint(words_of(block.condition)),
        )
        n_whole[key] += not cut


def _difficulties(scenario: Scenario | None) -> dict[str, str]:
    conditions = scenario.conditions if scenario else {}
    return {name.casefold(): condition.difficulty for name, condition in conditions.items()}
