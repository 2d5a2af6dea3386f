"""`workload report`."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import (
    Dask,
    Ignore,
    Jobs,
    NoModel,
    PolicyFile,
    Read,
    option,
    with_read_options,
)
from monitor.cli.progress import progress_bar
from monitor.printing import print_table, print_warnings, printable
from monitor.settings.fields import Group

if TYPE_CHECKING:
    from calibration.study.results import Study

_PATHS_HELP = (
    "Folders that --record wrote, a folder of those, recordings with markers, manifests or BIDS."
)
_SHOWN = {
    "index_mean": "index",
    "theta_alpha_ratio_median": "theta/alpha",
    "engagement_median": "engagement",
    "blink_rate": "blinks/min",
}
_MOST_CONDITIONS_SHOWN = 20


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
    jobs: Jobs = 0,
    dask: Dask = None,
) -> None:
    """Compare a study's conditions, in tables and a report."""
    from calibration.evaluation.sweep import dask_cluster
    from calibration.study.writing import FILES, report_study
    from monitor.settings import load_policy

    rules = load_policy(policy) if policy else None
    with dask_cluster(dask, jobs or -1) if dask else nullcontext(), progress_bar() as bar:
        progress = bar if sys.stderr.isatty() else _progress_in_lines()
        study = report_study(
            paths, out, model=model, no_model=no_model, levels=level or (), ignore=ignore or (),
            skip_seconds=skip_seconds, baseline_seconds=baseline_seconds, policy=rules,
            options=read, jobs=-1 if dask else jobs or None, progress=progress,
        )  # fmt: skip
    print_warnings([*study.warnings, *study.left_out])
    _print_means(study)
    print(printable(f"Wrote {', '.join(FILES)} in {out}"))


def _progress_in_lines() -> Callable[[str, float], None]:
    """A line at each tenth. A large study often runs as a batch job, whose log shows no bar."""
    told: set[int] = set()

    def tell(doing: str, share: float) -> None:
        if (tenth := int(10 * share)) not in told:
            told.add(tenth)
            print(doing, file=sys.stderr, flush=True)

    return tell


def _print_means(study: "Study") -> None:
    from statistics import fmean

    from calibration.study.differences import person_means

    means = {title: person_means(study.rows, column) for column, title in _SHOWN.items()}
    people = person_means(study.rows, "valid_share")
    rows = [["condition", "people", *means]]
    for name in study.conditions[:_MOST_CONDITIONS_SHOWN]:
        cells = [
            f"{fmean(own[name].values()):.2f}" if name in own else "-" for own in means.values()
        ]
        rows.append([name, str(len(people[name])), *cells])
    print_table(rows)
