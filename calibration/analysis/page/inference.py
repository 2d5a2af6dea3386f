"""The page's statistical tests."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from calibration.analysis.page.numbers import NONE, decimals, number, p_value
from calibration.analysis.results import Study
from calibration.analysis.statistics.anova import Effect
from calibration.analysis.statistics.differences import Difference
from calibration.evaluation.report import html
from calibration.manifest import BASELINE


def effects_section(study: Study) -> Iterator[str]:
    """A table for each effect of the repeated-measures tests."""
    by_effect, titles = defaultdict(list), study.outcomes
    for each in study.effects():
        by_effect[each.effect].append(each)
    if not by_effect:
        return
    yield html.element("h2", "Repeated-measures tests")
    yield html.element(
        "p",
        "Analysis of variance over people, without the rest baseline. The degrees of freedom and p "
        "are corrected by Greenhouse and Geisser's ε. Each measure is tested on its own.",
        "quiet small",
    )
    for name in sorted(by_effect, key=lambda name: name.count(" x ")):
        own, title = by_effect[name], name.replace(" x ", " × ").capitalize()
        if tested := [each for each in own if each.p is not None]:
            rows = [[title, "p", "F", "df", "ε", "Partial η²", "People"]]
            rows += [[titles[each.measure], *_effect_cells(each)] for each in tested]
            yield html.table(rows, classes="even")
        yield from _notes(title, own, titles)


def _effect_cells(effect: Effect) -> list[str]:
    degrees = ", ".join(f"{round(df or 0, 2):g}" for df in (effect.df1, effect.df2))
    sizes = number(effect.epsilon), number(effect.partial_eta_squared), str(effect.people)
    return [p_value(effect.p), number(effect.F), degrees, *sizes]


def differences_section(found: Sequence[Difference], titles: dict[str, str]) -> Iterator[str]:
    """A table for each pair of conditions. Comparisons with the baseline come last."""
    yield html.element("h2", "Differences")
    yield html.element(
        "p",
        "Paired t tests over people. Holm's correction is over all pairs of conditions in one "
        "measure, those with the baseline included, and not across measures. The intervals are "
        "not corrected. dz is the mean difference over its standard deviation.",
        "quiet small",
    )
    pairs = defaultdict(list)
    for each in sorted(found, key=lambda each: each.reference == BASELINE):
        pairs[each.condition, each.reference].append(each)
    for (condition, reference), own in pairs.items():
        title = f"{condition} − {reference}"
        rows = [[title, "Difference", "p (Holm)", "95% interval", "t (df)", "p", "dz", "Higher in"]]
        rows += [[titles[each.measure], *_difference_cells(each)] for each in own]
        markup = html.table(rows, classes="even") + "".join(_notes(title, own, titles))
        yield html.folded(title, markup) if reference == BASELINE and len(pairs) > 1 else markup


def _difference_cells(each: Difference) -> list[str]:
    people, mean, _, low, high = each.estimate
    digits = decimals((mean, low or 0, high or 0))
    return [
        number(mean, digits),
        p_value(each.p_holm),
        NONE if low is None else f"{number(low, digits)} to {number(high, digits)}",
        NONE if each.t is None else f"{number(each.t)} ({each.df})",
        p_value(each.p),
        number(each.dz),
        f"{each.people_higher} of {people}",
    ]


def _notes(
    title: str, tests: Iterable[Effect | Difference], titles: dict[str, str]
) -> Iterator[str]:
    """Each note once, with the measures that it is about unless it is about all."""
    measures = defaultdict(list)
    for each in tests:
        measures[each.note].append(titles[each.measure])
    for note, names in measures.items():
        if note:
            about = title if len(measures) == 1 else f"{title} ({', '.join(names)})"
            yield html.element("p", f"{about}: {note}", "quiet small")
