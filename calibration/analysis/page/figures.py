"""Each figure goes into the page, and into files for a paper."""

import re
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from calibration.analysis import output
from calibration.analysis.output import CAPTIONS, table
from calibration.evaluation.report import html
from calibration.scoring.table import csv_line

_DOTS_AN_INCH = 300


class Figures:
    """Writes NAME.svg and NAME.png in a folder, and their captions in a table beside them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._captions: dict[str, str] = {}
        folder.mkdir(exist_ok=True)

    def add(
        self, name: str, draw: Callable[[], Figure | None], caption: str, classes: str = ""
    ) -> str:
        """Save a figure, and return its markup for the page."""
        if not output.FORMATS or not (drawing := draw()):
            return ""
        plain = stem = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:60]
        if plain in self._captions:
            stem = f"{plain}-{len(self._captions)}"
        self._captions[stem] = caption
        drawing.savefig(self._folder / f"{stem}.png", dpi=_DOTS_AN_INCH)
        drawing.set_layout_engine("none")  # the layout is done, and is the slow part
        drawing.savefig(svg := self._folder / f"{stem}.svg", metadata={"Date": None})
        return html.image(svg.read_bytes(), "svg", caption, classes)

    def write_captions(self) -> None:
        columns = ("figure", "caption")
        with table(self._folder / CAPTIONS, columns) as file:
            for row in self._captions.items():
                file.write(csv_line(dict(zip(columns, row, strict=True)), columns))
