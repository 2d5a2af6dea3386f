"""From a participant's plan for a day to the settings of `workload run`."""

from dataclasses import replace
from pathlib import Path

from calibration.experiment.multitask.scenario import Condition, Scenario, write_scenario
from models.errors import WorkloadError
from models.files import write_atomically
from models.model import Model
from models.model_file import load_model
from monitor.apps.study.partners import days_aid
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


def plan_run(
    given: Settings, progress: Progress, person: str, day: Day
) -> tuple[Settings, list[str]]:
    """The run's settings and its conditions in order. Raises WorkloadError.

    It writes the built-in task's scenario.
    """
    design, study = progress.design, progress.study
    if progress.needs_models:
        own_model(progress, person)
    aid = days_aid(progress, person, day)
    aids, order = aid.by_condition, [name for name in day.to_record if name not in aid.postponed]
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
        conditions=tuple(design.condition_names),
        aid=between,
        aid_seed=given.aid_seed + study.aid_seed(person, day.number),
    )
    if design.task == "markers":
        aid_for, ignored = tuple(map("=".join, aids.items())), tuple(design.ignore)
        settings = replace(settings, markers=design.markers, trial_markers=ignored, aid_for=aid_for)
        return settings, order
    has_practised = any(block.is_usable for block in day.blocks)
    scenario = Scenario(
        seed=day.number,  # everyone meets the same events, which yoked aid relies on
        order=order or [name for name in design.condition_names if name not in aid.postponed],
        conditions={
            each.name: Condition(difficulty=each.difficulty, aid=aids.get(each.name))
            for each in design.conditions
        },
        block_seconds=design.block_seconds,
        practice_seconds=0 if has_practised else design.practice_seconds,
        pause_seconds=design.pause_seconds,
        isa_every_seconds=design.isa_every_seconds,
        tlx=design.tlx,
    )
    path = study.root / ".scenario.toml"  # the run keeps a copy
    write_scenario(scenario, path)
    return replace(settings, task=str(path)), scenario.order
