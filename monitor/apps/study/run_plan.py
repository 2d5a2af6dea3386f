"""From a participant's plan for a day to the settings of `workload run`."""

from dataclasses import replace
from pathlib import Path

from calibration.experiment.design.study_file import PARTNERED
from calibration.experiment.multitask.scenario import Condition, Scenario, write_scenario
from models.errors import WorkloadError
from models.files import write_atomically
from models.model import Model
from models.model_file import load_model
from monitor.apps.study.progress import Day, Progress
from monitor.settings import Settings


def own_model(progress: Progress, person: str) -> Model:
    """The person's model. Raises WorkloadError if there is none, or it is someone else's."""
    path = progress.model_of(person)
    if path is None:
        raise WorkloadError(f"{person} has no model yet. Calibrate first.")
    model = load_model(path)
    if model.owner not in (None, person):
        raise WorkloadError(
            f"{path.relative_to(progress.study.root)} was calibrated on {model.owner}, not on "
            f"{person}. Move that file away, and calibrate {person}."
        )
    return model


def settled_model_file(progress: Progress, person: str) -> Path:
    """The person's own file. A run's copy is copied there, since adapting replaces the file."""
    path, found = progress.study.model_file(person), progress.model_of(person)
    if found and found != path:
        write_atomically(path, found.read_bytes())
    return path


def conditions_to_record(day: Day) -> list[str]:
    """Those that the day lacks. A further run on a finished day has them all."""
    return day.remaining or day.order


def aid_by_condition(progress: Progress, person: str, day: Day) -> dict[str, str]:
    """Each condition's aid, as `--aid-for` takes it. Raises WorkloadError."""
    design, participant = progress.design, progress.participant(person)
    aids: dict[str, str] = {}
    for condition in day.order or design.condition_names:
        kind = aids[condition] = design.aid_of(participant, condition)
        if kind in PARTNERED:
            aids[condition] += f":{_partners_block(progress, person, day.number, condition)}"
        elif kind == "adaptive" and not progress.needs_models:
            del aids[condition]
    return aids


def _partners_block(progress: Progress, person: str, day: int, condition: str) -> str:
    partner = progress.participant(person).partner
    copied = partner and progress.design.copied_condition(condition, progress.people[partner].group)
    if not (partner and copied):
        raise WorkloadError(f"{person} needs a partner for {condition}. Choose one in their panel.")
    for run in reversed(progress.runs.get(partner, [])):
        # The aid repeats a run's first block of the condition, so that one has to count.
        own = (counts for name, counts in progress.blocks_of(run) if name == copied.casefold())
        if run.day == day and next(own, False):
            return f"{run.folder}#{copied}"
    raise WorkloadError(
        f"The aid in {condition} copies {partner}, who has no block of {copied} on day {day} that "
        f"counts. Record {partner} first, or choose another partner."
    )


def run_settings(given: Settings, progress: Progress, person: str, day: Day) -> Settings:
    """Writes the built-in task's scenario. Raises WorkloadError."""
    design, study = progress.design, progress.study
    if progress.needs_models:
        own_model(progress, person)
    aids = aid_by_condition(progress, person, day)
    # Outside the planned blocks nobody gets aid, so that none spills into a control condition.
    between = "off" if design.conditions else design.aid_in(progress.participant(person).group, "")
    settings = replace(
        given,
        source=design.source,
        model=settled_model_file(progress, person) if progress.needs_models else None,
        no_model=not progress.needs_models,
        person=person,
        record=study.record_folder(person, day.number),
        baseline_seconds=design.baseline_seconds,
        aid=between,
    )
    if design.task == "markers":
        aid_for = tuple(f"{condition}={aid}" for condition, aid in aids.items())
        return replace(
            settings,
            markers=design.markers,
            trial_markers=tuple(design.ignore),
            aid_for=aid_for,
        )
    scenario = Scenario(
        seed=day.number,  # everyone meets the same events, which yoked aid relies on
        order=conditions_to_record(day) or design.condition_names,
        conditions={
            each.name: Condition(difficulty=each.difficulty, aid=aids.get(each.name))
            for each in design.conditions
        },
        block_seconds=design.block_seconds,
        practice_seconds=0 if day.remaining != day.order else design.practice_seconds,
        pause_seconds=design.pause_seconds,
        isa_every_seconds=design.isa_every_seconds,
        tlx=design.tlx,
    )
    path = study.root / ".scenario.toml"  # the run keeps a copy
    write_scenario(scenario, path)
    return replace(settings, task=str(path))
