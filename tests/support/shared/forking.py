"""`workload` in a process forked from one that has done its imports: most of a start's cost.

Each fork imports this module before it has its environment, so nothing here may start LSL.
"""

import importlib
import multiprocessing
import os
import subprocess
import sys
from multiprocessing.connection import Connection

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "monitor.cli.live.service",
        "monitor.apps.calibrate",
        "monitor.mqtt.embedded",
        "monitor.outputs.mqtt",
        "monitor.service",
        "monitor.web.server",
        "monitor.apps.study.command",
        "calibration.analysis.writing",
        "calibration.training",
        "meegkit",
        "mne.channels",
        "tests.support.shared.frozen",
    ]
)


def _run(arguments, env, constants, out, err):
    os.environ.clear()
    os.environ.update(env)
    for number, connection in enumerate((out, err), 1):
        os.dup2(connection.fileno(), number)
        connection.close()
    sys.stdout, sys.stderr = (
        os.fdopen(1, "w", closefd=False),
        os.fdopen(2, "w", buffering=1, closefd=False),
    )
    sys.argv = ["workload", *arguments]
    for name, value in constants.items():
        module, _, constant = name.rpartition(".")
        assert hasattr(importlib.import_module(module), constant)
        setattr(sys.modules[module], constant, value)

    from monitor.cli import main

    main()


class Forked:
    """What the tests use of `subprocess.Popen`, with both outputs as text pipes."""

    def __init__(self, arguments, env, constants):
        (out, their_out), (err, their_err) = os.pipe(), os.pipe()
        with Connection(their_out) as sent_out, Connection(their_err) as sent_err:
            self._process = _FORKS.Process(
                target=_run, args=(arguments, env, constants, sent_out, sent_err)
            )
            self._process.start()
        self.pid = self._process.pid
        self.stdout, self.stderr = os.fdopen(out), os.fdopen(err)

    @property
    def returncode(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("workload", timeout)

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()
