"""Builds the `workload` command, and turns errors into messages and exit codes."""

import importlib
import os
import sys
from typing import Annotated, NoReturn

import typer

from models.errors import WorkloadError
from monitor.cli.help_pages import GroupedCommand
from monitor.cli.options import with_log
from monitor.cli.platforms import missing_library_advice, prepare_output, quiet_when_the_pipe_closes
from monitor.printing import printable

# Command name: its module in this package, which holds a function of the same name.
_COMMANDS = {
    "demo": "live.service",
    "checkup": "live.checkup",
    "calibrate": "live.calibrate",
    "run": "live.service",
    "experiment": "live.service",
    "study": "live.study",
    "participant": "live.study",
    "dashboard": "live.dashboard",
    "train": "offline.training",
    "tune": "offline.tuning",
    "score": "offline.scoring",
    "report": "offline.report",
    "review": "offline.review",
    "evaluate": "offline.training",
    "sweep": "offline.training",
    "inspect": "offline.inspection",
    "devices": "live.streams",
    "play": "live.streams",
    "manifest": "offline.manifests",
    "export": "offline.export",
}
_SCREEN = 1800  # characters
_QUICK = ("inspect", "devices", "manifest")  # these need no log file


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"workload {version('eeg-workload-monitor')}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
)


def _own_flags(version: Annotated[bool, _VERSION] = False) -> None:
    """Declares the flags that come before a command. Their callbacks do the work."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Real-time mental workload from EEG. Start with: workload demo",
        callback=_own_flags,
        context_settings={"help_option_names": ["-h", "--help"]},
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name, module in _COMMANDS.items():
        command = getattr(importlib.import_module(f"monitor.cli.{module}"), name)
        if name not in _QUICK:
            command = with_log(command)
        whole_summary = command.__doc__.splitlines()[0]  # by default it is cut to fit a line
        app.command(name, cls=GroupedCommand, short_help=whole_summary)(command)
    return app


def main() -> None:
    # The matrices are small: BLAS threads cost more than they give, and spin while idle.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    prepare_output()
    try:
        with quiet_when_the_pipe_closes():
            build_app()(prog_name="workload")
    except WorkloadError as error:
        _refuse(str(error))
    except (ImportError, OSError, RuntimeError) as error:
        if (advice := missing_library_advice(error)) is None:
            raise
        _refuse(advice)


def _refuse(message: str) -> NoReturn:
    if len(message) > _SCREEN:  # the cause stands first, and the mend last
        message = f"{message[: _SCREEN // 2]} … {message[-_SCREEN // 2 :]}"
    print(*map(printable, f"Error: {message}".split("\n")), sep="\n", file=sys.stderr)
    sys.exit(2)
