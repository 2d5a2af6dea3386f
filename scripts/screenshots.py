"""Make the pictures in docs/images: python -m scripts.screenshots

It sits through a shortened calibration on the simulated headset, starts monitoring, and then
shows made-up operators on a broker. That takes about six minutes, and needs Chromium and Mosquitto.
"""

import io
import shutil
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

from tests.support.dashboard import DashboardCommand, reading, state
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.participant import Calibrate, Participant
from tests.support.publishers import Publishers, drifting

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PROTOCOL = "block_seconds = 12\nrest_seconds = 0\nbaseline_seconds = 10\npractice_seconds = 2\n"
WIDE, SHEET = (1440, 900), (1120, 700)


def resize(page: Page, size: tuple[int, int]) -> None:
    page.set_viewport_size({"width": size[0], "height": size[1]})


def shoot(page: Page, name: str, theme: str = "light") -> None:
    page.emulate_media(color_scheme=theme)
    page.mouse.move(0, 0)
    page.wait_for_timeout(700)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # A palette makes the file a third of the size. Refining it keeps the pale fills true.
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE)
    small.save(IMAGES / f"{name}.png", optimize=True)


def calibration_and_dashboard(page: Page) -> None:
    Path("protocol.toml").write_text(PROTOCOL)
    flags = ("--operator", "ann", "--baseline-seconds", 8)
    resize(page, SHEET)
    with Calibrate("other/ann.model") as usual:
        Participant(page, usual.url)
        expect(page.locator(".electrode.good")).to_have_count(14)
        shoot(page, "calibration")
    with Calibrate("ann.model", "--protocol", "protocol.toml", *flags) as calibrate:
        ann = Participant(page, calibrate.url)
        ann.pass_fit_check()
        ann.do_step()
        shoot(page, "calibration-task")
        ann.finish()
        shoot(page, "calibration-result")

        resize(page, WIDE)
        page.get_by_text("Start monitoring").click()
        expect(page.locator("#marker")).to_be_visible()
        for seconds, label in ((51, "Approach begins"), (21, "Landed")):
            time.sleep(seconds)
            page.locator("#marker").fill(label)
            page.get_by_text("Add marker").click()
        time.sleep(50)
        shoot(page, "dashboard")


def overview(page: Page, mosquitto: str) -> None:
    def some_in_trouble(number: int, name: str, seq: int) -> dict:
        status = {2: "poor_signal", 9: "baseline"}.get(number)
        return reading(name, seq=seq, status=status) if status else drifting(number, name, seq)

    names = [f"desk-{number}" for number in range(1, 12)]
    with (
        Mosquitto(mosquitto, Path.cwd()) as broker,
        DashboardCommand(broker) as dashboard,
        Subscriber(broker.port, "unused") as client,
        Publishers(broker.port, names, some_in_trouble),
    ):
        client.send("workload/desk-12/state", state("desk-12", "offline"), retain=True)
        resize(page, (1280, 620))
        page.goto(dashboard.url + "#all")
        expect(page.locator('[data-group="none"] b')).to_have_text("3")
        shoot(page, "overview", "dark")


def main() -> None:
    mosquitto = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (mosquitto and chromium):
        sys.exit("The screenshots need Mosquitto and Chromium.")
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        calibration_and_dashboard(browser.new_page())
        overview(browser.new_page(), mosquitto)


if __name__ == "__main__":
    main()
