"""How a run's settings become an experiment with the multitask."""

import threading
from collections.abc import Callable
from dataclasses import replace

from calibration.experiment.multitask.scenario import load_scenario
from models.model import Model
from models.pipeline import DEFAULT_BASELINE_SECONDS
from monitor.messages import MIN_BASELINE_SECONDS
from monitor.outputs.task_state import TaskState
from monitor.settings import Settings
from monitor.sources.base import Source
from monitor.sources.simulated import SimulatedSource
from monitor.tasks.multitask.monitor_state import MonitorState
from monitor.tasks.multitask.task_log import TaskLog
from monitor.tasks.multitask.task_run import TaskRun

_LAST_VIEW_SECONDS = 1.0  # for the page to hear that it is done


def prepare_task(
    settings: Settings,
    model: Model | None,
    source: Source,
    submit: Callable[[bytes], None],
    state: TaskState,
    stop: threading.Event,
    demo: bool,
) -> tuple[TaskRun, Settings]:
    """The task, and the settings for the monitor. Except in the demo, its end sets `stop`."""
    scenario = load_scenario(settings.task or "demo")
    rest = (
        DEFAULT_BASELINE_SECONDS if settings.baseline_seconds is None else settings.baseline_seconds
    )
    run = TaskRun(
        scenario,
        TaskLog(submit),
        MonitorState(state.current),
        rest_seconds=rest and max(rest, MIN_BASELINE_SECONDS),
        takes_baseline=model is not None and model.needs_baseline,
        simulated=source if isinstance(source, SimulatedSource) else None,
        demo=demo,
        on_finished=(lambda: None) if demo else threading.Timer(_LAST_VIEW_SECONDS, stop.set).start,
    )
    aids = scenario.aid_rules + settings.aid_for
    # At the start the person reads and practises. The task asks for the baseline when they rest.
    first_baseline = settings.baseline_seconds if demo else 0.0
    return run, replace(settings, aid_for=aids, baseline_seconds=first_baseline)
