"""`workload run` on a live LSL stream of simulated EEG: latency, CPU and memory.

    python benchmarks/live.py [--seconds 120]

Latency runs from just before a window's last sample is pushed to LSL until an MQTT subscriber has
the reading. The dashboard is on, with no browser open. Needs Mosquitto.
Last, it times `workload demo` from its start to its first level.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import psutil

from calibration.simulation import Simulator
from monitor.apps.demo import BASELINE_SECONDS
from tests.support.lsl import Outlet
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.service import Monitor, simulated_model
from tests.support.waiting import free_port

# Montage, samples a second, and samples a push.
STREAMS = (("epoc", 128, 4), ("cap64", 2000, 20))
WARM_UP_SECONDS = 10


def measure(model, montage, sfreq, size, seconds, broker):
    simulator = Simulator(montage, sfreq, seed=1)
    samples = simulator.generate((WARM_UP_SECONDS + seconds) * sfreq, 0.5).astype(np.float32)
    mqtt, port = (broker.url, broker.port) if broker else ("embedded", free_port())
    flags = ("--model", model, "--http", "127.0.0.1:0", "--mqtt", mqtt, "--broker-port", port)
    with (
        Outlet(simulator.ch_names, sfreq) as outlet,
        Monitor("--source", outlet.spec, *flags) as run,
    ):
        run.says("Ctrl-C stops")
        process, pushed_at, client = psutil.Process(run.process.pid), [], None
        start = time.monotonic()
        for first in range(0, samples.shape[1], size):
            time.sleep(max(0, start + first / sfreq - time.monotonic()))
            pushed_at.append(time.time())
            outlet.push(samples[:, first : first + size])
            if first == WARM_UP_SECONDS // 2 * sfreq:
                client = Subscriber(port, "workload/+/reading")
            elif first == WARM_UP_SECONDS * sfreq:
                process.cpu_percent()
        cpu, memory = process.cpu_percent(), process.memory_info().rss / 2**20
        client.close()
        run.stop()
    latencies = [
        1000 * (one.at - pushed_at[(round(one.message["elapsed"] * sfreq) - 1) // size])
        for one in client.received
        if one.message["status"] == "ok" and one.message["elapsed"] > WARM_UP_SECONDS
    ]
    return len(latencies), *np.percentile(latencies, (50, 99)), cpu, memory


def seconds_to_the_demos_first_level(source):
    flags = ("--source", source, "--baseline-seconds", BASELINE_SECONDS)
    started = time.monotonic()
    with Monitor(*flags, "--mqtt", "embedded", "--http", "127.0.0.1:0", command="demo") as demo:
        demo.next("ok")
        return time.monotonic() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=120, help="for each of the four rows")
    seconds = parser.parse_args().seconds
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        sys.exit("Install Mosquitto first.")
    print("| stream | broker | readings | median ms | p99 ms | CPU, % of a core | memory MB |")
    print("|---|---|---|---|---|---|---|")
    for montage, sfreq, size in STREAMS:
        with tempfile.TemporaryDirectory() as folder, Mosquitto(program, folder) as outside:
            model = simulated_model(Path(folder), montage)
            for name, broker in (("Mosquitto", outside), ("embedded", None)):
                figures = measure(model, montage, sfreq, size, seconds, broker)
                cells = "{} | {:.1f} | {:.1f} | {:.1f} | {:.0f}".format(*figures)
                print(f"| {montage}, {sfreq} Hz | {name} | {cells} |", flush=True)
    for source in ("sim:epoc", "sim:cap64"):
        print(f"demo, {source}: first level after {seconds_to_the_demos_first_level(source):.1f} s")


if __name__ == "__main__":
    main()
