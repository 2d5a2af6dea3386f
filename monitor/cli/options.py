"""How a flag is declared, and the flags that several commands share."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import calibration
from models.files import expanded
from monitor.interrupts import stop_on_signals
from monitor.log_file import logging_to
from monitor.settings.fields import FLAGS, Group, Settings

Command = Callable[..., None]
Read: TypeAlias = "calibration.ReadOptions"  # in quotes, since looking it up loads NumPy
_READING = [name for name, flag in FLAGS.items() if flag.metadata["group"] is Group.READING]
READ_FLAGS = (*_READING, "markers")


def option(group: Group, metavar: str | None, help_: str, *spellings: str, **rules: Any) -> Any:
    """A flag that takes a value, which help shows as `metavar`. `rules` go to `typer.Option`."""
    return typer.Option(*spellings, metavar=metavar, help=help_, rich_help_panel=group, **rules)


def switch(group: Group, spelling: str, help_: str) -> Any:
    """A flag that takes no value."""
    return typer.Option(spelling, help=help_, rich_help_panel=group)


Json = Annotated[bool, switch(Group.OUTPUT, "--json", "Print JSON, and nothing else, on stdout.")]
LslScope = Annotated[
    str, option(Group.SOURCE, "SCOPE", "How far LSL reaches: machine, link or site.")
]
Jobs = Annotated[
    int, option(Group.COMPUTING, "N", "Processes to use; 0 is one for each core.", min=0)
]
Dask = Annotated[
    str | None, option(Group.COMPUTING, "ADDRESS", "Run on Dask: local, or a scheduler's address.")
]
NoModel = Annotated[
    bool, switch(Group.MONITORING, "--no-model", "Give only the standard measures.")
]
PolicyFile = Annotated[
    Path | None, option(Group.MONITORING, "FILE", "Replay this settings file's automation policy.")
]
Ignore = Annotated[
    list[str] | None, option(Group.LEVELS, "MARKER", "Markers that neither start nor end a block.")
]
_SETTINGS_HELP = (
    "A TOML file of settings. WORKLOAD_* variables override it, and flags override both."
)
_SettingsFile = Annotated[
    Path | None, option(Group.GENERAL, "FILE", _SETTINGS_HELP, "--settings", "--config")
]


def with_read_options(*, without: Sequence[str] = ()) -> Callable[[Command], Command]:
    """Give a command the flags for reading files. It gets `ReadOptions` as its first argument."""
    flags = [_read_flag(name) for name in READ_FLAGS if name not in without]
    return _with_flags(flags, lambda **given: calibration.ReadOptions(**given))


def with_settings(*names: str) -> Callable[[Command], Command]:
    """Give a command `--settings` and these settings' flags. Its first argument gets `Settings`.

    Ctrl-C or a stop request ends such a command quietly.
    """

    def gather(settings_file: Path | None, **flags: Any) -> object:
        from monitor.settings import load_settings

        return load_settings(settings_file, flags)

    def logged(command: Command) -> Command:
        @functools.wraps(command)
        def run(settings: Settings, **own: Any) -> None:
            with logging_to(settings.log), stop_on_signals():
                command(settings, **own)

        return run

    flags = map(_setting_flag, dict.fromkeys([*names, "log"]))
    with_flags = _with_flags([_parameter("settings_file", _SettingsFile), *flags], gather)
    return lambda command: with_flags(logged(command))


def with_log(command: Command) -> Command:
    """Give a command `--log`, unless it has the flag from its settings."""
    own = inspect.signature(command).parameters
    if "log" in own:
        return command

    def run(log: str | None, **arguments: Any) -> None:
        with logging_to(expanded(log) if log else None):
            command(**arguments)

    return _declared(run, command, [*own.values(), _setting_flag("log")])


def _declared(run: Command, like: Command, parameters: list[inspect.Parameter]) -> Command:
    """`run`, with the name and help of `like` and with these flags."""
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    run.__name__, run.__doc__ = like.__name__, like.__doc__
    return run


def _with_flags(
    shared: Sequence[inspect.Parameter], gather: Callable[..., object]
) -> Callable[[Command], Command]:
    """The command's first parameter is gathered from `shared`. The others stay flags of its own."""

    def decorate(command: Command) -> Command:
        def with_flags(**arguments: Any) -> None:
            gathered = gather(**{each.name: arguments.pop(each.name) for each in shared})
            command(gathered, **arguments)

        own = list(inspect.signature(command).parameters.values())[1:]
        return _declared(with_flags, command, [*own, *shared])

    return decorate


def _parameter(name: str, annotation: object, default: object = None) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _read_flag(name: str) -> inspect.Parameter:
    if name == "markers":  # the setting of this name is a live stream, and has its own help
        help_ = "Take an XDF file's markers from these streams only."
        return _parameter(name, Annotated[str | None, option(Group.READING, "STREAM", help_)])
    facts = FLAGS[name].metadata
    flag = option(Group.READING, facts["metavar"] or None, facts["help"], f"--{name}")
    kind = facts["kind"] | None
    return _parameter(name, Annotated[kind, flag], FLAGS[name].default)


def _setting_flag(name: str) -> inspect.Parameter:
    """The default is None, so that a flag that is left out does not override the settings file."""
    facts, default, spelling = FLAGS[name].metadata, FLAGS[name].default, name.replace("_", "-")
    if facts["kind"] is bool:
        opposite = "" if name.startswith("no_") else f"/--no-{spelling}"
        flag = switch(facts["group"], f"--{spelling}{opposite}", facts["help"])
        return _parameter(name, Annotated[bool | None, flag])
    help_ = f"{facts['help']}  [default: {default}]" if default else facts["help"]
    flag = option(facts["group"], facts["metavar"], help_, f"--{spelling}")
    kind = list[str] | None if facts["kind"] is tuple else str | None
    return _parameter(name, Annotated[kind, flag])
