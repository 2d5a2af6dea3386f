"""Whose block a participant's yoked or random aid copies, and what happens when it is missing."""

from collections import Counter
from dataclasses import dataclass, field

from calibration.experiment.design.study_file import PARTNERED
from models.errors import WorkloadError
from monitor.apps.study.progress import Day, DayBlock, Progress, day_blocks


@dataclass
class DaysAid:
    """The aid of a person's next run."""

    by_condition: dict[str, str] = field(default_factory=dict)  # as `--aid-for` takes it
    copied: dict[str, DayBlock] = field(default_factory=dict)  # for each yoked or random condition
    postponed: list[str] = field(default_factory=list)  # nobody has a block for them to copy yet


def days_aid(progress: Progress, person: str, day: Day) -> DaysAid:
    """Raises WorkloadError if a partner has to be recorded first.

    If the partner will not give a block, another participant's stands in. If there is none, the
    condition is postponed, so that this person's adaptive blocks can serve the others.
    """
    design, participant, aid = progress.design, progress.participant(person), DaysAid()
    wanted = day.to_record or design.condition_names
    for condition in day.order or design.condition_names:
        kind = design.aid_of(participant, condition)
        if kind not in PARTNERED:
            if kind != "adaptive" or progress.needs_models:
                aid.by_condition[condition] = kind
            continue
        if condition in wanted:
            _check_partner_is_not_due(progress, person, day.number, condition)
        # Also for a condition that is done, since a lab's task may begin again from its top.
        if block := _best_block(progress, person, day.number, condition):
            source = f"{block.run.folder}#{block.condition}@{block.block.start:.3f}"
            aid.by_condition[condition], aid.copied[condition] = f"{kind}:{source}", block
        elif condition in wanted:
            aid.postponed.append(condition)
    if aid.postponed and {*wanted} <= {*aid.postponed}:
        raise WorkloadError(
            f"The aid in {', '.join(aid.postponed)} copies another participant's adaptive block "
            f"of day {day.number}, and there is none. Record someone else first, or finish the day."
        )
    return aid


def _check_partner_is_not_due(progress: Progress, person: str, day: int, condition: str) -> None:
    """Of people who wait for each other in a ring, anyone may go first."""
    partner = awaited = _awaited(progress, person, day, [condition])
    waiting = {person}
    while awaited and awaited not in waiting:
        waiting.add(awaited)
        awaited = _awaited(progress, awaited, day, progress.day(awaited, day).remaining)
    if partner and awaited != person:
        raise WorkloadError(
            f"The aid in {condition} copies {partner}, who has no block for it on day {day} yet. "
            f"Record {partner} first, or choose another partner. If {partner} has dropped out, "
            "finish their day or exclude them."
        )


def _awaited(progress: Progress, person: str, day: int, conditions: list[str]) -> str | None:
    """The person's partner, if a block that one of these conditions copies is still due."""
    design, own = progress.design, progress.participant(person)
    if own.partner is None or design.exclusion_of(own.partner):
        return None
    group, partnered = progress.participant(own.partner).group, design.partnered_in(own.group)
    needed = {design.copied_condition(name, group) for name in conditions if name in partnered}
    due = {
        name for each in progress.days(own.partner) if each.number == day for name in each.remaining
    }
    return own.partner if needed & due else None


def _best_block(progress: Progress, person: str, day: int, condition: str) -> DayBlock | None:
    """The day's most alike adaptive block: the partner's, or else the least copied person's."""
    design, partner = progress.design, progress.participant(person).partner

    def blocks_of(other: str) -> list[DayBlock]:
        runs = [run for run in progress.runs.get(other, []) if run.day == day]
        own = reversed(day_blocks(design, runs))
        return [block for block in own if block.is_usable and block.aid_kind == "adaptive"]

    def unlikeness(block: DayBlock) -> tuple[bool, bool]:
        return design.unlikeness(condition, block.condition)

    if partner and (best := min(blocks_of(partner), key=unlikeness, default=None)):
        planned = design.copied_condition(condition, progress.participant(partner).group)
        if planned is None or unlikeness(best) <= design.unlikeness(condition, planned):
            return best
    copied = Counter(each.partner for each in design.participants)
    others = sorted({*progress.runs} - {person}, key=lambda one: (one != partner, copied[one], one))
    return min((b for other in others for b in blocks_of(other)), key=unlikeness, default=None)
