"""Makes docs/images/report.png from the n-back recordings, each run scored by a held-out model.

python scripts/report_picture.py ../shared/data/nback/manifest.csv [FOLDER for the report]
"""

import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from calibration import report_study

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
WIDTH = 940


def photograph(report: Path) -> None:
    """The page's top, down to its first figures, above its spectra and scalp maps."""
    whole = report.with_suffix(".png")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": WIDTH, "height": 900})
        page.goto(report.resolve().as_uri())
        marks = ["figure + details", "#spectra-and-scalp-maps", "#measures"]
        first, start, end = (
            round(page.locator(mark).first.evaluate("e => e.offsetTop")) for mark in marks
        )
        page.screenshot(path=whole, full_page=True)
    with Image.open(whole) as image:
        picture = image.crop((0, 0, WIDTH, first + end - start))
        picture.paste(image.crop((0, start - 24, WIDTH, end - 24)), (0, first))
    picture.quantize(256, dither=Image.Dither.NONE).save(PICTURE, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[2] if len(sys.argv) > 2 else scratch)
        report_study(sys.argv[1], folder, held_out=True, jobs=-1)
        photograph(folder / "report.html")


if __name__ == "__main__":
    main()
