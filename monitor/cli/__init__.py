"""The `workload` command.

Command modules import only typer and the standard library at their top, and everything else
inside the command, so that `workload --help` answers at once.
"""

import atexit
import gc
import importlib
import io
import os
import sys

import typer

from models.errors import WorkloadError
from monitor.printing import printable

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
        app.command(name)(getattr(importlib.import_module(f"{__name__}.{module}"), name))
    return app


def main() -> None:
    # The matrices are small: BLAS threads cost more than they give, and spin while idle.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # By default the collector walks the libraries' objects again and again as they load.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)  # and once more at exit
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows pipe cannot encode every name
    try:
        build_app()(prog_name="workload")
    except WorkloadError as error:
        lines = map(printable, f"Error: {error}".split("\n"))
        print(*lines, sep="\n", file=sys.stderr)
        sys.exit(2)
