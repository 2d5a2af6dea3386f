"""The page's statistical tests. Those that cannot be made are left out, with the reason."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from calibration.analysis.page.numbers import NONE, decimals, interval, number, p_value
from calibration.analysis.results import Study
from calibration.analysis.statistics.anova import Effect, unused_factors
from calibration.analysis.statistics.correlations import Correlation
from calibration.analysis.statistics.differences import FEWEST_PEOPLE, Difference
from calibration.evaluation.report import html
from calibration.manifest import BASELINE
from models.wording import first_few

_MOST_UNFOLDED = 10  # rows
_MOST_TABLES = 10  # of the other measures, one for each pair
_DIFFERENCE_HEADS = ("Difference", "p (Holm)", "95% interval", "t (df)", "p", "dz", "Higher in")

Titles = Mapping[str, str]


def tests_section(study: Study, conditions: Sequence[str], titles: Titles) -> Iterator[str]:
    """The main measure's tests, and folded below them those of the other `titles`."""
    main = study.main_measure or ""
    effects = [each for each in study.effects() if each.measure in titles]
    found = [e for e in study.differences() if e.measure in titles and e.condition in conditions]
    found.sort(key=lambda each: each.reference == BASELINE)
    if all(each.p is None for each in effects) and all(each.p is None for each in found):
        if found and len(study.people) < FEWEST_PEOPLE:
            yield html.element("p", f"There are no tests, since they need {FEWEST_PEOPLE} people.")
        else:
            yield from notes(found, titles)
        return
    if own := {each.effect: each for each in effects if each.measure == main}:
        yield html.element("h3", "Analysis of variance")
        yield (table := _effects_table(titles[main], {_effect_name(e): e for e in own.values()}))
        text = (
            "Over people, without the rest baseline. The degrees of freedom and p are corrected by "
            "Greenhouse and Geisser's ε."
        )
        yield html.element("p", text, "quiet small") if table else ""
        yield from notes(own.values(), titles)
    if study.choices.factors is None:
        yield from (html.element("p", text, "quiet small") for text in unused_factors(study.rows))
    yield html.element("h3", "Paired tests")
    if main in titles:
        pairs = [(_pair(each), each) for each in found if each.measure == main]
        yield _differences_table(titles[main], pairs)
    yield html.element(
        "p",
        "Holm's correction is over all pairs of conditions in one measure, those with the baseline "
        "included, and not across measures. The intervals are not corrected. dz is the mean "
        "difference over its standard deviation.",
        "quiet small",
    )
    yield from _groups(study, conditions, titles)
    others = "".join(_other_measures(effects, found, main, titles))
    yield (
        html.folded("The tests of the other measures, ratings and values", others) if others else ""
    )


def _groups(study: Study, conditions: Sequence[str], titles: Titles) -> Iterator[str]:
    main = study.main_measure or ""
    own = [e for e in study.group_differences if e.measure == main and e.condition in conditions]
    if any(each.p is not None for each in own):
        own = [each for each in own if each.reference != BASELINE] or own
        own.sort(key=lambda each: [conditions.index(name) for name in each[2:0:-1]])
        yield html.element("h3", "Groups")
        yield _differences_table(titles[main], [(f"{_pair(e)}: {e.group}", e) for e in own])
        yield html.element(
            "p",
            "The paired test within each group, and Welch's t test of that difference between "
            "groups, where dz is Cohen's d. group-differences.csv has every measure.",
            "quiet small",
        )


