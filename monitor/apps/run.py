"""`workload run`, and the parts that other apps put their own monitor together from."""

import threading
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from models.errors import WorkloadError
from models.model import Model
from models.model_file import load_model
from monitor import lsl
from monitor.engine.people import ModelFolder
from monitor.outputs.terminal import say
from monitor.runtime.service import Service
from monitor.settings import Settings
from monitor.sources import choose, make_source
from monitor.sources.base import Source
from monitor.web.browser import open_if_screen

if TYPE_CHECKING:
    from monitor.tasks.multitask.task_run import TaskRun


def make_service(
    settings: Settings,
    model: Model | None = None,
    source: Source | None = None,
    stop: threading.Event | None = None,
) -> Service:
    """A monitor that has not started. `model` and `source` stand in for the settings' own."""
    lsl.set_scope(settings.lsl_scope)
    if model is not None and settings.no_model:
        raise WorkloadError("A model was given, and no_model is set. Leave one of them out.")
    if model is None and settings.model:
        model = load_model(settings.model)
    elif model is None and settings.models and settings.person and not settings.no_model:
        first = ModelFolder(settings.models, may_name=True).person(settings.person)
        model, settings = first.model, replace(settings, person=first.id)
    if not (model or settings.no_model or settings.models):
        raise WorkloadError(
            "Give --model FILE. `workload calibrate` makes one. Or give --no-model, for the "
            "measures and a recording with no level."
        )
    if source is None:
        if settings.source is None:
            raise WorkloadError("Give --source, such as lsl. `workload devices` lists them.")
        options = settings.source_options()
        source = make_source(choose(settings.source, options), options)
    return Service(settings, model, source, stop or threading.Event())


def run_monitor(service: Service) -> None:
    """Monitor as `workload run` does, with the multitask if the settings ask for it."""
    settings = service.settings
    if settings.task:
        show_task(service, add_task(service))
    service.run()
    if not settings.record:
        with suppress(OSError):  # the terminal or the pipe may be what ended the run
            advice = "--record DIR keeps the EEG, markers and readings."
            say(f"Nothing was saved. {advice}", stderr=settings.json)


def add_task(service: Service, *, demo: bool = False) -> "TaskRun":
    """Run the multitask inside this monitor. The caller serves its page."""
    from calibration.experiment.multitask.scenario import write_scenario
    from calibration.experiment.multitask.yoking import with_partners_events
    from calibration.recording.provenance import SCENARIO_NAME
    from monitor.tasks.multitask.setup import prepare_task

    state, submit = service.publishing.task_state, service.commands.submit
    task, service.settings = prepare_task(
        service.settings, service.model, service.source, submit, state, service.stop, demo
    )
    task.scenario = with_partners_events(task.scenario, service.plan)
    service.publishing.further["task"] = task.monitor
    service.on_ending.append(task.stop)
    if service.settings.task:
        service.on_recording.append(lambda at: write_scenario(task.scenario, at / SCENARIO_NAME))
    return task


def show_task(service: Service, task: "TaskRun") -> None:
    """Serve the multitask at /task, and open it if the settings asked for it."""
    from monitor.web.tasks.multitask import MultitaskPages

    publishing = service.publishing
    if service.settings.task and service.settings.http == "off":
        raise WorkloadError("The task is a web page, so --http cannot be off. Give HOST:PORT.")
    publishing.routes += MultitaskPages(task).routes()
    publishing.pages["Task"] = "/task"
    if service.settings.task:
        service.on_started.append(lambda: open_if_screen(publishing.addresses["Task"]))
