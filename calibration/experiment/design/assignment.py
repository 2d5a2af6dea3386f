"""Gives a participant a group, an order of conditions for each day, and a partner."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from calibration.experiment.design.study_file import Design, Participant
from models.errors import WorkloadError


def balanced_latin_square(names: Sequence[str]) -> list[list[str]]:
    """A Williams design: each condition comes equally often in each place, and after each other.

    An even number n of conditions takes n rows, and an odd number 2n.

    References
    ----------
    Williams, E. J. (1949). Experimental designs balanced for the estimation of residual effects
    of treatments. Australian Journal of Scientific Research A, 2, 149-168.
    """
    n = len(names)
    first = [(place + 1) // 2 if place % 2 else -(place // 2) for place in range(n)]
    rows = [[names[(number + shift) % n] for number in first] for shift in range(n)]
    return rows + [row[::-1] for row in rows] if n % 2 and n > 1 else rows


def assign(design: Design, person: str, group: str | None = None) -> Participant:
    """The plan for one more participant. Excluded people do not count, so they get replaced.

    Without a `group`, they join the smallest. They get the order that their group has used least,
    and on each later day the square's next row. A partner from another group shares their orders.
    """
    others = _counted(design)
    if group is None and design.groups:
        sizes = Counter(each.group for each in others)
        names = (each.name for each in design.groups)
        group = min(names, key=lambda name: (sizes[name], len(design.partnered_in(name))))
    planned = _planned(design, Participant(id=person, group=group), ())
    if design.conditions and not planned.orders[0]:
        raise WorkloadError(
            f"{person} needs a partner whose aid is adaptive, and there is none yet. Add a "
            "participant to a group with adaptive aid first."
        )
    return planned


def plan_again(
    design: Design, recorded_days: Mapping[str, Collection[int]], kept: Collection[str] = ()
) -> None:
    """Fit the plans to a changed set-up, but for those of the people in `kept`.

    A day that has a run keeps its order, and the person's other days follow from it. Those with
    a run are planned first, so that the others balance them.
    """
    earlier = design.participants
    design.participants = [each for each in earlier if each.id in kept]
    groups: set[str | None] = {group.name for group in design.groups}
    adaptive = {each.id for each in possible_partners(design, earlier)}
    for each in sorted(earlier, key=lambda one: one.id not in recorded_days):
        if each.id in kept:
            continue
        has_lost_partner = each.id not in recorded_days and design.exclusion_of(each.partner or "")
        if has_lost_partner or each.partner not in adaptive or not design.partnered_in(each.group):
            each.partner = None
        if each.id not in recorded_days and each.group not in (groups or {None}):
            each = assign(design, each.id)
        elif each.group is not None or not groups:  # else recorded before there were groups
            each = _planned(design, each, recorded_days.get(each.id, ()), earlier)
        design.participants.append(each)
    places = {each.id: place for place, each in enumerate(earlier)}
    design.participants.sort(key=lambda each: places[each.id])


def possible_partners(design: Design, people: Sequence[Participant]) -> list[Participant]:
    """Those of these people who have a condition with adaptive aid."""
    names = design.condition_names
    return [one for one in people if any(design.aid_of(one, name) == "adaptive" for name in names)]


def other_order(planned: Sequence[str], blocks: Sequence[tuple[str, bool]]) -> list[str] | None:
    """The order of a day's blocks that count, if it departs from the plan.

    `blocks` holds each recorded block's condition, and whether it counts. A block that is
    excluded, cut short or still to come is no departure, but passing one over is.
    """
    places = {name.casefold(): place for place, name in reversed(list(enumerate(planned)))}
    begun: set[int] = set()
    counted: list[int] = []
    has_skipped = False
    for name, counts in blocks:
        if (place := places.get(name.casefold())) is not None:
            begun.add(place)
            if counts and counted[-1:] != [place]:
                counted.append(place)
                has_skipped |= any(each < place for each in {*places.values()} - begun)
    rest = iter(places[name.casefold()] for name in planned)
    is_in_order = all(place in rest for place in counted)
    return None if is_in_order and not has_skipped else [planned[place] for place in counted]


def _counted(design: Design) -> list[Participant]:
    return [each for each in design.participants if not design.exclusion_of(each.id)]


def _planned(
    design: Design, own: Participant, kept_days: Collection[int], later: Sequence[Participant] = ()
) -> Participant:
    """With a partner if one is needed, and an order for each day that is not among `kept_days`."""
    others, partnered = _counted(design), design.partnered_in(own.group)
    partner = own.partner
    if partnered and partner is None:
        elsewhere = [e for e in later if e.group != own.group and not design.exclusion_of(e.id)]
        partner = _partner(design, others, own.group) or _partner(design, elsewhere, own.group)
    rows = balanced_latin_square(design.condition_names) or [[]]
    first = _first_row(rows, {day: own.order_on(day) for day in kept_days})
    if (
        first is None
        and (copied := design.participant(partner or ""))
        and copied.group != own.group
    ):
        first = _first_row(rows, dict(enumerate(copied.orders, 1)))
    if first is None:
        peers = (each for each in others if each.group == own.group)
        used = Counter(_first_row(rows, dict(enumerate(each.orders, 1))) for each in peers)
        first = min(range(len(rows)), key=lambda row: used[row])
    # The first participant has nobody to copy, and only gives the next one a pattern.
    skipped = partnered if partner is None else []
    orders = [
        own.order_on(day)
        if day in kept_days
        else [name for name in rows[(first + day - 1) % len(rows)] if name not in skipped]
        for day in range(1, max([design.days, *kept_days]) + 1)
    ]
    return own.model_copy(update={"orders": orders, "partner": partner})


def _first_row(rows: list[list[str]], orders: Mapping[int, list[str]]) -> int | None:
    """The row of day 1 that leads to the latest of these days' orders that is in the square."""
    known = [day for day, order in orders.items() if order in rows]
    return (rows.index(orders[max(known)]) - max(known) + 1) % len(rows) if known else None


def _partner(design: Design, others: Sequence[Participant], group: str | None) -> str | None:
    """The earliest participant among those whom this group has copied least."""
    copied = Counter(each.partner for each in _counted(design) if each.group == group)
    candidates = (each.id for each in possible_partners(design, others))
    return min(candidates, key=lambda each: copied[each], default=None)