def _other_measures(
    effects: Sequence[Effect], found: Sequence[Difference], main: str, titles: Titles
) -> Iterator[str]:
    by_effect: dict[str, list[Effect]] = defaultdict(list)
    by_pair: dict[str, list[Difference]] = defaultdict(list)
    for effect in effects:
        by_effect[_effect_name(effect)] += [effect] * (effect.measure != main)
    for each in found:
        by_pair[_pair(each)] += [each] * (each.measure != main and each.reference != BASELINE)
    for name, own in by_effect.items():
        yield _effects_table(name, {titles[each.measure]: each for each in own})
        yield from notes(own, titles) if any(each.p is not None for each in own) else ()
    for name, tests in list(by_pair.items())[:_MOST_TABLES]:
        rows = [(titles[each.measure], each) for each in tests]
        yield _differences_table(name, rows, most_unfolded=len(rows))
    text = "differences.csv has every pair, those with the baseline too."
    yield html.element("p", text, "quiet small")


def _pair(each: Difference) -> str:
    return f"{each.condition} − {each.reference}"


def _effect_name(effect: Effect) -> str:
    return effect.effect.replace(" x ", " × ").capitalize()


def _effects_table(title: str, effects: Mapping[str, Effect]) -> str:
    rows = [[title, "p", "F", "df", "ε", "Partial η²", "People"]]
    for name, each in effects.items():
        if each.p is not None:
            degrees = ", ".join(f"{round(df or 0, 2):g}" for df in (each.df1, each.df2))
            sizes = number(each.epsilon), number(each.partial_eta_squared), str(each.people)
            rows.append([name, p_value(each.p), number(each.F), degrees, *sizes])
    return html.table(rows, classes="even") if rows[1:] else ""


def _differences_table(
    title: str, tests: Sequence[tuple[str, Difference]], most_unfolded: int = _MOST_UNFOLDED
) -> str:
    rows = [[name, *_difference_cells(each)] for name, each in tests if each.p is not None]
    table = html.table([[title, *_DIFFERENCE_HEADS], *rows], classes="even") if rows else ""
    if len(rows) > most_unfolded:
        table = html.folded(f"{len(rows)} tests", table)
    untested: dict[str | None, list[str]] = defaultdict(list)
    for name, each in tests:
        untested[each.note] += [name] * (each.p is None)
    return table + "".join(
        html.element("p", f"{title} ({first_few(names, 4)}): {note}", "quiet small")
        for note, names in untested.items()
        if names
    )


def _difference_cells(each: Difference) -> list[str]:
    people, mean, _, low, high = each.estimate
    digits = decimals((mean, low or 0, high or 0))
    return [
        number(mean, digits),
        p_value(each.p_holm),
        interval(low, high, digits),
        f"{number(each.t)} ({round(each.df or 0, 1):g})",
        p_value(each.p),
        number(each.dz),
        NONE if each.is_between_groups else f"{each.people_higher} of {people}",
    ]


def correlations_table(found: Sequence[Correlation], titles: Titles) -> Iterator[str]:
    """One measure against each rating and value."""
    title = f"{titles[found[0].measure]} against"
    rows = [[title, "r", "p (Holm)", "95% interval", "df", "p", "Blocks", "People"]]
    for each in found:
        if each.p is not None:
            tested = number(each.r), p_value(each.p_holm), interval(each.ci_low, each.ci_high)
            counts = str(each.df), p_value(each.p), str(each.blocks), str(each.people)
            rows.append([titles[each.value], *tested, *counts])
    if rows[1:]:
        yield html.table(rows, classes="even")
        yield html.element(
            "p",
            "Repeated-measures correlations over task blocks: how the two go together within a "
            "person. Holm's correction is over this table. correlations.csv has every measure.",
            "quiet small",
        )
    yield from notes((each._replace(measure=each.value) for each in found), titles)


def notes(tests: Iterable[Effect | Difference | Correlation], titles: Titles) -> Iterator[str]:
    """Each note once, with the measures that it is about unless it is about all."""
    measures: dict[str | None, dict[str, None]] = defaultdict(dict)
    for each in tests:
        measures[each.note][titles[each.measure]] = None
    for note, names in measures.items():
        if note:
            about = f"{', '.join(names)}: " * (len(measures) > 1)
            yield html.element("p", about + note, "quiet small")
