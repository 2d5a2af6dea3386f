"""How soon the multitask's tracking changes hands, with a real browser, broker and LSL stream."""

import shutil
import signal
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from monitor import lsl
from monitor.printing import print_table
from tests.browser.multitasker import closed_loop
from tests.support.service import simulated_model

REPEATS = 5


def seconds_until(page: Page, control: str, cause: Callable[[], None]) -> float:
    """From `cause` to the first frame in which the page shows this `control`."""
    began = time.perf_counter()
    cause()
    page.wait_for_function(f"() => document.querySelector('[data-control={control}]')")
    return time.perf_counter() - began


def main() -> None:
    lsl.set_scope("machine")
    mosquitto = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    takeovers, frozen, killed = [], [], []
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        model = simulated_model(Path(name))
        browser = playwright.chromium.launch(executable_path=chromium)
        for _ in range(REPEATS):
            page = browser.new_page()
            with closed_loop(page, mosquitto, model, Path(name)) as (monitor, hold):
                send = monitor.process.send_signal
                monitor.next("ok", count=2)
                takeovers.append(seconds_until(page, "automation", partial(hold, "assist")))
                frozen.append(seconds_until(page, "manual", partial(send, signal.SIGSTOP)))
                seconds_until(page, "automation", partial(send, signal.SIGCONT))
                killed.append(seconds_until(page, "manual", monitor.process.kill))
            page.close()
    rows = [["from", "until", "median", "longest", "limit"]]
    for cause, effect, times, limit in (
        ("assist is sent to the broker", "the automation steers", takeovers, 1),
        ("the monitor is killed", "the person steers", killed, 2),
        ("the monitor freezes", "the person steers", frozen, 2),
    ):
        rows.append([cause, effect, f"{median(times):.2f} s", f"{max(times):.2f} s", f"{limit} s"])
    print_table(rows)


if __name__ == "__main__":
    main()
