"""report.html: a study's results, what was left out, its models and its methods."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from calibration.manifest import BASELINE
from calibration.report import html
from calibration.study import plots
from calibration.study.differences import OUTCOMES, ByPerson, Difference, estimate, person_means
from calibration.study.methods import REFERENCES, methods
from calibration.study.results import Study
from models.model import VERDICT_NAMES, Model
from models.wording import counted

_MOST_CONDITIONS_SHOWN = 12
_MOST_NOTES = 200
_MOST_ACROSS = 5  # columns of estimates that fit the page
_MOST_ROWS_UNFOLDED = 13
_MOST_REASONS = _MOST_USERS = 3
_OFTEN = 0.05  # of a person's windows
_NONE = "–"


def write_study_page(study: Study, path: Path) -> None:
    """Write the page, with its plots inside it."""
    html.write_page(path, "Workload by condition", _body(study))


def _body(study: Study) -> Iterator[str]:
    minutes = sum(each.trace.seconds for each in study.scored) / 60
    runs = {(row["person"], row["run"]) for row in study.rows}
    facts = [
        counted(len(study.people), "person", "people"),
        counted(len(runs), "run"),
        counted(len(study.conditions), "condition"),
        f"{minutes:,.0f} min of EEG" if minutes >= 1 else f"{60 * minutes:.0f} s of EEG",
    ]
    yield html.element("h1", "Workload by condition")
    yield html.element("p", ", ".join(facts), "quiet")
    conditions, warnings = study.conditions[:_MOST_CONDITIONS_SHOWN], list(study.warnings)
    if len(study.conditions) > len(conditions):
        warnings.append(
            f"This page shows the first {len(conditions)} conditions. The tables hold all."
        )
    if warnings:
        yield html.bullets(warnings, "warning")
    yield from _results(study, conditions)
    yield from _timelines(study, conditions)
    yield from _left_out(study)
    yield from _models(study)
    yield html.element("h2", "Methods")
    yield from (html.element("p", paragraph) for paragraph in methods(study))
    yield html.bullets(REFERENCES)


def _results(study: Study, conditions: Sequence[str]) -> Iterator[str]:
    means = {column: own for column in OUTCOMES if (own := person_means(study.rows, column))}
    if not means:
        return
    found = [each for each in study.differences() if each.condition in conditions]
    main = next(c for c in ("index_mean", "theta_alpha_ratio_median", *means) if c in means)
    yield html.element("h2", "Conditions")
    yield html.figure(
        plots.headline(main, means[main], conditions, [d for d in found if d.measure == main]),
        "Grey is a person, averaged over their runs, and blue is the mean over people.",
        "svg",
    )
    yield from _means_tables(means, conditions)
    note = "Within a run, the index and blinks are means, and the other measures are medians."
    yield html.element("p", note, "quiet small")
    yield from _by_person(main, means[main], conditions)
    if others := {column: own for column, own in means.items() if column != main}:
        yield html.figure(
            plots.paired_panels(others, conditions),
            "The standard measures, which use no model. Blinks raise frontal theta and deepen its "
            "negativity, and muscle raises engagement, so read those beside the last two.",
            "svg",
        )
    if found:
        yield html.element("h2", "Differences")
        yield html.element(
            "p",
            "Mean differences within people, with 95% intervals over people. They are not "
            "corrected for the number of comparisons. An asterisk marks one that excludes zero.",
            "quiet small",
        )
        yield from _difference_tables(found)


def _means_tables(means: dict[str, ByPerson], conditions: Sequence[str]) -> Iterator[str]:
    for first in range(0, len(conditions), _MOST_ACROSS):
        shown = conditions[first : first + _MOST_ACROSS]
        rows = [["Mean (SD) over people", *shown]]
        counts = {name: max(len(own.get(name, ())) for own in means.values()) for name in shown}
        for column, own in means.items():
            digits = _decimals(value for each in own.values() for value in each.values())
            cells = (_mean_and_sd(own.get(name, {}), digits, counts[name]) for name in shown)
            rows.append([OUTCOMES[column], *cells])
        yield html.table([*rows, ["People", *map(str, counts.values())]])


def _by_person(column: str, means: ByPerson, conditions: Sequence[str]) -> Iterator[str]:
    shown = [name for name in conditions if name in means]
    digits = _decimals(value for own in means.values() for value in own.values())
    rows = [[f"{OUTCOMES[column]}, by person", *shown]]
    for person in dict.fromkeys(person for own in means.values() for person in own):
        values = (means[name].get(person) for name in shown)
        rows.append([person, *(_NONE if v is None else _number(v, digits) for v in values)])
    table = html.table(rows)
    yield table if len(rows) <= _MOST_ROWS_UNFOLDED else html.folded(rows[0][0], table)


def _difference_tables(found: Sequence[Difference]) -> Iterator[str]:
    """A table for each pair of conditions. Comparisons with the baseline come last."""
    pairs = defaultdict(list)
    for each in sorted(found, key=lambda each: each.reference == BASELINE):
        pairs[each.condition, each.reference].append(each)
    for (condition, reference), own in pairs.items():
        rows = [[f"{condition} − {reference}", "Difference", "95% interval", "Higher in"]]
        for each in own:
            people, mean, _, low, high = each.estimate
            digits = _decimals((mean, low or 0, high or 0))
            interval = _NONE
            if low is not None and high is not None:
                star = "*" if low > 0 or high < 0 else "\u2007"
                interval = f"{_number(low, digits)} to {_number(high, digits)} {star}"
            higher = f"{each.people_higher} of {people}"
            rows.append([OUTCOMES[each.measure], _number(mean, digits), interval, higher])
        table = html.table(rows, classes="even")
        if reference == BASELINE and len(pairs) > 1:
            table = html.folded(rows[0][0], table)
        yield table


def _mean_and_sd(by_person: dict[str, float], digits: int, n_people: int) -> str:
    """With the count of people, if it is not the `n_people` of the column."""
    if not by_person:
        return _NONE
    people, mean, sd, _, _ = estimate(list(by_person.values()))
    spread = "" if sd is None else f" ({_number(sd, digits)})"
    return _number(mean, digits) + spread + ("" if people == n_people else f", n = {people}")


def _decimals(values: Iterable[float]) -> int:
    """Enough for three significant digits of the largest value, but at most three."""
    largest = max(map(abs, values))
    return min(3, max(0, 2 - math.floor(math.log10(largest)))) if largest else 2


def _number(value: float, digits: int) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")


def _timelines(study: Study, conditions: Sequence[str]) -> Iterator[str]:
    tints = plots.tints_for(conditions)
    has_model = any(each.policy for each in study.scored)
    has_ratio = all(each.electrodes["theta_alpha_ratio"] for each in study.scored)
    yield html.element("h2", "Timelines")
    yield html.element(
        "p",
        "Each person's recordings, end to end. Ratio is frontal theta over parietal alpha."
        + " Engagement or muscle stands in where a headset gives no ratio." * (not has_ratio)
        + " The dotted line is the threshold for assist." * has_model,
        "quiet small",
    )
    if tints:
        yield html.figure(plots.legend(tints, has_model), ", ".join(tints), "svg", shown=False)
    for person in study.people:
        own = [each for each in study.scored if any(who == person for who, _ in each.job.runs)]
        yield html.element("h3", person)
        if drawing := plots.timeline(person, own, tints):
            yield html.figure(drawing, f"Timeline of {person}", "svg", shown=False)
        else:
            yield html.element("p", "There is neither an index nor a measure to draw.", "quiet")


def _left_out(study: Study) -> Iterator[str]:
    header = ["Person", "Windows", "Valid", "Outside", "Baseline", "Poor signal"]
    rows, notes = [[*header, "Bad electrodes", "Warnings"]], []
    for person, own in study.accounts.items():
        total = own.windows
        shares = [f"{own.fates[f] / total:.1%}" for f in ("valid", "outside", "baseline", "poor")]
        faults = [_frequent(counts, total) for counts in (own.bad_channels, own.warned)]
        rows.append([person, f"{total:,}", *shares, *faults])
        for reason, count in own.reasons.most_common(_MOST_REASONS):
            notes.append(f"{person}, {counted(count, 'window')} of poor signal: {reason}.")
    yield html.element("h2", "What was left out")
    yield html.table(rows, text_columns=(0, 6, 7))
    yield html.element(
        "p",
        "Outside: not wholly inside a condition. Baseline: taken as the model's rest, so with "
        "measures but no index. Poor signal: no index or, without a model, a measure missing. "
        f"Bad electrodes and warnings are named from {_OFTEN:.0%} of the windows; a window with a "
        "warning still counts.",
        "quiet small",
    )
    notes += study.left_out[:_MOST_NOTES]
    if len(study.left_out) > _MOST_NOTES:
        notes.append(f"And {len(study.left_out) - _MOST_NOTES} more, which the command printed.")
    if notes:
        yield html.bullets(notes)


def _frequent(counts: Counter[str], total: int) -> str:
    named = (
        f"{name}\xa0{n / total:.0%}" for name, n in counts.most_common() if n >= _OFTEN * total
    )
    return ", ".join(named) or _NONE


def _models(study: Study) -> Iterator[str]:
    yield html.element("h2", "Models")
    if not study.used_models:
        yield html.element("p", "No model was used, so there is no index and no level.")
        return
    rows = [["Model", "Used for", "Verdict", "Accuracy", "95% interval", "Chance", "Live AUC"]]
    summaries = []
    for model in study.used_models:
        test = model.held_out
        rows.append(
            [
                model.id,
                _users_of(model, study),
                VERDICT_NAMES[test.verdict],
                _NONE if test.accuracy is None else f"{test.accuracy:.0%}",
                "{:.0%} to {:.0%}".format(*test.interval) if test.interval else _NONE,
                f"{test.chance:.0%}",
                _NONE if test.live is None or test.live.auc is None else f"{test.live.auc:.2f}",
            ]
        )
        summaries.append(f"{model.id}, for {', '.join(model.levels)}. {test.summary}")
    yield html.table(rows, text_columns=range(3))
    yield html.element(
        "p",
        "These figures are from each model's own calibration, on data held out from its training. "
        "A model tells apart the very blocks that it was trained on far better than new ones, and "
        "this report cannot see which those were: leave them out of the study.",
        "quiet small",
    )
    yield html.folded("The verdicts in words", html.bullets(summaries))


def _users_of(model: Model, study: Study) -> str:
    runs: dict[str, dict[str, None]] = defaultdict(dict)
    for job in (each.job for each in study.scored):
        if job.model and study.models[job.model].id == model.id:
            for person, run in job.runs:
                runs[person][run] = None
    if len(runs) > _MOST_USERS:
        return counted(len(runs), "person", "people")
    return "; ".join(f"{person} (run {', '.join(own)})" for person, own in runs.items())
