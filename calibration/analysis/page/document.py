"""report.html: the result first, then what it rests on, what was left out, and the methods."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from calibration.analysis import output
from calibration.analysis.blocks import RECORDED_AGAIN
from calibration.analysis.page import outcomes
from calibration.analysis.page.figures import Figures
from calibration.analysis.page.inference import tests_section
from calibration.analysis.page.methods import REFERENCES, methods
from calibration.analysis.page.models import models_section
from calibration.analysis.page.numbers import NONE, clock
from calibration.analysis.page.scalp import spectra_section
from calibration.analysis.page.summary import findings
from calibration.analysis.page.timelines import timelines_section
from calibration.analysis.results import Study
from calibration.evaluation.report import html
from models.wording import counted

_MOST_CONDITIONS_SHOWN = 12
_MOST_UNFOLDED = 8  # items of a list, or rows of a table
_MOST_NOTES = 1000
_MOST_REASONS = 3
_OFTEN = 0.05  # of a person's windows


def write_study_page(study: Study, path: Path) -> None:
    """Write the page with its plots inside it, and the same plots in a folder beside it."""
    draws = study.choices.figures and output.FORMATS
    figures = Figures(path.parent / output.FIGURES if draws else None)
    html.write_page(path, "Workload by condition", _body(study, figures))
    figures.write_captions()


def _body(study: Study, figures: Figures) -> Iterator[str]:
    conditions = study.conditions[:_MOST_CONDITIONS_SHOWN]
    sections = {
        "Result": _result(study, conditions, figures),
        "Models and rivals": models_section(study),
        "Spectra and scalp maps": spectra_section(study, conditions, figures),
        "Measures": outcomes.measures_section(study, conditions, figures),
        "Ratings and performance": outcomes.values_section(study, conditions, figures),
        "Aid": outcomes.aid_section(study, conditions, figures),
        "Tests": tests_section(study, conditions, outcomes.shown_outcomes(study)),
        "Timelines": timelines_section(study, conditions, figures),
        "Notes": _notes(study),
        "What was left out": _left_out(study),
        "Methods": _methods(study),
    }
    yield html.element("h1", "Workload by condition")
    yield html.element("p", ", ".join(_facts(study)), "quiet")
    yield from html.with_contents(sections)


def _facts(study: Study) -> list[str]:
    minutes = sum({each.job.path: each.trace.seconds for each in study.scored}.values()) / 60
    is_simulated = all(each.job.origin.simulated for each in study.scored)
    return [
        counted(len(study.people), "person", "people")
        + f" in {len(study.groups)} groups" * bool(study.groups),
        counted(len({(row["person"], row["run"]) for row in study.rows}), "run"),
        counted(len(study.conditions), "condition"),
        (f"{minutes:,.0f} min" if minutes >= 1 else f"{60 * minutes:.0f} s")
        + (" of simulated EEG" if is_simulated else " of EEG"),
    ]


def _result(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    if said := "".join(html.element("p", sentence) for sentence in findings(study)):
        yield f'<div class="verdict good">{said}</div>'
    warnings = list(study.warnings)
    if len(study.conditions) > len(conditions):
        warnings.append(
            f"This page shows the first {len(conditions)} conditions. The tables hold all."
        )
    if warnings:
        yield from _long_list(warnings, "warning")
    yield from outcomes.main_figures(study, conditions, figures)


def _methods(study: Study) -> Iterator[str]:
    paragraphs = methods(study)
    cited = [each for each in REFERENCES if each.split()[0].rstrip(",") in " ".join(paragraphs)]
    text = "".join(html.element("p", each, "small") for each in paragraphs) + html.bullets(cited)
    yield html.folded("The methods in words, for a paper", text)


def _long_list(items: Sequence[str], classes: str = "") -> Iterator[str]:
    yield html.bullets(items[:_MOST_UNFOLDED], classes)
    if rest := items[_MOST_UNFOLDED:]:
        yield html.folded(f"And {len(rest)} more", html.bullets(rest, classes))


def _long_table(
    title: str, rows: Sequence[Sequence[str]], text_columns: Sequence[int], classes: str = ""
) -> str:
    table = html.table(rows, text_columns, classes)
    return html.folded(title, table) if len(rows) > _MOST_UNFOLDED + 1 else table


def _notes(study: Study) -> Iterator[str]:
    if not study.notes:
        return
    rows = [["Person", "Run", "Time", "Condition", "Note"]]
    for person, run, seconds, condition, kind, text in study.notes[:_MOST_NOTES]:
        said = text if kind == "note" else f"From the monitor: {text}"
        rows.append([person, run, clock(seconds), condition or NONE, said])
    yield _long_table(counted(len(study.notes), "note"), rows, (0, 1, 3, 4), "prose")
    more = f" These are the first {_MOST_NOTES}: notes.csv has all." * (
        len(study.notes) > _MOST_NOTES
    )
    yield html.element("p", f"Times count the run's recorded signal.{more}", "quiet small")


def _exclusions(study: Study) -> Iterator[str]:
    rows = [["Excluded", "Reason"]]
    for person, run, start, reason, condition, _ in study.participants.excluded:
        what = f"{person}, run {run}" if run else f"{person}, every run"
        if start is not None:
            what += f", the block {f'{condition!r} ' if condition else ''}at {clock(start)}"
        rows.append([what, reason])
    if len(rows) > 1:
        yield html.table(rows, text_columns=(0, 1))


def _cut_blocks(study: Study) -> Iterator[str]:
    rows = [["Cut short", "Run", "Condition", "Start", "EEG", "Counts", "Why"]]
    for each in study.blocks:
        if each.cut or (each.left_out or "").startswith(RECORDED_AGAIN):
            block, why = each.block, each.cut or "it was a false start"
            times = clock(block.start), f"{each.seconds:.0f} of {each.clock_seconds:.0f} s"
            counts = "yes" if each.counts else "no"
            rows.append([block.person, block.run, block.level, *times, counts, why])
    if len(rows) > 1:
        yield html.table(rows, text_columns=(0, 1, 2, 5, 6), classes="prose")


def _left_out(study: Study) -> Iterator[str]:
    header = ["Person", "Windows", "Valid", "Baseline", "Poor signal", "No EEG", "Outside"]
    rows, notes = [[*header, "Bad electrodes", "Warnings"]], []
    for person, own in study.accounts.items():
        inside = own.fates.total()
        shares = [
            f"{own.fates[f] / inside:.1%}" if inside else NONE
            for f in ("valid", "baseline", "poor", "missing")
        ]
        faults = [_frequent(counts, own.windows) for counts in (own.bad_channels, own.warned)]
        rows.append([person, f"{inside:,}", *shares, f"{own.outside:,}", *faults])
        for reason, count in own.reasons.most_common(_MOST_REASONS):
            notes.append(f"{person}, {counted(count, 'window')} of poor signal: {reason}.")
    yield from _exclusions(study)
    yield from _cut_blocks(study)
    yield _long_table("Each person's windows and bad electrodes", rows, (0, 7, 8))
    yield html.element(
        "p",
        "Windows and their shares are those that lie wholly inside a condition, or that a gap took "
        "from it. Outside counts the others. "
        "Baseline: in a task but taken as the model's rest, so with no index. "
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
