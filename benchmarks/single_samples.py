"""The CPU that `workload run` spends on a 2 kHz LSL sender of single samples, beside the release's.

    python -m benchmarks.single_samples [--seconds 20] [--montage cap64]

Both monitors read the same outlet at the same time, each with a model that it trained itself.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil

from benchmarks import release
from calibration.simulation import Simulator
from tests.support.lsl import Outlet

SFREQ = 2000
WARM_UP_SECONDS = 8
TRAIN = """
import pathlib, sys
from tests.support.service import simulated_model
simulated_model(pathlib.Path(sys.argv[1]), sys.argv[2])
"""


def start_monitor(stack, name, tree, spec, montage):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    release.run(tree, "-c", TRAIN, folder, montage)
    flags = ["--source", spec, "--model", folder / "simulated.model", "--operator", name, "--json"]
    flags += ["--baseline-seconds", "4", "--broker-port", "0", "--http", "127.0.0.1:0"]
    printed = stack.enter_context((folder / "readings").open("w+"))
    process = release.start(
        tree, "-m", "monitor", "run", *flags, stdout=printed, stderr=subprocess.PIPE
    )
    stack.enter_context(process)
    stack.callback(process.terminate)
    if not any("Ctrl-C stops" in line for line in process.stderr):
        raise SystemExit(f"The {name}'s monitor did not start.")
    return psutil.Process(process.pid), folder / "readings"


def send(outlet, samples, start):
    for sample in samples.T:
        time.sleep(max(0, start + outlet.n_sent / SFREQ - time.monotonic()))
        outlet.push(sample[:, None], stamp_at_push=True)


def cpu_seconds(process):
    return sum(process.cpu_times()[:2])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--montage", default="cap64")
    arguments = parser.parse_args()
    simulator = Simulator(arguments.montage, SFREQ, seed=1)
    samples = simulator.generate((WARM_UP_SECONDS + arguments.seconds) * SFREQ, 0.5)
    warm_up, measured = np.hsplit(samples.astype(np.float32), [WARM_UP_SECONDS * SFREQ])
    with Outlet(simulator.ch_names, SFREQ) as outlet, ExitStack() as stack:
        monitors = {
            name: start_monitor(stack, name, tree, outlet.spec, arguments.montage)
            for name, tree in release.trees().items()
        }
        start = time.monotonic()
        send(outlet, warm_up, start)
        before = {name: cpu_seconds(process) for name, (process, _) in monitors.items()}
        send(outlet, measured, start)
        print("| code | CPU, % of a core | readings with a level |\n|---|---|---|")
        for name, (process, readings) in monitors.items():
            share = (cpu_seconds(process) - before[name]) / arguments.seconds
            n_levels = readings.read_text().count('"ok"')
            print(f"| {name} | {100 * share:.1f} | {n_levels} |")


if __name__ == "__main__":
    main()
