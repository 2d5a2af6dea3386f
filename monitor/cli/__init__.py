"""The `workload` command.

Command modules import only typer and the standard library at their top, and everything else
inside the command, so that `workload --help` answers at once.
"""

import importlib
import os
import sys
from importlib.util import find_spec

import typer

from models.errors import WorkloadError

# Command name: its module in this package, which holds a function of the same name.
_COMMANDS = {
    "demo": "service",
    "calibrate": "web",
    "run": "service",
    "dashboard": "web",
    "train": "training",
    "score": "scoring",
    "evaluate": "training",
    "sweep": "training",
    "inspect": "inspection",
    "devices": "streams",
    "play": "streams",
    "manifest": "manifests",
}


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Real-time mental workload from EEG. Start with: workload demo",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name, module in _COMMANDS.items():
        if find_spec(f"{__name__}.{module}"):
            app.command(name)(getattr(importlib.import_module(f"{__name__}.{module}"), name))
    app.callback()(lambda: None)
    return app


def main() -> None:
    # The matrices are small: BLAS threads cost more than they give, and spin while idle.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        build_app()(prog_name="workload")
    except WorkloadError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
