"""`workload report`."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from models.wording import counted
from monitor.cli.options import (
    Dask,
    Ignore,
    Jobs,
    NoModel,
    PolicyFile,
    Read,
    option,
    switch,
    with_read_options,
)
from monitor.cli.progress import progress_bar
from monitor.printing import print_table, print_warnings, printable
from monitor.settings.fields import Group

if TYPE_CHECKING:
    from calibration.analysis.results import Study

_PATHS_HELP = (
    "Folders that --record wrote, a folder of those, recordings with markers, manifests or BIDS."
)
_SHOWN = {
    "index_mean": "index",
    "theta_alpha_ratio_median": "theta/alpha",
    "engagement_median": "engagement",
    "blink_rate": "blinks/min",
}
# So that the output fits a screen. The page has everything.
_MOST_CONDITIONS_SHOWN = 8
_MOST_WARNING_LETTERS = 1400


@with_read_options()
def report(
    read: Read,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help=_PATHS_HELP)],
    out: Annotated[Path, option(Group.OUTPUT, "DIR", "The folder for the tables and the page.")],
    model: Annotated[
        Path | None,
        option(Group.MONITORING, "FILE", "One model for all, in place of each run's own."),
    ] = None,
    no_model: NoModel = False,
    level: Annotated[
        list[str] | None,
        option(
            Group.LEVELS,
            "MARKER=CONDITION",
            "Only these markers start a condition. * matches anything. May be repeated.",
            "--level",
            "--condition",
        ),
    ] = None,
    ignore: Ignore = None,
    skip_seconds: Annotated[
        float, option(Group.LEVELS, "N", "Leave out the start of each block.", min=0)
    ] = 0.0,
    baseline_seconds: Annotated[
        float,
        option(Group.MONITORING, "N", "The rest at the start of a file that tells none.", min=0),
    ] = 30.0,
    policy: PolicyFile = None,
    factor: Annotated[
        list[str] | None,
        option(Group.LEVELS, "day|group|none", "Factors to test. Default: as the data allow."),
    ] = None,
    jobs: Jobs = 0,
    dask: Dask = None,
    held_out: Annotated[
        bool,
        switch(Group.MONITORING, "--held-out", "Score each run by a model of the person's others."),
    ] = False,
    recipe: Annotated[
        str | None, option(Group.MONITORING, "NAME|FILE", "The recipe of --held-out's models.")
    ] = None,
    no_figures: Annotated[
        bool,
        switch(Group.OUTPUT, "--no-figures", "Write the tables and the page, and draw nothing."),
    ] = False,
) -> None:
    """Compare a study's conditions, in tables and a report."""
    from calibration.analysis.writing import report_study
    from calibration.evaluation.sweep import dask_cluster
    from monitor.settings import load_policy

    rules = load_policy(policy) if policy else None
    factors = [name for name in factor if name != "none"] if factor else None
    with dask_cluster(dask, jobs or -1) if dask else nullcontext(), progress_bar() as bar:
        progress = bar if sys.stderr.isatty() else _progress_in_lines()
        study = report_study(
            paths, out, model=model, no_model=no_model, levels=level or (), ignore=ignore or (),
            skip_seconds=skip_seconds, baseline_seconds=baseline_seconds, policy=rules,
            options=read, jobs=-1 if dask else jobs or None, progress=progress, factors=factors,
            held_out=held_out, recipe=recipe, figures=not no_figures,
        )  # fmt: skip
    _print_notes(study)
    _print_means(study)
    print(printable(f"Wrote {', '.join(study.files + ['figures'] * (not no_figures))} in {out}"))


def _print_notes(study: "Study") -> None:
    notes = [*study.warnings, *study.left_out]
    totals = accumulate(len(note) + 40 for note in notes)
    shown = notes[: max(1, sum(total <= _MOST_WARNING_LETTERS for total in totals))]
    if more := len(notes) - len(shown):
        shown.append(f"And {more} more, which report.html lists.")
    if excluded := len(study.participants.excluded):
        shown.append(f"{counted(excluded, 'exclusion')} applied, which report.html lists.")
    print_warnings(note[:_MOST_WARNING_LETTERS] for note in shown)


def _progress_in_lines() -> Callable[[str, float], None]:
    """A line at each quarter. A large study often runs as a batch job, whose log shows no bar."""
    told: set[int] = set()

    def tell(doing: str, share: float) -> None:
        if (quarter := int(4 * share)) not in told:
            told.add(quarter)
            print(doing, file=sys.stderr, flush=True)

    return tell


def _print_means(study: "Study") -> None:
    from statistics import fmean

    from calibration.analysis.statistics.differences import person_means

    means = {title: person_means(study.rows, column) for column, title in _SHOWN.items()}
    people = person_means(study.rows, "valid_share")
    rows = [["condition", "people", *means]]
    for name in study.conditions[:_MOST_CONDITIONS_SHOWN]:
        cells = [
            f"{fmean(own[name].values()):.2f}" if name in own else "-" for own in means.values()
        ]
        rows.append([name, str(len(people[name])), *cells])
    print_table(rows)
    if (more := len(study.conditions) - _MOST_CONDITIONS_SHOWN) > 0:
        print(f"And {more} more, which conditions.csv holds.")
