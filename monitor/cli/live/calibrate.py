"""`workload calibrate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from models.errors import WorkloadError
from monitor.cli.options import option, switch, with_settings
from monitor.settings.fields import FLAGS, HANDOVER_FLAGS, Group, Settings


class _Labels(StrEnum):
    TASK = "task"
    EFFORT = "effort"


_SET_BY_THE_SESSION = ("model", "no_model", "markers", "person", "json", "task", *HANDOVER_FLAGS)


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
    from monitor.apps import calibrate as app

    plan = app.Plan(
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
    app.calibrate(settings, plan)
