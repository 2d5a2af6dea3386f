"""The share of a core that `workload run` needs for an LSL stream of 64 channels at 2 kHz.

    python -m benchmarks.fast_stream [--seconds 20]

The EEG is simulated. One sender pushes 20 samples at a time, and one pushes each sample alone.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from calibration.simulation import Simulator
from tests.support.lsl import Outlet
from tests.support.service import Monitor, simulated_model

SFREQ = 2000
WARM_UP_SECONDS = 8


def send(outlet, samples, size, start):
    for first in range(0, samples.shape[1], size):
        time.sleep(max(0, start + outlet.n_sent / SFREQ - time.monotonic()))
        outlet.push(samples[:, first : first + size])


def percent_of_a_core(model, size, seconds):
    simulator = Simulator("cap64", SFREQ, seed=1)
    samples = simulator.generate((WARM_UP_SECONDS + seconds) * SFREQ, 0.5).astype(np.float32)
    warm_up, measured = np.hsplit(samples, [WARM_UP_SECONDS * SFREQ])
    flags = ("--model", model, "--http", "127.0.0.1:0", "--mqtt", "embedded", "--broker-port", 0)
    with (
        Outlet(simulator.ch_names, SFREQ) as outlet,
        Monitor("--source", outlet.spec, *flags) as run,
    ):
        run.says("Ctrl-C stops")
        process, start = psutil.Process(run.process.pid), time.monotonic()
        send(outlet, warm_up, size, start)
        process.cpu_percent()
        send(outlet, measured, size, start)
        percent = process.cpu_percent()
        run.next("ok")  # a monitor that gives no level would be cheap too
        run.stop()
    return percent


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=20)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as folder:
        model = simulated_model(Path(folder), "cap64")
        for size in (20, 1):
            percent = percent_of_a_core(model, size, seconds)
            print(f"64 channels at 2 kHz, in pushes of {size}: {percent:.1f}% of a core")


if __name__ == "__main__":
    main()
