"""`workload study` and `workload participant`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from models.errors import WorkloadError
from monitor.cli.options import Json, option, switch, with_settings
from monitor.printing import print_json, printable
from monitor.settings.fields import FLAGS, HANDOVER_FLAGS, Group, Settings

_SET_BY_THE_STUDY = (
    "source", "model", "no_model", "person", "markers", "baseline_seconds", "duration", "json",
    "record", "task", "aid", "aid_for", "trial_markers", "conditions", *HANDOVER_FLAGS,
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


def _text(metavar: str, help_: str) -> Any:
    return option(Group.GENERAL, metavar, help_)


def participant(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The study's folder.")],
    person: Annotated[str, typer.Argument(metavar="ID", help="The participant.")],
    add: Annotated[bool, switch(Group.GENERAL, "--add", "List them, with a plan.")] = False,
    group: Annotated[str | None, _text("NAME", "With --add; by default the smallest.")] = None,
    partner: Annotated[str | None, _text("ID", "Whose aid theirs copies.")] = None,
    exclude: Annotated[
        str | None, _text("REASON", "Leave them, a run or a block out of the report.")
    ] = None,
    restore: Annotated[bool, switch(Group.GENERAL, "--restore", "End that exclusion.")] = False,
    run: Annotated[str | None, _text("NAME", "Exclude or restore only this run.")] = None,
    block: Annotated[float | None, _text("SECONDS", "Only the run's block at this time.")] = None,
    finish_day: Annotated[int | None, _text("N", "Give up what this day still lacks.")] = None,
    remove: Annotated[bool, switch(Group.GENERAL, "--remove", "Take back an unused ID.")] = False,
    as_json: Json = False,
) -> None:
    """Show or change a participant of a study, as its page does."""
    from calibration.experiment.design.folder import STUDY_FILE, StudyFolder
    from models.user_input.validation import validated
    from monitor.apps.study.changes import Action, change_participant
    from monitor.apps.study.progress import Progress
    from monitor.apps.study.review import person_view

    given = {
        "add": add and {"group": group},
        "partner": partner is not None and {"partner": partner},
        "exclude": exclude is not None and {"text": exclude, "run": run, "start": block},
        "restore": restore and {"run": run, "start": block},
        "finish_day": finish_day is not None and {"day": finish_day},
        "remove": remove and {"person": person},
    }
    asked = {action: fields for action, fields in given.items() if fields}
    if len(asked) > 1:
        flags = (f"--{action.replace('_', '-')}" for action in asked)
        raise WorkloadError(f"Give one change at a time, not {' and '.join(flags)}.")
    if group is not None and not add:
        raise WorkloadError("--group goes with --add.")
    if (run, block) != (None, None) and not (run and asked.keys() & {"exclude", "restore"}):
        raise WorkloadError("--run goes with --exclude or --restore, and --block with --run.")
    study = StudyFolder(folder)
    if not (study.is_set_up or study.runs()):
        raise WorkloadError(f"{folder} has no {STUDY_FILE}. Set it up with `workload study`.")
    for action, fields in asked.items():
        change_participant(
            study, validated(Action, {"action": action, "person": person, **fields}, "That change")
        )
    if remove:
        return
    view = person_view(Progress(study), person.strip())
    if as_json:
        print_json(view)
    else:
        print(*map(printable, _lines(view)), sep="\n")


def _lines(view: dict[str, Any]) -> Iterator[str]:
    """A participant's panel as text, with the names and times that --run and --block take."""

    def excluded(thing: dict[str, Any], scope: str) -> str:
        own = thing["exclusion"]
        return f", excluded: {own['reason']}" if own and own["scope"] == scope else ""

    facts = "".join(f", {key} {view[key]}" for key in ("group", "partner") if view[key])
    yield view["id"] + facts + excluded(view, "person")
    for day in view["days"]:
        order = ", ".join(each["name"] for each in day["order"]) or "no planned order"
        due = f"due: {', '.join(day['remaining'] or ['a run'])}"
        yield f"Day {day['number']}: {order} ({'finished' if day['finished'] else due})"
        for run in day["runs"]:
            yield f"  {run['name']}{excluded(run, 'run')}"
            for each in run["blocks"]:
                remarks = ", cut short" * bool(each["cut"]) + excluded(each, "block")
                yield f"    {each['start']:8.2f} s  {each['condition']}{remarks}"
