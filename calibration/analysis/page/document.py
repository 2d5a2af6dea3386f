"""report.html: a study's results, what was left out, its models and its methods."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from calibration.analysis.output import FIGURES
from calibration.analysis.page import plots
from calibration.analysis.page.figures import Figures
from calibration.analysis.page.inference import differences_section, effects_section
from calibration.analysis.page.methods import REFERENCES, methods
from calibration.analysis.page.numbers import NONE, clock
from calibration.analysis.page.outcomes import aid_section, values_section, workload_section
from calibration.analysis.results import Study
from calibration.evaluation.report import html
from models.model import VERDICT_NAMES, Model
from models.wording import counted

_MOST_CONDITIONS_SHOWN = 12
_MOST_UNFOLDED = 30  # items of a list
_MOST_NOTES = 1000
_MOST_REASONS = _MOST_USERS = 3
_OFTEN = 0.05  # of a person's windows


def write_study_page(study: Study, path: Path) -> None:
    """Write the page with its plots inside it, and the same plots in a folder beside it."""
    figures = Figures(path.parent / FIGURES)
    html.write_page(path, "Workload by condition", _body(study, figures))
    figures.write_captions()


def _body(study: Study, figures: Figures) -> Iterator[str]:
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
        yield from _long_list(warnings, "warning")
    found = [each for each in study.differences() if each.condition in conditions]
    yield from workload_section(study, conditions, found, figures)
    yield from values_section(study, conditions, figures)
    yield from aid_section(study, conditions, figures)
    yield from effects_section(study)
    if found:
        yield from differences_section(found, study.outcomes)
    yield from _timelines(study, conditions, figures)
    yield from _notes(study)
    yield from _left_out(study)
    yield from _models(study)
    yield html.element("h2", "Methods")
    yield from (html.element("p", paragraph) for paragraph in methods(study))
    yield html.bullets(REFERENCES)


def _long_list(items: Sequence[str], classes: str = "") -> Iterator[str]:
    yield html.bullets(items[:_MOST_UNFOLDED], classes)
    if rest := items[_MOST_UNFOLDED:]:
        yield html.folded(f"And {len(rest)} more", html.bullets(rest, classes))


def _timelines(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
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
    for person in study.people:
        own = [each for each in study.scored if any(who == person for who, _ in each.job.runs)]
        yield html.element("h3", person)
        draw = partial(plots.timeline, person, own, tints)
        if markup := figures.add(f"timeline-{person}", draw, f"Timeline of {person}", "wide"):
            yield markup
        else:
            yield html.element("p", "There is neither an index nor a measure to draw.", "quiet")


def _notes(study: Study) -> Iterator[str]:
    if not study.notes:
        return
    rows = [["Person", "Run", "Time", "Condition", "Note"]]
    for person, run, seconds, condition, kind, text in study.notes[:_MOST_NOTES]:
        said = text if kind == "note" else f"From the monitor: {text}"
        rows.append([person, run, clock(seconds), condition or NONE, said])
    yield html.element("h2", "Notes")
    yield html.table(rows, text_columns=(0, 1, 3, 4), classes="prose")
    more = f" These are the first {_MOST_NOTES}: notes.csv has all." * (
        len(study.notes) > _MOST_NOTES
    )
    yield html.element("p", f"Times count the run's recorded signal.{more}", "quiet small")


def _exclusions(study: Study) -> Iterator[str]:
    rows = [["Excluded", "Reason"]]
    for person, run, start, reason, condition in study.participants.excluded:
        what = f"{person}, run {run}" if run else f"{person}, every run"
        if start is not None:
            what += f", the block {f'{condition!r} ' if condition else ''}at {clock(start)}"
        rows.append([what, reason])
    if len(rows) > 1:
        yield html.table(rows, text_columns=(0, 1))


def _left_out(study: Study) -> Iterator[str]:
    header = ["Person", "Windows", "Valid", "Baseline", "Poor signal", "Outside"]
    rows, notes = [[*header, "Bad electrodes", "Warnings"]], []
    for person, own in study.accounts.items():
        inside = own.fates.total()
        shares = [
            f"{own.fates[f] / inside:.1%}" if inside else NONE
            for f in ("valid", "baseline", "poor")
        ]
        faults = [_frequent(counts, own.windows) for counts in (own.bad_channels, own.warned)]
        rows.append([person, f"{inside:,}", *shares, f"{own.outside:,}", *faults])
        for reason, count in own.reasons.most_common(_MOST_REASONS):
            notes.append(f"{person}, {counted(count, 'window')} of poor signal: {reason}.")
    yield html.element("h2", "What was left out")
    yield from _exclusions(study)
    yield html.table(rows, text_columns=(0, 6, 7))
    yield html.element(
        "p",
        "Windows and their shares are those of conditions.csv: wholly inside a condition. Outside "
        "counts the others. Baseline: in a task but taken as the model's rest, so with no index. "
        "Poor signal: no index or, without a model, a measure missing. "
        f"Bad electrodes and warnings are named from {_OFTEN:.0%} of the windows; a window with a "
        "warning still counts.",
        "quiet small",
    )
    if study.left_out or notes:
        yield from _long_list(study.left_out + notes)


def _frequent(counts: Counter[str], total: int) -> str:
    named = (
        f"{name}\xa0{n / total:.0%}" for name, n in counts.most_common() if n >= _OFTEN * total
    )
    return ", ".join(named) or NONE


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
                NONE if test.accuracy is None else f"{test.accuracy:.0%}",
                "{:.0%} to {:.0%}".format(*test.interval) if test.interval else NONE,
                f"{test.chance:.0%}",
                NONE if test.live is None or test.live.auc is None else f"{test.live.auc:.2f}",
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
