"""How many operators one dashboard follows: python -m benchmarks.dashboard_load

Simulated publishers, each on its own connection, send a reading, a 14-channel signal report and
the measures twice a second through a real Mosquitto to `workload dashboard`, whose overview is
open in Chromium. A count is followed if no reading is lost and every tile always shows a current
level.
"""

import argparse
import json
import shutil
import sys
import tempfile
import time

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from tests.support.dashboard import DashboardCommand, fetch, reading
from tests.support.mosquitto import Mosquitto
from tests.support.publishers import Publishers

WARM_UP_SECONDS = 4
# A reading's index holds its time of sending, modulo this, so that a tile shows its own age.
CYCLE_SECONDS = 10
_TILE_AGES = """(cycle) => [...document.querySelectorAll(".tile-index")]
    .filter((tile) => tile.textContent)
    .map((tile) => (Date.now() / 1000 - tile.textContent * cycle) % cycle)"""
_HEADINGS = ("operators", "readings taken", "tiles current", "age p99", "CPU", "memory")


def stamped(number: int, name: str, seq: int) -> dict:
    """A reading whose index tells when it was sent."""
    index = int(time.time() % CYCLE_SECONDS / CYCLE_SECONDS * 100) / 100
    return reading(name, seq=seq, elapsed=seq / 2, index=index)


def measure(page: Page, mosquitto: str, count: int, seconds: float) -> tuple[bool, tuple]:
    """Whether so many operators were followed, and the table's row."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(mosquitto, folder) as broker,
        DashboardCommand(broker) as dashboard,
    ):
        page.goto(dashboard.url + "#all")
        process = psutil.Process(dashboard.process.pid)
        with Publishers(broker.port, [f"desk-{n}" for n in range(count)], stamped) as publishers:
            time.sleep(WARM_UP_SECONDS)
            process.cpu_percent()
            looks, end = [], time.monotonic() + seconds
            while time.monotonic() < end:
                looks.append(page.evaluate(_TILE_AGES, CYCLE_SECONDS))
                time.sleep(0.37)  # out of step with the page's refresh
            cpu = process.cpu_percent()
            publishers.stop()
            time.sleep(1)
            taken = json.loads(fetch(dashboard.url + "healthz")[2])["readings"]
        memory = process.memory_info().rss / 2**20
        page.goto("about:blank")
    current = min(map(len, looks))
    age = np.percentile(np.concatenate(looks), 99) if any(looks) else float("nan")
    share = taken / publishers.n_readings
    row = (count, f"{share:.2%}", current, f"{age:.1f} s", f"{cpu:.0f}%", f"{memory:.0f} MB")
    return share == 1 and current == count, row


def main() -> None:
    """Print a row for each number of operators."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operators", type=int, nargs="+", default=[10, 100, 250, 500])
    parser.add_argument("--seconds", type=float, default=20)
    arguments = parser.parse_args()
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (mosquitto and chromium):
        sys.exit("This benchmark needs Mosquitto and Chromium.")
    most = 0
    print("".join(f"{heading:>16}" for heading in _HEADINGS))
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        for count in arguments.operators:
            followed, row = measure(page, mosquitto, count, arguments.seconds)
            print("".join(f"{cell:>16}" for cell in row), flush=True)
            most = max(most, count * followed)
    print(
        f"One dashboard followed {most} simulated operators, of {max(arguments.operators)} tried."
    )
    print("Age is of the level on screen. CPU (of one core) and memory are the server's.")


if __name__ == "__main__":
    main()
