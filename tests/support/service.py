"""The real `workload` command in a process of its own, and a headset to feed it."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
import urllib.error
import urllib.request

import pytest

from calibration.manifest import read_manifest
from calibration.simulation import Simulator, write_simulated_calibration
from models.channels import EPOC_CHANNELS
from models.model_file import save_model
from tests.support.commands import run_workload
from tests.support.lsl import Outlet, unique_name
from tests.support.shared.forking import Forked
from tests.support.waiting import wait_for

WORKLOAD = (sys.executable, "-m", "monitor")
FAST = "sim:epoc?speed=5"


def environment(**extra):
    """Ours, without settings of the developer's own or a screen to open a browser on."""
    unwanted = ("WORKLOAD_", "DISPLAY", "WAYLAND_DISPLAY")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(unwanted)}
    return kept | {"SSH_CONNECTION": "test"} | extra


def workload(*arguments):
    """The standard output of a command that must succeed, run in this process."""
    done = run_workload(*arguments)
    assert done.status == 0, done.err
    return done.out


def monitor_arguments(*flags, command="run", operator=None):
    """`run` or `demo` with --json, on no port but those asked for. Later flags win."""
    usual = ("--operator", operator or unique_name("op"), "--json", "--baseline-seconds", 4)
    closed = ("--mqtt", "off", "--http", "off", "--broker-port", 0)
    return [command, *usual, *closed, *flags]


def refusal(*flags, **how):
    """The one error that ends `run` or `demo` at its start, in this process."""
    done = run_workload(*monitor_arguments("--duration", 5, *flags, **how))
    assert (done.status, done.out) == (2, ""), done.err
    assert done.err.count("Error:") == 1
    return done.err


def simulated_model(folder, montage="epoc"):
    """The file of a newly trained model, for the benchmarks. Tests have the `model` fixture."""
    from calibration.training import train

    manifest = read_manifest(write_simulated_calibration(folder, montage))
    save_model(train(manifest, validate=False), folder / "simulated.model")
    return folder / "simulated.model"


def score(*arguments):
    return [json.loads(line) for line in workload("score", *arguments, "--json").splitlines()]


def assert_same_readings(live, offline, countdown=True):
    """Equal but for what only a live run has: its clock, its numbering and `no_signal`.

    A baseline that `score` was told of is read beforehand, and so has no `countdown`.
    """
    live_only = {"operator", "seq", "time"} | (set() if countdown else {"baseline_remaining"})
    live = [reading for reading in live if reading["status"] != "no_signal"]
    assert len(live) == len(offline)
    for one, other in zip(live, offline, strict=True):
        for field in one.keys() - live_only:
            assert one[field] == pytest.approx(other[field], abs=1e-6), (field, one, other)


class Process:
    """Keeps each line that a program prints.

    In a test, `workload` is forked with its imports done. `cold` starts it as a user does.
    `timeouts` maps the names of module constants to other values, for a forked one.
    """

    def __init__(self, command, env=None, stdout=subprocess.PIPE, cold=False, timeouts=None):
        command, env = [str(word) for word in command], environment(**(env or {}))
        may_fork = "PYTEST_CURRENT_TEST" in env and stdout == subprocess.PIPE and not cold
        if may_fork and tuple(command[: len(WORKLOAD)]) == WORKLOAD:
            self.process = Forked(command[len(WORKLOAD) :], env, timeouts or {})
        else:
            assert not timeouts
            pipes = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": subprocess.PIPE}
            self.process = subprocess.Popen(command, text=True, env=env, **pipes)
        self.lines, self._error_lines = [], []
        pipes = ((self.process.stdout, self.lines), (self.process.stderr, self._error_lines))
        self._readers = [
            threading.Thread(target=lines.extend, args=(pipe,), daemon=True)
            for pipe, lines in pipes
            if pipe
        ]
        for reader in self._readers:
            reader.start()

    @property
    def errors(self):
        return "".join(self._error_lines)

    def until(self, condition, what):
        def met():
            ended = not self._readers[-1].is_alive()
            value = condition()
            assert value or not ended, f"It ended before {what}:\n{self.errors}"
            return value

        return wait_for(met, lambda: f"{what}\n{self.errors}{self.lines[-2:]}", timeout=60)

    def says(self, pattern):
        return self.until(lambda: re.search(pattern, self.errors + "".join(self.lines)), pattern)

    def finish(self, timeout=90):
        """The exit status."""
        self.process.wait(timeout)
        for reader in self._readers:
            reader.join()
        assert "Traceback" not in self.errors, self.errors
        return self.process.returncode

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.finish(30)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()


class Monitor(Process):
    """`monitor_arguments` in a process of its own."""

    def __init__(self, *flags, command="run", operator=None, **how):
        self.operator = operator or unique_name("op")
        self._parsed = []
        arguments = monitor_arguments(*flags, command=command, operator=self.operator)
        super().__init__([*WORKLOAD, *arguments], **how)

    def readings(self, status=None, after=0):
        self._parsed += map(json.loads, self.lines[len(self._parsed) :])
        return [reading for reading in self._parsed[after:] if status in (None, reading["status"])]

    def next(self, status, count=1, where=lambda reading: True):
        """Wait for new readings of this status, and give the last."""
        seen = len(self.lines)

        def enough():
            return [one for one in self.readings(status, seen) if where(one)][count - 1 : count]

        return self.until(enough, f"{count} {status} readings")[0]

    @property
    def url(self):
        return self.says(r"Dashboard +(http://\S+?)/?\s")[1]

    def get(self, path, headers=None):
        request = urllib.request.Request(self.url + path, headers=headers or {})
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(request, timeout=20) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def metric(self, name):
        return float(re.search(rf"(?m)^{re.escape(name)} (\S+)$", self.get("/metrics")[1])[1])


class Headset:
    """Simulated EEG on a real LSL outlet, until closed. Set its attributes to make it misbehave."""

    def __init__(self, name=None, sfreq=128.0, labels=EPOC_CHANNELS, speed=1.0):
        self.outlet = Outlet(labels, sfreq, name=name)
        self.name, self.spec = self.outlet.name, self.outlet.spec
        self.load = 0.0
        self.stalled = False
        self.spoil = lambda samples: None  # changes the samples in place
        self._simulator = Simulator("epoc", sfreq, seed=3)
        self._rows = [EPOC_CHANNELS.index(label) for label in labels]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._send, args=(speed,), daemon=True)
        self._thread.start()

    def _send(self, speed):
        batch = max(1, speed // 2)  # about 32 pushes a second at most
        due, size = time.monotonic(), round(self.outlet.sfreq / 16 * batch)
        while not self._closing.wait(due - time.monotonic()):
            due += batch / 16 / speed
            samples = self._simulator.generate(size, self.load)[self._rows]
            self.spoil(samples)
            if self.stalled:
                self.outlet.skip(size)
            else:
                self.outlet.push(samples)

    def close(self):
        self._closing.set()
        self._thread.join()
        self.outlet.close()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()
