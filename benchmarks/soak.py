"""A day of simulated EEG at full speed through the whole service, with every output on.

    python benchmarks/soak.py [--hours 24]

It fails if a reading is lost, or if memory grows by more than 10% after the first tenth of the
run. The recording needs 30 MB of temporary space for each hour.
"""

import argparse
import json
import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import paho.mqtt.client as paho
import psutil

from calibration.simulation import Simulator
from monitor import lsl
from monitor.sources.base import Chunk, SourceEnded, StreamInfo
from monitor.sources.simulated import scheduled_load
from tests.support.lsl import open_inlet, unique_name
from tests.support.waiting import free_port, wait_for

SFREQ = 128
LEAD_SECONDS = 20  # how far the source may run ahead of the MQTT subscriber
LOOP_SECONDS = 600


class FullSpeedSource:
    """As fast as the subscriber gets the readings, with a spell of bad electrodes in each loop."""

    def __init__(self, seconds, credit):
        simulator = Simulator("epoc", SFREQ, seed=1)
        self._loop = [simulator.generate(SFREQ, scheduled_load(n)) for n in range(LOOP_SECONDS)]
        for second in range(300, 330):
            self._loop[second][: 2 if second < 315 else 6] = np.nan
        self._info = StreamInfo("Simulated soak", simulator.ch_names, SFREQ, replay=True)
        self._seconds, self._credit, self._sent = seconds, credit, 0
        self._start = lsl.clock()

    def open(self):
        return self._info

    def read(self, timeout):
        if self._sent == self._seconds:
            raise SourceEnded
        self._credit.acquire()
        second, self._sent = self._sent, self._sent + 1
        times = self._start + second + np.arange(SFREQ) / SFREQ
        return Chunk(self._loop[second % LOOP_SECONDS], times)

    def close(self):
        pass


def monitor(folder, operator, port, seconds, credit):
    from monitor.service import serve
    from monitor.settings import Settings

    for stream, name in ((sys.stdout, "stdout"), (sys.stderr, "stderr")):
        os.dup2(os.open(folder / name, os.O_WRONLY | os.O_CREAT), stream.fileno())
    settings = Settings(
        model=folder / "simulated.model",
        operator=operator,
        broker_port=port,
        http="127.0.0.1:0",
        json=True,
        record=folder / "recording",
    )
    serve(settings, source=FullSpeedSource(seconds, credit))


def count_from_signal(path):
    with path.open() as lines:
        return sum(json.loads(line)["status"] != "no_signal" for line in lines)


def soak(folder, seconds):
    # Here, so that the monitor's process is not made larger by the training code.
    from tests.support.service import simulated_model

    simulated_model(folder)
    operator, port = unique_name("soak"), free_port()
    context = multiprocessing.get_context("spawn")
    credit = context.Semaphore(0)
    child = context.Process(target=monitor, args=(folder, operator, port, seconds, credit))
    child.daemon = True
    child.start()
    inlet = open_inlet(f"Workload-{operator}", timeout=60)
    counts = {"MQTT": 0, "LSL": 0}

    def on_message(client, userdata, message):
        reading = json.loads(message.payload)
        if reading["status"] == "no_signal":
            return
        counts["MQTT"] += 1
        if reading["elapsed"].is_integer():
            credit.release()

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = on_message
    client.on_subscribe = lambda *answer: [credit.release() for _ in range(LEAD_SECONDS)]
    client.connect("127.0.0.1", port)
    client.subscribe(f"workload/{operator}/reading")
    client.loop_start()

    expected, process, memory, started = 2 * seconds - 3, psutil.Process(child.pid), [], time.time()
    while (done := counts["MQTT"]) < expected and child.is_alive():
        memory.append((done / expected, process.memory_info().rss / 2**20))
        print(f"\r{done / 7200:5.1f} h  {memory[-1][1]:.0f} MB", end="", file=sys.stderr)
        until = time.time() + 1
        while time.time() < until and counts["MQTT"] < expected:
            counts["LSL"] += len(pull(inlet))
        wait_for(lambda done=done: counts["MQTT"] > done, "more readings")
    took = time.time() - started
    while last := pull(inlet):
        counts["LSL"] += len(last)
    child.join(60)
    client.loop_stop()
    counts["stdout"] = count_from_signal(folder / "stdout")
    counts["recording"] = count_from_signal(folder / "recording" / "readings.jsonl")

    warm = [megabytes for share, megabytes in memory if share >= 0.1]
    growth = max(warm) / warm[0] - 1
    print(
        f"\n{seconds / 3600:g} h of signal in {took:.0f} s ({seconds / took:.0f} times real time)"
    )
    print(f"memory: {warm[0]:.1f} MB after warm-up, at most {max(warm):.1f} MB ({growth:+.1%})")
    print(f"readings: {expected} due;", ", ".join(f"{n} on {name}" for name, n in counts.items()))
    return child.exitcode == 0 and growth <= 0.1 and set(counts.values()) == {expected}


def pull(inlet):
    """Samples made from the signal: `no_signal` ones have a quality of 0."""
    try:
        return [sample for sample in inlet.pull_chunk(timeout=0.02)[0] if sample[2]]
    except lsl.library().util.LostError:
        return []


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24)
    seconds = round(parser.parse_args().hours * 3600)
    with tempfile.TemporaryDirectory() as folder:
        passed = soak(Path(folder), seconds)
    sys.exit(0 if passed else "FAILED")
