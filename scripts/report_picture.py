"""Makes docs/images/report.png from the n-back recordings, each run scored by a held-out model.

python scripts/report_picture.py ../shared/data/nback/manifest.csv [FOLDER for the report]
"""

import csv
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from calibration import Manifest, read_manifest, report_study, train
from models import save_model

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
WIDTH = 940


def held_out_manifest(source: Path, folder: Path) -> Path:
    """The same rows, each with a model trained on its person's other runs."""
    blocks = read_manifest(source).blocks
    for person, run in {(block.person, block.run) for block in blocks}:
        others = tuple(block for block in blocks if block.person == person and block.run != run)
        save_model(train(Manifest(others)), folder / f"{person}-{run}.model")
    with (folder / "manifest.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["file", "person", "run", "start", "end", "level", "model"])
        for b in blocks:
            model = f"{b.person}-{b.run}.model"
            writer.writerow([b.file, b.person, b.run, b.start, b.end, b.level, model])
    return folder / "manifest.csv"


def photograph(report: Path) -> None:
    """The page's top, down to its first table, above its timelines."""
    whole = report.with_suffix(".png")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": WIDTH, "height": 900})
        page.goto(report.resolve().as_uri())
        marks = [".table + p", "h2:text('Timelines')", "h2:text('What was left out')"]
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
        folder.mkdir(exist_ok=True)
        report_study(held_out_manifest(Path(sys.argv[1]), folder), folder)
        photograph(folder / "report.html")


if __name__ == "__main__":
    main()
