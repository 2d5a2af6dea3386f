"""The page's results by condition: plots, means and the aid."""

from collections.abc import Iterator, Sequence
from functools import partial

from calibration.analysis.page import plots
from calibration.analysis.page.figures import Figures
from calibration.analysis.page.numbers import NONE, decimals, number
from calibration.analysis.results import Study
from calibration.analysis.statistics.differences import (
    OUTCOMES,
    ByPerson,
    Difference,
    estimate,
    person_means,
)
from calibration.evaluation.report import html

_MOST_ACROSS = 5  # columns of estimates that fit the page
_MOST_ROWS_UNFOLDED = 13
_MOST_VALUES_DRAWN = 24
_PAIRED = "Grey is a person, averaged over their runs, and blue is the mean over people."
_AID_TITLES = {
    "aided_share": "Share of time aided",
    "switches": "Switches in a run",
    "episodes": "Episodes of aid in a run",
    "episode_mean_seconds": "Length of an episode (s)",
    "decided_share": "Share that the policy alone would aid",
    "decided_switches": "Switches that it would make",
}


def workload_section(
    study: Study, conditions: Sequence[str], found: Sequence[Difference], figures: Figures
) -> Iterator[str]:
    """The index and the standard measures."""
    means = _means(study, OUTCOMES)
    if not means:
        return
    main = next(c for c in ("index_mean", "theta_alpha_ratio_median", *means) if c in means)
    yield html.element("h2", "Conditions")
    shown = [name for name in conditions if name in means[main]]
    panels = [_paired(figures, main, OUTCOMES[main], means[main], shown)]
    if own := [each for each in found if each.measure == main]:
        caption = f"{OUTCOMES[main]}: each person's difference, and the mean with its 95% interval."
        panels.append(figures.add(f"{main}-differences", lambda: plots.differences(own), caption))
    yield html.panels(panels, _PAIRED, "large")
    titles = OUTCOMES | {"valid_share": "Share of valid windows"}
    yield from _means_tables(_means(study, titles), titles, conditions)
    note = "Within a run, the index, blinks and eye activity are means, and the rest medians."
    yield html.element("p", note, "quiet small")
    yield _by_person(OUTCOMES[main], means[main], shown)
    if others := [c for c in means if c != main]:
        yield html.panels(
            [_paired(figures, c, OUTCOMES[c], means[c], conditions) for c in others],
            "The standard measures, which use no model. Blinks raise frontal theta and deepen its "
            "negativity, so read those beside their eye-corrected versions. Muscle raises "
            "engagement.",
        )


def values_section(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """The ratings, and the task's named values."""
    titles = {c: t for c, t in study.outcomes.items() if c in study.value_columns.values()}
    if not (means := _means(study, titles)):
        return
    shown = [name for name in conditions if any(name in own for own in means.values())]
    yield html.element("h2", "Ratings and performance")
    yield from _means_tables(means, titles, shown)
    drawn = list(means)[:_MOST_VALUES_DRAWN]
    yield html.panels(
        [_paired(figures, c, titles[c], means[c], shown) for c in drawn],
        "Within a run, each is the mean of the values sent in a condition's blocks. A NASA-TLX "
        "rating counts for the block that ended last.",
    )


def aid_section(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """The aid that was given, and the policy's own decisions."""
    if not (means := _means(study, _AID_TITLES)):
        return
    yield html.element("h2", "Aid")
    if given := means.get("aided_share"):
        panel = _paired(figures, "aided_share", _AID_TITLES["aided_share"], given, conditions)
        yield html.panels([panel], "", "large")
    yield from _means_tables(means, _AID_TITLES, conditions)
    kinds = [
        f"{name}: {', '.join(own)}"
        for name in conditions
        if (
            own := dict.fromkeys(
                str(r["aid"]) for r in study.rows if r["condition"] == name and r.get("aid")
            )
        )
    ]
    text = f"The kinds of aid, by condition. {'; '.join(kinds)}. " if kinds else ""
    text += "Aid is the state assist. A switch is a change among assist, normal and engage."
    text += " These recordings do not tell what aid was given." * (not given)
    yield html.element("p", text, "quiet small")


def _means(study: Study, titles: dict[str, str]) -> dict[str, ByPerson]:
    return {column: own for column in titles if (own := person_means(study.rows, column))}


def _paired(
    figures: Figures, column: str, title: str, means: ByPerson, conditions: Sequence[str]
) -> str:
    limits = (-0.03, 1.03) if column in ("index_mean", "aided_share") else None
    drawing = partial(plots.paired, title, means, conditions, limits)
    return figures.add(column, drawing, f"{title}, by condition. {_PAIRED}")


def _means_tables(
    means: dict[str, ByPerson], titles: dict[str, str], conditions: Sequence[str]
) -> Iterator[str]:
    for first in range(0, len(conditions), _MOST_ACROSS):
        shown = conditions[first : first + _MOST_ACROSS]
        rows = [["Mean (SD) over people", *shown]]
        counts = {name: max(len(own.get(name, ())) for own in means.values()) for name in shown}
        for column, own in means.items():
            cells = (_mean_and_sd(own.get(name, {}), _digits(own), counts[name]) for name in shown)
            rows.append([titles[column], *cells])
        yield html.table([*rows, ["People", *map(str, counts.values())]])


def _by_person(title: str, means: ByPerson, conditions: Sequence[str]) -> str:
    rows, digits = [[f"{title}, by person", *conditions]], _digits(means)
    for person in dict.fromkeys(person for own in means.values() for person in own):
        rows.append([person, *(number(means[name].get(person), digits) for name in conditions)])
    table = html.table(rows)
    return table if len(rows) <= _MOST_ROWS_UNFOLDED else html.folded(rows[0][0], table)


def _mean_and_sd(by_person: dict[str, float], digits: int, n_people: int) -> str:
    """With the count of people, if it is not the `n_people` of the column."""
    if not by_person:
        return NONE
    people, mean, sd, _, _ = estimate(list(by_person.values()))
    spread = "" if sd is None else f" ({number(sd, digits)})"
    return number(mean, digits) + spread + ("" if people == n_people else f", n = {people}")


def _digits(means: ByPerson) -> int:
    return decimals(value for own in means.values() for value in own.values())
