"""How soon a long recording opens for review, and a seek is shown: python -m benchmarks.review

The run is made up: 14 channels at 128 Hz, two readings and measures a second, a trial marker
every 2 s, and an episode of assist, a condition and a gap every ten minutes. Chromium is running
already, as a user's is. Opening is timed from the start of `workload review` until the timeline
and the first moment's EEG are drawn, and a seek from the click until that moment's EEG is.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from tests.browser.review.pages import ReviewCommand
from tests.calibration.review.shifts import write_shift

N_SEEKS = 20
_IS_DRAWN = """(before) => location.hash !== before && document.querySelector("#timeline .trace")
    && document.querySelector("#review").ariaBusy === "false"
"""
_PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def until_drawn(page: Page, address_before: str, began: float) -> float:
    """The seconds from `began` until another moment is on the screen."""
    page.wait_for_function(_IS_DRAWN, arg=address_before, polling=20)
    page.evaluate(_PAINTED)
    return time.perf_counter() - began


def measure(page: Page, folder: Path) -> tuple[float, list[float], float]:
    """The seconds to open, those of each seek, and the server's megabytes."""
    began = time.perf_counter()
    with ReviewCommand(folder) as review:
        page.goto(review.url)
        opening = until_drawn(page, "", began)
        box, seeks = page.locator("#timeline").bounding_box(), []
        for share in np.random.default_rng(0).uniform(0.05, 0.99, N_SEEKS):
            before, began = page.evaluate("location.hash"), time.perf_counter()
            page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 3)
            seeks.append(until_drawn(page, before, began))
        page.goto("about:blank")
        return opening, seeks, psutil.Process(review.process.pid).memory_info().rss / 1e6


def main() -> None:
    """Print the figures of each repeat."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("This benchmark needs Chromium.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_shift(Path(folder), round(6 * arguments.hours))
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1440, "height": 960}, bypass_csp=True)
        for _ in range(arguments.repeats):
            opening, seeks, megabytes = measure(page, Path(folder))
            print(
                f"{arguments.hours:g} h opened in {opening:.2f} s. A seek took "
                f"{statistics.median(seeks):.2f} s, and at most {max(seeks):.2f} s of {N_SEEKS}. "
                f"The server held {megabytes:.0f} MB.",
                flush=True,
            )


if __name__ == "__main__":
    main()
