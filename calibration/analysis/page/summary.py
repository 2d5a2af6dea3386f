"""The result in a few sentences, at the top of the page."""

from collections.abc import Iterator, Sequence

from calibration.analysis.page.numbers import decimals, interval, number, p_clause
from calibration.analysis.results import Study
from calibration.analysis.statistics.differences import (
    Difference,
    estimate,
    is_significant,
    person_means,
)
from calibration.manifest import BASELINE
from models.wording import counted, first_few

_MOST_SAID = 3


def leading_pairs(study: Study, most: int | None = None) -> list[Difference]:
    """The main measure's differences between tasks, or else from rest; of many, the clearest."""
    own = study.differences(study.main_measure) if study.main_measure else []
    own = [each for each in own if each.reference != BASELINE] or own
    clearest = sorted(own, key=lambda each: (each.p is None, each.p, -abs(each.estimate.mean)))[
        :most
    ]
    return [each for each in own if each in clearest]


def findings(study: Study) -> Iterator[str]:
    """Sentences on the main measure: between conditions, between groups and against the values."""
    if (main := study.main_measure) is None:
        return
    name, pairs = study.outcomes[main], leading_pairs(study, _MOST_SAID)
    if not pairs:
        for condition, own in list(person_means(study.rows, main).items())[:_MOST_SAID]:
            mean = estimate(list(own.values())).mean
            yield f"{name} averaged {number(mean, decimals([mean]))} in “{condition}”."
    digits = decimals(each.estimate.mean for each in pairs)
    yield from (_between_conditions(name, each, digits) for each in pairs)
    if (n_pairs := len(leading_pairs(study))) > len(pairs):
        yield f"These are the clearest of {n_pairs} pairs of conditions."
    yield from _between_groups([each for each in study.group_differences if each.measure == main])
    yield from _with_values(study, name)


def _between_conditions(name: str, each: Difference, digits: int) -> str:
    people, mean, _, low, high = each.estimate
    first, second = f"“{each.condition}”", f"“{each.reference}”"
    said = f"was {'lower' if mean < 0 else 'higher'} in {first} than in {second}"
    details = f"{counted(people, 'person', 'people')}, not tested"
    if each.p_holm is not None:
        details = (
            f"95% interval {interval(low, high, digits)}; {p_clause(each.p_holm)}; "
            f"higher in {each.people_higher} of {people} people"
        )
        if not is_significant(each):
            said = f"did not differ clearly between {first} and {second}"
    return f"{name} {said} (difference {number(mean, digits)}; {details})."


def _between_groups(found: Sequence[Difference]) -> Iterator[str]:
    tested = [each for each in found if each.is_between_groups and each.p is not None]
    clear = sorted(filter(is_significant, tested), key=lambda each: each.p or 0)
    for each in clear[:_MOST_SAID]:
        own = [e for e in found if e[:3] == each[:3] and not e.is_between_groups]
        digits = decimals(e.estimate.mean for e in own)
        means = ", ".join(f"{number(e.estimate.mean, digits)} in “{e.group}”" for e in own)
        is_opposite = len({e.estimate.mean > 0 for e in own}) > 1
        hidden = " The mean over everyone hides this." if is_opposite else ""
        yield (
            f"The groups differ in “{each.condition}” minus “{each.reference}”: {means} "
            f"({each.group}: {p_clause(each.p_holm)}).{hidden}"
        )
    if tested and not clear:
        yield "The groups did not differ clearly in any difference between conditions."


def _with_values(study: Study, name: str) -> Iterator[str]:
    titles = study.outcomes
    tested = [c for c in study.correlations if c.measure == study.main_measure and c.p is not None]
    clear = sorted(filter(is_significant, tested), key=lambda each: each.p or 0)
    said = [
        f"{'fell' if (each.r or 0) < 0 else 'rose'} with {titles[each.value]} "
        f"(r = {number(each.r)}, {p_clause(each.p_holm)})"
        for each in clear[:_MOST_SAID]
    ]
    if said:
        more = f", and followed {len(clear) - len(said)} more" * (len(clear) > len(said))
        yield f"{name} {', '.join(said)}{more}, within a person."
    elif tested:
        names = first_few((titles[each.value] for each in tested), 4)
        yield f"{name} did not clearly follow any of these within a person: {names}."
