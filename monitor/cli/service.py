"""`run` and `demo`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.settings.fields import FLAGS, Settings

_Command = Callable[..., None]
_SETTINGS_FILE = typer.Option(
    "--settings",
    "--config",
    metavar="FILE",
    help="A TOML file of settings. WORKLOAD_* variables override it, and flags override both.",
)
_NOT_IN_THE_DEMO = ("model", "timeout", "montage", "unit", "board", "stream", "salvage")


def with_settings(*names: str) -> Callable[[_Command], _Command]:
    """Give a command `--settings` and the flags of these settings.

    The command gets the result as its first argument. Its other parameters stay flags of its own.
    """

    def decorate(command: _Command) -> _Command:
        def with_flags(settings_file: Path | None, **arguments: Any) -> None:
            from monitor.settings import load_settings

            flags = {name: arguments.pop(name) for name in names}
            command(load_settings(settings_file, flags), **arguments)

        own = list(inspect.signature(command).parameters.values())[1:]
        parameters = [
            *own,
            _parameter("settings_file", Annotated[Path | None, _SETTINGS_FILE]),
            *(_parameter(name, _annotation(name)) for name in names),
        ]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        with_flags.__name__, with_flags.__doc__ = command.__name__, command.__doc__
        return with_flags

    return decorate


def _parameter(name: str, annotation: object) -> inspect.Parameter:
    # None tells a flag that was left out from one that repeats the default.
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _annotation(name: str) -> object:
    flag = FLAGS[name]
    kind, help_ = flag.metadata["kind"], flag.metadata["help"]
    spelling = name.replace("_", "-")
    if kind is bool:
        return Annotated[bool | None, typer.Option(f"--{spelling}/--no-{spelling}", help=help_)]
    if flag.default:
        help_ += f" Default: {flag.default}."
    option = typer.Option(f"--{spelling}", metavar=flag.metadata["metavar"], help=help_)
    return Annotated[list[str] | None if kind is tuple else str | None, option]


@with_settings(*FLAGS)
def run(settings: Settings) -> None:
    """Monitor a headset, and publish the workload over LSL, MQTT and a dashboard."""
    from monitor.interrupts import stop_on_signals

    with stop_on_signals():
        from monitor.service import serve

        serve(settings)


@with_settings(
    *(
        name
        for name in FLAGS
        if name not in _NOT_IN_THE_DEMO and not name.startswith(("cortex", "brainflow"))
    )
)
def demo(settings: Settings) -> None:
    """Try it with no hardware: a simulated headset, calibrated and monitored."""
    from monitor.interrupts import stop_on_signals

    with stop_on_signals():
        from monitor.demo import run_demo

        run_demo(settings)
