"""The page's results by condition: plots, means and the aid."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import PureWindowsPath

from calibration.analysis.cautions import describe_correction, is_eye_corrected
from calibration.analysis.page import plots
from calibration.analysis.page.figures import Figures, panels
from calibration.analysis.page.inference import correlations_table
from calibration.analysis.page.numbers import NONE, decimals, number
from calibration.analysis.page.summary import leading_pairs
from calibration.analysis.results import Study
from calibration.analysis.statistics.correlations import pairs_by_person
from calibration.analysis.statistics.differences import (
    OUTCOMES,
    ByPerson,
    estimate,
    person_means,
)
from calibration.analysis.statistics.groups import of_people
from calibration.evaluation.report import html

_MOST_ACROSS = 5  # columns of estimates that fit the page
_MOST_PAIRS_DRAWN = 10
_MOST_VALUES_DRAWN = 24
_MOST_CORRELATIONS_DRAWN = 6
_TELLING_PARTS = 3  # of a path such as p01/day-1/run-0002
_CORRECTED = [column for column in OUTCOMES if "_corrected" in column]
_WITHIN = "A dot is a block, and a line is the common slope through one person's mean."
_AID_TITLES = {
    "aided_share": "Share of time aided",
    "switches": "Switches in a run",
    "episodes": "Episodes of aid in a run",
    "episode_mean_seconds": "Length of an episode (s)",
    "decided_share": "Share that the policy alone would aid",
    "decided_switches": "Switches that it would make",
}


def shown_outcomes(study: Study) -> dict[str, str]:
    """The study's outcomes, without eye-corrected ones that only repeat the plain ones."""
    titles, is_corrected = study.outcomes, is_eye_corrected(study)

    def repeats(column: str) -> bool:
        plain = column.replace("_corrected", "")
        return not is_corrected or all(row.get(column) == row.get(plain) for row in study.rows)

    return {c: t for c, t in titles.items() if not (c in _CORRECTED and repeats(c))}


