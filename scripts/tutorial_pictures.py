"""Follow the tutorials, and make their pictures: python -m scripts.tutorial_pictures [NAME...]

It prints each command's output, to paste into the pages, and fails if they show any that did not
come. Only the ports are changed, so it takes twenty minutes. It needs Chromium.
"""

import shutil
import signal
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from scripts.screenshots import IMAGES, resize, shoot
from tests.docs import walks
from tests.docs.reader import Reader
from tests.support.shared.ports import keep_lsl_apart

USUAL_SIZE = (1280, 720)
SIZES = {
    "verdict": (1280, 796),
    "review": (1280, 900),
    "study-set-up": (1100, 1010),
    "study-prepare": (1280, 520),
    "study-report": (940, 900),
}
WALKS = {
    "first-level": walks.first_level,
    "small-study": walks.small_study,
    "automation": walks.automation,
}


def take(page: Page, name: str) -> None:
    """Save the picture that a tutorial shows at this point."""
    if name == "study-scalp-maps":
        with Image.open("my-study/results/figures/scalp-maps.png") as figure:
            figure.thumbnail((800, 800))
            figure.convert("RGB").quantize(256).save(IMAGES / "tutorials" / f"{name}.png")
        return
    if name == "study-report":
        page.goto(Path("my-study/results/report.html").resolve().as_uri())
    resize(page, SIZES.get(name, USUAL_SIZE))
    page.evaluate("scrollTo(0, 0)")
    page.wait_for_timeout(2000)  # until the traces are full
    shoot(page, f"tutorials/{name}")


def main() -> None:
    """Follow the tutorials that are named, or all."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        sys.exit("The pictures need Chromium.")
    # A shell's background job ignores Ctrl-C, and so would the programs that it starts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    keep_lsl_apart()
    (IMAGES / "tutorials").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        for name in sys.argv[1:] or WALKS:
            reader = Reader(name, added=walks.FREE_PORTS, on_picture=take)
            with browser.new_context() as context:
                WALKS[name](reader, context.new_page())
            print(reader.transcript(), flush=True)
            reader.check()


if __name__ == "__main__":
    main()
