"""Make the pictures in docs/images: python -m scripts.screenshots

It sits through a calibration on the simulated headset at twice the speed, monitors with its model,
plays the multitask, and shows made-up operators in a control room. That takes eight minutes, and
needs Chromium.
"""

import io
import shutil
import sys
import tempfile
import time
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

from calibration.experiment.design.folder import StudyFolder
from models import load_model, save_model
from tests.browser.assistant import Assistant, Study
from tests.browser.multitasker import Multitasker, scenario_file
from tests.browser.review.pages import ReviewCommand
from tests.support.dashboard import control_room, model, reading, state
from tests.support.participant import Calibrate, Participant
from tests.support.publishers import HOP_SECONDS, drifting
from tests.support.service import Monitor

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WIDE, SHEET = (1440, 960), (1280, 720)


def resize(page: Page, size: tuple[int, int]) -> None:
    """Give the window this width and height."""
    page.set_viewport_size({"width": size[0], "height": size[1]})


def shoot(page: Page, name: str, theme: str = "light", pointer: tuple[int, int] = (0, 0)) -> None:
    """Save the window as docs/images/NAME.png."""
    page.emulate_media(color_scheme=theme)
    page.mouse.move(*pointer)
    page.wait_for_timeout(700)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # A palette makes the file a third of the size. Refining it keeps the pale fills true.
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=4, dither=Image.Dither.NONE)
    small.save(IMAGES / f"{name}.png", optimize=True)


def calibration(page: Page) -> None:
    """Picture the default protocol, which leaves ann.model behind."""
    resize(page, SHEET)
    with Calibrate("ann.model", source="sim:epoc?speed=2") as calibrate:
        ann = Participant(page, calibrate.url)
        expect(page.locator(".electrode.good")).to_have_count(14)
        page.wait_for_timeout(2000)  # until the traces are full
        shoot(page, "calibration")
        ann.pass_fit_check()
        ann.do_step()
        shoot(page, "calibration-task")
        ann.finish()
        shoot(page, "calibration-result")


def dashboard(page: Page) -> None:
    """Picture two minutes of ann.model at work."""
    resize(page, WIDE)
    flags = ("--source", "sim:epoc", "--model", "ann.model", "--record", "recorded", "--controls")
    with Monitor(*flags, "--http", "127.0.0.1:0", "--baseline-seconds", 8, operator="ann") as run:
        page.goto(run.url)
        expect(page.locator("#marker")).to_be_visible()
        for seconds, label in ((51, "Approach begins"), (21, "Landed")):
            time.sleep(seconds)
            page.locator("#marker").fill(label)
            page.get_by_text("Add note").click()
        time.sleep(50)
        shoot(page, "dashboard", pointer=(860, 520))
        run.stop()


def review(page: Page) -> None:
    """Picture the run that the dashboard followed."""
    resize(page, WIDE)
    with ReviewCommand("recorded") as served:
        page.goto(served.url)
        expect(page.locator("#eeg .channel")).to_have_count(14)
        shoot(page, "review")


def multitask(page: Page) -> None:
    """Picture a hard block while the automation steers, a gauge is faulty and a rating is due."""
    resize(page, SHEET)
    aided = {"hard": {"difficulty": "hard", "aid": "always"}}
    task = scenario_file(Path(), conditions=aided, block_seconds=60, isa_every_seconds=20)
    flags = ("--source", "sim:epoc", "--no-model", "--task", task, "--baseline-seconds", 0)
    with Monitor(*flags, "--http", "127.0.0.1:0") as run:
        Multitasker(page, f"{run.url}/task", dozing=True).start_step()
        expect(page.locator(".isa.asking")).to_be_visible()
        shoot(page, "multitask")


def made_up(number: int, seq: int) -> tuple[dict, dict]:
    """An operator's state and reading. A few of the operators are in trouble."""
    name = f"desk-{number}"
    trouble = {
        3: {"status": "poor_signal", "reason": "F7, T7 and FC5 are noisy.", "quality": 0.58},
        10: {"status": "baseline", "baseline_remaining": 21.0},
    }.get(number)
    now = reading(name, **trouble) if trouble else drifting(number, name, seq)
    now["warnings"] = ["muscle"] if number == 6 else []
    index = now["index"] or 0.5
    automation = "assist" if index > 0.8 else "engage" if index < 0.1 else "normal"
    fitted = model(verdict="weak" if number == 8 else "good")
    return state(name, automation=automation, model=fitted, simulated=True), now


def overview(page: Page) -> None:
    """Picture a control room of made-up operators."""
    seq = 0
    with control_room(clock=lambda: seq * HOP_SECONDS) as store:
        for seq in range(240):  # two minutes, to fill the trends
            for number in range(1, 12):
                for kind, message in zip(("state", "reading"), made_up(number, seq), strict=True):
                    stamped = {**message, "time": time.time() + seq * HOP_SECONDS}
                    store.take(f"desk-{number}", kind, stamped)
        store.take("desk-12", "state", state("desk-12", "offline"))
        resize(page, (1280, 720))
        page.goto(store.url + "#all")
        expect(page.locator('[data-group="none"] b')).to_have_text("3")
        shoot(page, "overview", "dark")


def study(page: Page) -> None:
    """Picture a study in which two people have had their first day, and a third is next."""
    folder, people = StudyFolder(Path("aid-study")), ("p01", "p02", "p03")
    kinds = {"easy": "off", "hard": "off", "hard-aided": "adaptive"}
    conditions = [{"name": n, "aid": aid, "difficulty": n[:4]} for n, aid in kinds.items()]
    timing = {"days": 2, "block_seconds": 70, "practice_seconds": 0, "baseline_seconds": 20}
    task = {"source": "sim:epoc?speed=8", "task": "multitask", "conditions": conditions}
    folder.set_up(task | timing)
    for person in people:
        folder.add_participant(person)
        save_model(replace(load_model("ann.model"), owner=person), folder.model_file(person))
    folder.add_participant("p04")
    resize(page, WIDE)
    with Study(folder.root) as served:
        ada = Assistant(page, served.url)
        participant = Multitasker(page.context.browser.new_page(), f"{served.url}participant")
        for person in people[:2]:
            ada.next_step(person, "Prepare day 1")
            ada.record()
            participant.reach("ready")
            while participant.reach("ready", "tlx", "done", "waiting") in ("ready", "tlx"):
                is_ready = participant.reach("ready", "tlx") == "ready"
                participant.start_step() if is_ready else participant.rate_tlx()
            ada.sees_end("The run is saved.")
        ada.next_step("p03", "Prepare day 1")
        ada.row("p02").locator("th button").click()
        page.wait_for_timeout(2000)
        resize(page, (WIDE[0], 1240))
        shoot(page, "study")


def main() -> None:
    """Make every picture."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("The screenshots need Chromium.")
    expect.set_options(timeout=60_000)
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        for picture in (calibration, dashboard, review, multitask, study, overview):
            picture(browser.new_page())


if __name__ == "__main__":
    main()
