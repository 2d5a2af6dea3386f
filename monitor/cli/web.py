"""`calibrate`, `study` and `dashboard`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from models.errors import WorkloadError
from monitor.cli.options import option, switch, with_settings
from monitor.settings.fields import FLAGS, Group, Settings


class _Labels(StrEnum):
    TASK = "task"
    EFFORT = "effort"


_SET_BY_THE_SESSION = ("model", "no_model", "markers", "person", "json", "task")


# The rest are kept for the monitor that the last page starts.
@with_settings(*(name for name in FLAGS if name not in _SET_BY_THE_SESSION))
def calibrate(
    settings: Settings,
    out: Annotated[Path | None, option(Group.SESSION, "MODEL", "The model file to make.")] = None,
    protocol: Annotated[
        str | None,
        option(
            Group.SESSION,
            "NAME|FILE",
            "default, quick, spatial, subtraction, multitask, or a TOML file.",
        ),
    ] = None,
    levels: Annotated[
        str | None,
        option(
            Group.LEVELS,
            "A,B,C",
            "The n-backs (0,1,2), numbers to subtract, difficulties, or markers.",
        ),
    ] = None,
    labels: Annotated[
        _Labels,
        option(Group.LEVELS, "task|effort", "Learn the task's levels, or the effort ratings."),
    ] = _Labels.TASK,
    markers: Annotated[
        str | None,
        option(Group.LEVELS, "STREAM", "Label the blocks by your own task's LSL markers."),
    ] = None,
    person: Annotated[
        str | None,
        option(Group.SESSION, "ID", "The person in the manifest. Default: the model's name."),
    ] = None,
    sessions: Annotated[
        Path | None, option(Group.SESSION, "DIR", "Where the EEG is kept. Default: MODEL-sessions.")
    ] = None,
    add: Annotated[
        bool, switch(Group.SESSION, "--add", "Add a further session to this person's model.")
    ] = False,
    restart: Annotated[
        bool,
        switch(Group.SESSION, "--restart", "Leave an unfinished session aside, and begin anew."),
    ] = False,
    check: Annotated[
        bool,
        switch(Group.SESSION, "--check", "See in three minutes if the model still holds today."),
    ] = False,
    model: Annotated[
        Path | None, option(Group.SESSION, "MODEL", "The model to --check. --out does as well.")
    ] = None,
) -> None:
    """Make a person's model in a guided session of about ten minutes, in the browser."""
    path = out or model
    if path is None or (model and (out or not check)):
        raise WorkloadError(
            "Give --out with the model file to make, or --check --model with the one to check."
        )
    from calibration.aid import load_plan
    from monitor import guided_calibration

    load_plan(
        settings.aid, settings.aid_for
    )  # a missing partner must not wait for the session's end
    plan = guided_calibration.Plan(
        out=path,
        protocol=protocol,
        levels=levels,
        labels="effort" if labels is _Labels.EFFORT else "task",
        markers=markers,
        person=person,
        sessions=sessions,
        add=add,
        restart=restart,
        check=check,
    )
    guided_calibration.calibrate(settings, plan)


@with_settings(*(name for name in FLAGS if name.startswith(("mqtt", "http", "allow_commands"))))
def dashboard(settings: Settings) -> None:
    """Show every operator on an MQTT broker. Give the broker as --mqtt mqtt://HOST:PORT."""
    from monitor.control_room import serve_dashboard

    serve_dashboard(settings)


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
    from monitor.study.command import run_study

    run_study(settings, folder, monitor_http)
