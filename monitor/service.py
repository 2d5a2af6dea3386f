"""`serve`: the monitor, run from a program of one's own."""

import threading
from collections.abc import Callable
from typing import Any

from models.errors import WorkloadError, check_type
from models.model import Model
from monitor.apps.run import make_service, run_monitor
from monitor.log_file import logging_to
from monitor.outputs.callback import Callback
from monitor.settings import Settings
from monitor.sources.base import Source


def serve(
    settings: Settings,
    model: Model | None = None,
    *,
    source: Source | None = None,
    stop: threading.Event | None = None,
    demo: bool = False,
    callback: Callable[[str, dict[str, Any]], object] | None = None,
) -> None:
    """Monitor until the duration is over, the source ends, a signal comes or `stop` is set.

    An error at the start raises WorkloadError. Later faults are published as events.
    With `settings.record`, a stream that the model cannot read is recorded all the same, and
    the error is raised at the end. So is one for anything that could not be recorded.

    Parameters
    ----------
    settings : Settings
        As the flags of `workload run` give them.
    model : Model, optional
        Stands in for `settings.model`.
    source : Source, optional
        Stands in for `settings.source`.
    stop : threading.Event, optional
        Set it from another thread to end the run.
    demo : bool
        Behave as `workload demo`: open the dashboard, with its controls, a trial calibration
        and the multitask.
    callback : callable, optional
        Called as `callback(kind, message)` with each "reading" and "state", in order and with
        the fields that MQTT has. It runs on a thread of its own, so it holds nothing up. If it
        raises, that is published as a fault, and it still gets the next message.
    """
    check_type("settings", settings, Settings, 'Settings(source="lsl", model="me.model")')
    check_type("model", model, Model | None, 'load_model("me.model")')
    check_type("stop", stop, threading.Event | None, "threading.Event()")
    if source is not None and not all(hasattr(source, each) for each in ("open", "read", "close")):
        raise WorkloadError(
            'source needs the methods open, read and close. Name one as Settings(source="lsl").'
        )
    if callback is not None and not callable(callback):
        raise WorkloadError("callback takes a function, such as lambda kind, message: print(kind).")
    with logging_to(settings.log):
        service = make_service(settings, model, source, stop)
        if callback:
            service.publishing.add_in_background(
                "callback", Callback(callback), ("reading", "state")
            )
        if demo:
            from monitor.apps.demo import show_demo

            show_demo(service)
        else:
            run_monitor(service)
