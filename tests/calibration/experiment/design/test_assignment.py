from collections import Counter
from itertools import pairwise

import pytest

from calibration.experiment.design.assignment import assign, balanced_latin_square, other_order
from calibration.experiment.design.study_file import Design, Exclusion
from models.errors import WorkloadError


def study(conditions, groups=(), people=0, days=2):
    design = Design(
        days=days,
        conditions=[{"name": name, "aid": aid} for name, aid in conditions.items()],
        groups=[{"name": aid, "aid": aid} for aid in groups],
    )
    for number in range(people):
        design.participants.append(assign(design, f"p{number}"))
    return design


@pytest.mark.parametrize("n", range(2, 9))
def test_each_condition_comes_equally_often_in_each_place_and_after_each_other(n):
    rows = balanced_latin_square("ABCDEFGH"[:n])
    times = 1 + n % 2
    assert len(rows) == n * times
    places = Counter(pair for row in rows for pair in enumerate(row))
    neighbours = Counter(pair for row in rows for pair in pairwise(row))
    assert list(places.values()) == [times] * n**2
    assert list(neighbours.values()) == [times] * n * (n - 1)


def test_every_group_uses_every_order_on_every_day():
    design = study(dict.fromkeys("ABC"), ["adaptive", "off"], people=12)
    for group in ("adaptive", "off"):
        members = [each for each in design.participants if each.group == group]
        for day in (1, 2):
            orders = sorted(each.order_on(day) for each in members)
            assert orders == sorted(balanced_latin_square("ABC"))
    assert all(each.order_on(1) != each.order_on(2) for each in design.participants)


def test_the_next_participant_takes_an_excluded_ones_place():
    design = study(dict.fromkeys("ABCD"), ["adaptive", "off"], people=8)
    design.exclusions.append(Exclusion(person="p5", reason="Ill"))
    new, gone = assign(design, "new"), design.participant("p5")
    assert (new.group, new.orders) == (gone.group, gone.orders)


def test_a_yoked_group_gets_a_partner_each_with_the_same_orders():
    design = study(dict.fromkeys("AB"), ["yoked", "adaptive"], people=6)
    pairs = {each.id: each.partner for each in design.participants if each.group == "yoked"}
    assert pairs == {"p1": "p0", "p3": "p2", "p5": "p4"}
    for one, other in pairs.items():
        assert design.participant(one).orders == design.participant(other).orders
    assert design.copied_condition("B", "adaptive") == "B"
    with pytest.raises(WorkloadError, match="adaptive aid first"):
        assign(study(dict.fromkeys("AB"), ["yoked", "adaptive"]), "p0", "yoked")


def test_within_subjects_the_first_has_no_yoked_block_and_each_later_one_copies_the_last():
    design = study({"A": "adaptive", "B": "yoked"}, people=3)
    assert [each.partner for each in design.participants] == [None, "p0", "p1"]
    assert [each.order_on(1) for each in design.participants] == [["A"], ["A", "B"], ["B", "A"]]
    assert design.copied_condition("B", None) == "A"


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [
        ("ABC", None),
        ("A", None),
        ("aBC", None),
        ("AbBC", None),
        ("AXBC", None),
        ("BC", "BC"),
        ("ACB", "ACB"),
        ("aBCA", "BCA"),
    ],
)
def test_only_blocks_that_count_can_depart_from_the_order(recorded, expected):
    """A small letter is a block that is excluded or cut short."""
    blocks = [(name, name.isupper()) for name in recorded]
    assert other_order(list("ABC"), blocks) == (expected and list(expected))