def main_figures(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """The main measure by condition, and its differences."""
    if (main := study.main_measure) is None:
        return
    title, means = OUTCOMES[main], person_means(study.rows, main)
    shown = [name for name in conditions if name in means]
    images, caption = [_paired(study, figures, main, title, shown)], _paired_caption(study)
    found = leading_pairs(study, _MOST_PAIRS_DRAWN // max(1, len(study.groups) - 1) or 1)
    if study.groups:
        pairs = [each[:3] for each in found]
        found = [e for e in study.group_differences if e[:3] in pairs and not e.is_between_groups]
    if found and len(study.people) > 1:
        text = "each person's difference, and the mean with its 95% interval."
        draw = partial(plots.differences, found, study.groups)
        images.append(figures.add(f"{main}-differences", draw, f"{title}: {text}"))
        caption += f" The second plot has {text}"
    yield panels(images, caption, "large")
    if len(study.people) > 1:
        yield _by_person(title, means, shown)


def measures_section(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """The index and the standard measures."""
    titles = {c: t for c, t in shown_outcomes(study).items() if c in OUTCOMES}
    if not titles:
        return
    yield from _means_tables(study, titles | {"valid_share": "Share of valid windows"}, conditions)
    note = "Within a run, the index, blinks and eye activity are means, and the rest medians. "
    yield html.element("p", note + describe_correction(study), "quiet small")
    others = (c for c in titles if c != study.main_measure)
    if markup := panels(
        [_paired(study, figures, c, titles[c], conditions) for c in others],
        "The standard measures, which use no model. Blinks raise frontal theta and deepen its "
        "negativity. Muscle raises engagement.",
    ):
        yield html.folded("A plot of each measure", markup)


def values_section(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """The ratings and the task's named values, and how the main measure follows them."""
    outcomes = study.outcomes
    titles = {c: t for c, t in outcomes.items() if c in study.value_columns.values()}
    if not titles:
        return
    rated = {r["condition"] for r in study.rows if any(r.get(c) is not None for c in titles)}
    shown = [name for name in conditions if name in rated]
    yield from _means_tables(study, titles, shown)
    if markup := panels(
        [_paired(study, figures, c, titles[c], shown) for c in list(titles)[:_MOST_VALUES_DRAWN]],
        "Within a run, each is the mean of the values in a condition's blocks.",
    ):
        yield html.folded("A plot of each rating and value", markup)
    if found := [each for each in study.correlations if each.measure == study.main_measure]:
        yield from correlations_table(found, outcomes)
    images: list[str] = []
    for each in found:
        is_scale = each.value.startswith("tlx_") and each.value != "tlx_raw" and "tlx_raw" in titles
        if each.slope is not None and not is_scale and len(images) < _MOST_CORRELATIONS_DRAWN:
            pairs = pairs_by_person(study.task_blocks, each.measure, each.value)
            names = outcomes[each.value], outcomes[each.measure]
            draw = partial(plots.within_people, pairs, each.slope, names, study.groups)
            caption = f"{names[1]} against {names[0]}. {_WITHIN}"
            images.append(figures.add(f"{each.measure}-against-{each.value}", draw, caption))
    yield panels(images, _WITHIN)


def aid_section(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """The aid that was given, and the policy's own decisions."""
    given = person_means(study.rows, "aided_share")
    if not (given or person_means(study.rows, "decided_share")):
        return
    yield from _means_tables(study, _AID_TITLES, conditions)
    if given:
        image = _paired(study, figures, "aided_share", _AID_TITLES["aided_share"], conditions)
        yield panels([image], "", "large")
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
    rows = [
        [str(row.get(key) or NONE) for key in ("person", "run", "condition", "aid")]
        + [_partner(study, str(row["partner"])), str(row.get("partner_block") or NONE)]
        for row in study.rows
        if row.get("partner")
    ]
    if rows:
        header = ["Person", "Run", "Condition", "Aid", "Partner", "The partner's block"]
        table = html.table([header, *rows], text_columns=range(len(header)))
        yield html.folded("Whose aid each yoked or random block copied", table)


def _partner(study: Study, folder: str) -> str:
    """Whose run a folder is. It goes by the path's end, since the study may have moved."""
    ending = PureWindowsPath(folder).parts[-_TELLING_PARTS:]  # which also splits at slashes
    runs = [s.job.runs[0] for s in study.scored if s.job.path.parts[-_TELLING_PARTS:] == ending]
    return "{}, run {}".format(*runs[0]) if len(runs) == 1 else folder


def _paired_caption(study: Study) -> str:
    if len(study.people) == 1:
        return "The mean over runs."
    whose = "each group" if study.groups else "all"
    return (
        f"A thin line is a person, averaged over their runs, and a thick one the mean of {whose}."
    )


def _paired(
    study: Study, figures: Figures, column: str, title: str, conditions: Sequence[str]
) -> str:
    limits = (-0.03, 1.03) if column in ("index_mean", "aided_share") else None
    means = person_means(study.rows, column)
    if not any(name in means for name in conditions):
        return ""
    draw = partial(plots.paired, title, means, conditions, study.groups, limits)
    return figures.add(column, draw, f"{title}, by condition. {_paired_caption(study)}")


def _means_tables(study: Study, titles: dict[str, str], conditions: Sequence[str]) -> Iterator[str]:
    """Over everyone, and folded below that over each group."""
    means = {column: own for column in titles if (own := person_means(study.rows, column))}
    heading = "Mean (SD) over people" if len(study.people) > 1 else "Mean over runs"
    yield from _tables(heading, means, titles, conditions)
    tables = (
        table
        for group, people in study.groups.items()
        for own in [{column: of_people(each, people) for column, each in means.items()}]
        for table in _tables(f"Mean (SD) in {group}", own, titles, conditions)
    )
    if markup := "".join(tables):
        yield html.folded("The means of each group", markup)


def _tables(
    heading: str, means: dict[str, ByPerson], titles: dict[str, str], conditions: Sequence[str]
) -> Iterator[str]:
    for first in range(0, len(conditions), _MOST_ACROSS):
        shown = conditions[first : first + _MOST_ACROSS]
        rows = [[heading, *shown]]
        counts = {name: max(len(own.get(name, ())) for own in means.values()) for name in shown}
        for column, own in means.items():
            cells = (_mean_and_sd(own.get(name, {}), _digits(own), counts[name]) for name in shown)
            rows.append([titles[column], *cells])
        rows += [["People", *map(str, counts.values())]] * (set(counts.values()) != {1})
        yield html.table(rows, classes="even")


def _by_person(title: str, means: ByPerson, conditions: Sequence[str]) -> str:
    rows, digits = [[f"{title}, by person", *conditions]], _digits(means)
    for person in dict.fromkeys(person for own in means.values() for person in own):
        rows.append([person, *(number(means[name].get(person), digits) for name in conditions)])
    return html.folded(rows[0][0], html.table(rows, classes="even"))


def _mean_and_sd(by_person: dict[str, float], digits: int, n_people: int) -> str:
    """With the count of people, if it is not the `n_people` of the column."""
    if not by_person:
        return NONE
    people, mean, sd, _, _ = estimate(list(by_person.values()))
    spread = "" if sd is None else f" ({number(sd, digits)})"
    return number(mean, digits) + spread + ("" if people == n_people else f", n = {people}")


def _digits(means: ByPerson) -> int:
    return decimals(value for own in means.values() for value in own.values())
