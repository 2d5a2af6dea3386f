"""The `workload` command.

Command modules import nothing slow at their top, and everything else
inside the command, so that `workload --help` answers at once.
"""

from monitor.cli.app import build_app, main

__all__ = ["build_app", "main"]
