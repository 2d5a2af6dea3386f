"""`run`, `demo` and `experiment`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from monitor.cli.options import option, with_settings
from monitor.cli.platforms import reserve_stdout
from monitor.settings.fields import FLAGS, HANDOVER_FLAGS, Group, Settings

_NOT_IN_THE_DEMO = (
    "model",
    "no_model",
    "timeout",
    "montage",
    "unit",
    "board",
    "stream",
    "salvage",
    *HANDOVER_FLAGS,
)


@with_settings(*FLAGS)
def run(settings: Settings) -> None:
    """Monitor a headset, and publish the workload over LSL, MQTT and a dashboard."""
    from monitor.apps.run import make_service, run_monitor

    with reserve_stdout() if settings.json else nullcontext():
        run_monitor(make_service(settings))


@with_settings(
    *(
        name
        for name in FLAGS
        if name not in _NOT_IN_THE_DEMO and not name.startswith(("cortex", "brainflow"))
    )
)
def demo(settings: Settings) -> None:
    """Try it with no hardware: a simulated headset, calibrated and monitored."""
    from monitor.apps.demo import run_demo

    with reserve_stdout() if settings.json else nullcontext():
        run_demo(settings)


@with_settings(*(name for name in FLAGS if name not in ("record", *HANDOVER_FLAGS)))
def experiment(
    settings: Settings,
    out: Annotated[Path, option(Group.OUTPUT, "DIR", "The folder for the recording and report.")],
) -> None:
    """Run the multitask with and without adaptive aid, and report on its blocks."""
    from monitor.apps.experiment import run_experiment

    run_experiment(settings, out)
