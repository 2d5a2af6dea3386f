import csv
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from calibration.analysis.statistics.anova import repeated_measures, unused_factors, usable_factors
from calibration.analysis.statistics.correlations import correlations
from calibration.analysis.statistics.differences import differences, person_means
from calibration.analysis.statistics.groups import group_differences


def from_r(name):
    with (Path(__file__).parent / "from_r" / name).open(newline="") as file:
        return list(csv.DictReader(file))


def numbers(row):
    return {name: float(cell) for name, cell in row.items() if cell}


SCORES = [row | {"score": float(row["score"]), "windows": 1} for row in from_r("scores.csv")]


def paired(rows, conditions="abcd"):
    return differences("score", person_means(rows, "score"), list(conditions))


def test_the_paired_tests_are_those_of_r():
    expected = from_r("differences.csv")
    assert len(expected) == 6
    for found, row in zip(paired(SCORES), expected, strict=True):
        assert (found.condition, found.reference) == (row.pop("condition"), row.pop("reference"))
        ours = {name: found.row()[name] for name in row}
        assert ours == pytest.approx(numbers(row), rel=1e-5)


def test_the_tests_within_and_between_groups_are_those_of_r():
    groups = {name: [row["person"] for row in SCORES if row["group"] == name] for name in "xyz"}
    found = group_differences("score", person_means(SCORES, "score"), list("abcd"), groups)
    ours = {(each.group, each.condition, each.reference): each.row() for each in found}
    expected = from_r("group-differences.csv")
    assert len(ours) == len(expected) == 36
    for row in expected:
        own = ours[row.pop("group"), row.pop("condition"), row.pop("reference")]
        assert {name: own[name] for name in row} == pytest.approx(numbers(row), rel=1e-5)


def test_the_repeated_measures_correlations_are_those_of_r():
    rows = [{"person": row.pop("person"), **numbers(row)} for row in from_r("rated.csv")]
    found = correlations(rows, "score", ["rating", "errors"])
    assert [each.people for each in found] == [13, 12]
    for each, row in zip(found, from_r("correlations.csv"), strict=True):
        assert each.value == row.pop("value")
        assert {name: getattr(each, name) for name in row} == pytest.approx(numbers(row), rel=1e-9)


def test_a_value_that_only_differs_between_people_or_is_rare_has_no_correlation():
    rows = [row | {"age": int(row["person"][1:]) / 3} for row in SCORES]
    rows[:3] = [row | {"rare": row["score"]} for row in rows[:3]]
    age, rare = correlations(rows, "score", ["age", "rare"])
    assert (age.r, "never changes" in age.note) == (None, True)
    assert (rare.r, rare.note.startswith("Too few blocks")) == (None, True)


@pytest.mark.parametrize("factors", ["", "day", "group", "day group"])
def test_the_repeated_measures_tests_are_those_of_r(factors):
    expected = [row for row in from_r("anova.csv") if row.pop("factors") == factors]
    found = repeated_measures(SCORES, "score", factors.split())
    ours = {frozenset(effect.effect.split(" x ")): effect._asdict() for effect in found}
    assert len(ours) == len(expected) == 2 ** (1 + len(factors.split())) - 1
    for row in expected:
        effect = ours[frozenset(row.pop("effect").split(":"))]
        assert {name: effect[name] for name in row} == pytest.approx(numbers(row), rel=1e-9)


def test_with_no_true_effect_about_one_test_in_twenty_is_significant():
    random, n_studies = np.random.default_rng(22), 1500
    hits = defaultdict(int)
    cells = list(product(range(12), (1, 2), range(4)))
    for _ in range(n_studies):
        # One condition is much noisier than the others, so sphericity does not hold.
        noise = random.normal(size=(12, 2, 4)) * [1, 1, 1, 4] + random.normal(size=(12, 1, 1))
        rows = [
            {"person": p, "group": "xy"[p < 5], "day": d, "condition": "abcd"[c], "score": score}
            for (p, d, c), score in zip(cells, noise.ravel().tolist(), strict=True)
        ]
        pairs = paired(rows)
        hits["one pair"] += pairs[0].p < 0.05
        hits["any pair, Holm"] += any(pair.p_holm < 0.05 for pair in pairs)
        hits["any pair, uncorrected"] += any(pair.p < 0.05 for pair in pairs)
        for effect in repeated_measures(rows, "score", ("day", "group")):
            hits[effect.effect] += effect.p < 0.05
            hits["sphericity assumed"] += (
                effect.effect == "condition" and effect.p_uncorrected < 0.05
            )
    shares = {name: count / n_studies for name, count in hits.items()}
    assert shares.pop("any pair, uncorrected") > 0.15
    assert shares.pop("sphericity assumed") > 0.07
    assert shares == pytest.approx(dict.fromkeys(shares, 0.05), abs=0.02)
    assert len(shares) == 9


@pytest.mark.parametrize(("n_people", "has_pairs"), [(1, False), (2, False), (3, True)])
def test_too_few_people_get_no_p_and_are_told(n_people, has_pairs):
    rows = SCORES[: 8 * n_people]
    (effect,) = repeated_measures(rows, "score")
    assert (effect.p, effect.F) == (None, None)
    assert effect.note.startswith("Too few people")
    assert "4 needed" in effect.note
    for pair in paired(rows):
        assert (pair.p is not None, pair.note is None) == (has_pairs, has_pairs)


def test_the_same_effect_in_everyone_gets_no_p():
    rows = [row | {"score": 0.1 * ord(row["condition"]) + int(row["person"][1:])} for row in SCORES]
    for result in (*paired(rows), *repeated_measures(rows, "score")):
        assert (result.p, "same in every person" in result.note) == (None, True)


def test_a_person_who_lacks_a_cell_is_left_out_by_name_and_rest_is_no_condition():
    rest = [row | {"condition": "baseline"} for row in SCORES]
    (*_, found) = repeated_measures(SCORES[1:] + rest, "score", ["day"])
    (*_, expected) = repeated_measures(SCORES[8:], "score", ["day"])
    assert (found.people, found.p) == (12, pytest.approx(expected.p))
    assert "p01" in found.note


def test_two_conditions_need_another_factor_and_days_must_share_their_conditions():
    two = [row for row in SCORES if row["condition"] in "ab"]
    assert repeated_measures(two, "score") == []
    assert usable_factors(two) == ("day", "group")
    apart = [row for row in two if (row["condition"] == "a") == (row["day"] == "1")]
    assert usable_factors(apart) == ("group",)


def test_what_few_people_have_is_named_and_erases_no_test():
    first = [row for row in SCORES if row["day"] == "1"]
    (expected,) = repeated_measures(first, "score")
    one_returned = first + [row | {"day": "2"} for row in first[:4]]
    assert usable_factors(one_returned) == ("group",)
    assert unused_factors(one_returned)[0].startswith("Day is no factor")
    few_grouped = [row | {"group": None} if row["person"] > "p07" else row for row in first]
    assert usable_factors(few_grouped) == ()

    (found,) = repeated_measures([*first, first[0] | {"condition": "practice"}], "score")
    assert (found.people, found.p) == (13, pytest.approx(expected.p))
    assert "condition 'practice'" in found.note

    third_day = SCORES + [row | {"day": "3"} for row in first[:4]]
    assert (usable_factors(third_day), unused_factors(third_day)) == (("day", "group"), [])
    (*_, found), (*_, expected) = (
        repeated_measures(r, "score", ["day"]) for r in (third_day, SCORES)
    )
    assert (found.people, found.p, "day '3'" in found.note) == (13, pytest.approx(expected.p), True)
