"""From `make demo` in a fresh clone of the last commit to the first level.

It installs everything anew, so it needs the package index, and has a target of its own.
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

from benchmarks.release import export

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
        environment |= {"PIP_CACHE_DIR": cache, "UV_CACHE_DIR": cache}  # as on a new machine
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
    waited, cpu = first_level("HEAD")
    print(f"make demo to the first level: {waited:.0f} s, with {cpu:.0f} s of CPU")


if __name__ == "__main__":
    main()
