"""Changes to a study's folder, as the page's buttons and `workload participant` ask for them."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from calibration.blocks.block import block_at
from calibration.experiment.design.folder import STUDY_FILE, StudyFolder
from calibration.experiment.design.study_file import NO_PROTOCOL, SetUp
from models.errors import WorkloadError
from monitor.apps.study.progress import DayBlock, Progress, day_blocks

_MOST_GUESSED_CONDITIONS = 12


class Action(BaseModel):
    """A button's message. Its `action` decides which other fields count."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="forbid")

    action: Literal[
        "refresh", "set_up", "add", "remove", "partner", "exclude", "restore", "finish_day",
        "checkup", "calibrate", "check", "prepare", "record", "rate", "report",
        "note", "skip", "stop",
    ]  # fmt: skip
    person: str = ""
    day: int = 1
    group: str | None = None
    partner: str = ""
    run: str | None = None
    start: float | None = None
    condition: str | None = None
    text: str = ""
    set_up: dict[str, Any] = {}
    shown: dict[str, Any] | None = None  # the set-up that the form began with


def shown_set_up(progress: Progress) -> dict[str, Any]:
    """The set-up's keys. For a folder that was made by hand, a guess from its runs."""
    values = progress.design.model_dump(include=set(SetUp.model_fields))
    runs = [run for own in progress.runs.values() for run in own]
    if progress.study.is_set_up or not runs:
        return values
    used = runs[0].origin.settings
    values |= {key: used[key] for key in ("source", "markers") if used.get(key)}
    values["days"] = max(run.day for run in runs)
    if not any(run.origin.model_id for run in runs):
        values["protocol"] = NO_PROTOCOL
    names = sorted({each.condition for each in day_blocks(progress.design, runs[:1])})
    conditions = [{"name": name, "aid": None, "difficulty": "medium"} for name in names]
    return values | {"conditions": conditions[:_MOST_GUESSED_CONDITIONS]}


def merged_set_up(progress: Progress, asked: Action) -> dict[str, Any]:
    """What the form changed, over the set-up as it is now. Raises WorkloadError for a clash."""
    if (shown := asked.shown) is None:
        return asked.set_up
    now = shown_set_up(progress)
    changed = {key: value for key, value in asked.set_up.items() if value != shown.get(key)}
    if clashes := [k for k, value in changed.items() if now.get(k) not in (shown.get(k), value)]:
        raise WorkloadError(
            f"While this form was open, {STUDY_FILE} got another value for {', '.join(clashes)}. "
            "Nothing is saved. Reload the page to see it."
        )
    return now | changed


def change_participant(study: StudyFolder, asked: Action) -> None:
    """Add, remove, partner, exclude or restore someone, or finish a day. Raises WorkloadError."""
    person = asked.person
    if asked.action != "add":
        progress = Progress(study)
        if person in progress.runs and not study.design.participant(person):
            study.set_up(shown_set_up(progress))  # lists those who were recorded by hand
    match asked.action:
        case "add":
            study.add_participant(person.strip(), asked.group)
        case "remove":
            study.remove_participant(person)
        case "partner":
            study.set_partner(person, asked.partner)
        case "exclude":
            _exclude(Progress(study), asked)
        case "restore":
            block = _block_at(Progress(study), asked)
            own = block and block.exclusion
            named = own if own and own.scope == "block" else asked
            study.restore(person, asked.run, named.start, named.condition)
            note_finished_days(Progress(study), person)
        case "finish_day":
            day = Progress(study).day(person, asked.day)
            study.mark_finished(person, day.number, without=day.remaining)


def note_finished_days(progress: Progress, person: str) -> None:
    """List the days that need nothing more in `study.toml`, so that a large study opens quickly."""
    if listed := progress.design.participant(person):
        for day in progress.days(person):
            if day.finished and day.number not in listed.finished_days:
                progress.study.mark_finished(person, day.number)


def _block_at(progress: Progress, asked: Action) -> DayBlock | None:
    if (moment := asked.start) is None:
        return None
    runs = [run for run in progress.runs.get(asked.person, []) if run.name == asked.run]
    found = {each.block: each for each in day_blocks(progress.design, runs)}
    block = block_at(found, moment, asked.condition)
    return found[block] if block else None


def _exclude(progress: Progress, asked: Action) -> None:
    study, person = progress.study, asked.person
    own, block = progress.participant(person), _block_at(progress, asked)
    if asked.run and asked.start is not None and block is None:
        raise WorkloadError(f"The run {asked.run} of {person} has no block at {asked.start:g} s.")
    for day in progress.days(person) if asked.run else ():
        # Format 1 does not say what a day was finished without, and a restore must know.
        if day.number in own.finished_days and {*day.missing} - {*own.given_up_on(day.number)}:
            study.mark_finished(person, day.number, without=day.missing)
    what = asked.model_dump(include={"person", "run", "start"})
    if block:
        what |= {"start": block.block.start, "condition": block.condition}
    study.exclude({**what, "reason": asked.text})
    note_finished_days(Progress(study), person)
