"""`workload study`."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import option, with_settings
from monitor.settings.fields import FLAGS, Group, Settings

_SET_BY_THE_STUDY = (
    "source", "model", "no_model", "person", "markers", "baseline_seconds", "duration", "json",
    "record", "task", "aid", "aid_for", "trial_markers",
)  # fmt: skip


@with_settings(*(name for name in FLAGS if name not in _SET_BY_THE_STUDY))
def study(
    settings: Settings,
    folder: Annotated[
        Path,
        typer.Argument(metavar="FOLDER", help="The study's folder: new, or one to go on with."),
    ],
    monitor_http: Annotated[
        str | None,
        option(
            Group.WEB,
            "HOST:PORT",
            "Each run's dashboard, or off. Here --http is the study's page (127.0.0.1:8760).",
        ),
    ] = None,
) -> None:
    """Run a study from one page: set-up, calibrations, recordings, ratings and the report."""
    from monitor.apps.study.command import run_study

    run_study(settings, folder, monitor_http)
