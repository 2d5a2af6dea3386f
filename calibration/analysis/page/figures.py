"""Each figure goes into the page, and into files for a paper."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from matplotlib.figure import Figure

from calibration.analysis.output import CAPTIONS, table
from calibration.evaluation.report import html
from calibration.scoring.table import csv_line

_DOTS_AN_INCH = 300

Drawing = Callable[[], Figure | None]


class Figures:
    """Writes NAME.svg and NAME.png in a folder, and their captions in a table beside them.

    With no folder, nothing is drawn and all markup is empty.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._captions: dict[str, str] = {}

    def add(self, name: str, draw: Drawing, caption: str, classes: str = "") -> str:
        """Save a figure, and return its markup for the page."""
        if not (self._folder and (drawing := draw())):
            return ""
        plain = stem = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:60]
        if plain in self._captions:
            stem = f"{plain}-{len(self._captions)}"
        self._captions[stem] = caption
        self._folder.mkdir(exist_ok=True)
        quick = {"compress_level": 3}
        drawing.savefig(self._folder / f"{stem}.png", dpi=_DOTS_AN_INCH, pil_kwargs=quick)
        drawing.set_layout_engine("none")  # the layout is done, and is the slow part
        drawing.savefig(svg := self._folder / f"{stem}.svg", metadata={"Date": None}, dpi=150)
        return html.image(svg.read_bytes(), "svg", caption, classes)

    def alone(self, name: str, draw: Drawing, caption: str) -> str:
        """Save a figure as wide as the page, and return its markup with the caption below it."""
        return panels([self.add(name, draw, caption, "wide")], caption, "single")

    def write_captions(self) -> None:
        columns = ("figure", "caption")
        if self._folder and self._captions:
            with table(self._folder / CAPTIONS, columns) as file:
                for row in self._captions.items():
                    file.write(csv_line(dict(zip(columns, row, strict=True)), columns))


def panels(images: Iterable[str], caption: str, classes: str = "") -> str:
    """Figures side by side above one caption, or nothing if none was drawn."""
    drawn = list(filter(None, images))
    return html.panels(drawn, caption, classes) if drawn else ""
