"""Gives a new participant a group, an order of conditions for each day, and a partner."""

from collections import Counter
from collections.abc import Sequence

from calibration.experiment.design.study_file import Design, Participant
from models.errors import WorkloadError


def balanced_latin_square(names: Sequence[str]) -> list[list[str]]:
    """A Williams design: each condition comes equally often in each place, and after each other.

    An even number n of conditions takes n rows, and an odd number 2n.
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
    excluded = {each.person for each in design.excluded if each.scope == "person"}
    others = [each for each in design.participants if each.id not in excluded]
    if group is None and design.groups:
        sizes = Counter(each.group for each in others)
        names = (each.name for each in design.groups)
        group = min(names, key=lambda name: (sizes[name], len(design.partnered_in(name))))
    rows = balanced_latin_square(design.condition_names) or [[]]
    used = Counter(tuple(each.order_on(1)) for each in others if each.group == group)
    first = min(range(len(rows)), key=lambda row: used[tuple(rows[row])])
    orders = [rows[(first + day) % len(rows)] for day in range(design.days)]

    partnered = design.partnered_in(group)
    partner = _partner(design, others, group) if partnered else None
    if partner and partner.group != group and all(map(rows.__contains__, partner.orders)):
        orders = [partner.order_on(day) or own for day, own in enumerate(orders, 1)]
    if partnered and partner is None:
        # The first participant has nobody to copy, and only gives the next one a pattern.
        orders = [[name for name in order if name not in partnered] for order in orders]
        if not orders[0]:
            raise WorkloadError(
                f"{person} needs a partner whose aid is adaptive, and there is none yet. Add a "
                "participant to a group with adaptive aid first."
            )
    partners_id = partner.id if partner else None
    return Participant(id=person, group=group, partner=partners_id, orders=orders)


def possible_partners(design: Design, people: Sequence[Participant]) -> list[Participant]:
    """Those of these people who have a condition with adaptive aid."""
    names = design.condition_names
    return [one for one in people if any(design.aid_of(one, name) == "adaptive" for name in names)]


def _partner(design: Design, others: list[Participant], group: str | None) -> Participant | None:
    """The earliest participant among those whom this group has copied least."""
    copied = Counter(each.partner for each in others if each.group == group)
    candidates = possible_partners(design, others)
    return min(candidates, key=lambda each: copied[each.id], default=None)
