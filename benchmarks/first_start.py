"""From `make demo` in a fresh clone to the first level, for the last commit and the first release.

It installs everything twice, so it needs the package index, and has a target of its own.
Name `release` or `checkout` to time only that one.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.release import FIRST_RELEASE, export

COMMITS = {"release": FIRST_RELEASE, "checkout": "HEAD"}
DEMO = "ARGS=--json --http 127.0.0.1:0 --broker-port 0 --duration 20"


def cpu_seconds(root: psutil.Process) -> float:
    """Of a process and all that it has started, running or ended."""
    times = []
    for process in (root, *root.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            times.append(process.cpu_times())
    return sum(t.user + t.system + t.children_user + t.children_system for t in times)


def first_level(commit: str) -> tuple[float, float]:
    """The seconds of waiting, and of CPU."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": "", "MAKEFLAGS": ""}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
        environment["PIP_CACHE_DIR"] = cache  # or the first install would download for the second
        export(commit, Path(folder))
        began = time.perf_counter()
        command = ["make", "--silent", "demo", DEMO]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as make:
            said = []
            for line in make.stdout:
                if line.startswith("{") and json.loads(line)["level"]:
                    taken = time.perf_counter() - began, cpu_seconds(psutil.Process(make.pid))
                    make.stdout.close()  # which ends the demo
                    return taken
                said.append(line)
    sys.exit(f"The demo of {commit} gave no level:\n{''.join(said)}")


def main() -> None:
    waits = {}
    for name in sys.argv[1:] or COMMITS:
        waits[name], cpu = first_level(COMMITS[name])
        print(f"make demo to the first level, {name}: {waits[name]:.0f} s, with {cpu:.0f} s of CPU")
    if len(waits) == len(COMMITS):
        print(
            f"The checkout takes {waits['checkout'] / waits['release']:.0%} of the release's time."
        )


if __name__ == "__main__":
    main()
