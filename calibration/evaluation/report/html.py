"""The parts of a self-contained HTML page. All text is escaped."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Literal

import matplotlib
from matplotlib.figure import Figure

from calibration.evaluation.report.plots import STYLE
from models.files import write_atomically

_CSS = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 56rem; padding: 2rem 1.25rem 4rem; overflow-wrap: break-word; }
h1 { margin-bottom: 0; } h2 { margin-top: 2.25rem; border-bottom: 1px solid #d5dae1; }
h3 { margin: 1.75rem 0 .25rem; font-size: 1rem; } h2, h3 { break-after: avoid; }
.table { overflow-x: auto; } table { border-collapse: collapse; width: 100%; font-size: .9rem; }
th, td { padding: .4rem .6rem; text-align: right; border-bottom: 1px solid #e4e8ee; }
th { vertical-align: bottom; } th:not(.text) { max-width: 9rem; }
td { font-variant-numeric: tabular-nums; vertical-align: top; }
.table + .table, details + .table { margin-top: 1.25rem; } details { margin-top: .75rem; }
summary { cursor: pointer; font-size: .9rem; }
.even td { padding-block: .25rem; } .prose td:last-child { min-width: 14rem; }
.narrow table { width: auto; min-width: 20rem; } .narrow th { max-width: 6rem; }
ul.warning { padding-left: 2rem; } li + li { margin-top: .25rem; }
.text { text-align: left; } td:not(.text) { white-space: nowrap; }
figure { margin: 1.5rem 0; } img { max-width: 100%; } .image, tr, .single { break-inside: avoid; }
.panels { display: grid; gap: .5rem; grid-template-columns: repeat(auto-fill, minmax(16rem, 1fr)); }
.large { grid-template-columns: repeat(auto-fill, minmax(min(19rem, 100%), 1fr)); }
.single { display: block; } img[src^="data:image/svg"] { width: 100%; }
.wide { overflow-x: auto; } .wide img { min-width: 36rem; }
figcaption, .quiet { color: #566070; } figcaption, .small { font-size: .875rem; }
.warning, .verdict { padding: .6rem 1rem; border-left: 4px solid #d9730d; background: #fdf4ea; }
.verdict p { margin: .3rem 0; } nav + h2 { margin-top: 1.5rem; } summary, a { color: #2563a8; }
nav { display: flex; flex-wrap: wrap; gap: .1rem 1rem; font-size: .9rem; }
.good { border-color: #2563a8; background: #edf3fb; }
@media screen and (max-width: 40rem) {
  body { padding: 1rem .75rem 3rem; } h1 { font-size: 1.6rem; } th, td { padding-inline: .3rem; }
  table { font-size: .8rem; } .table:not(.even) td { white-space: normal; }
  tr > :first-child { position: sticky; left: 0; background: #fff; min-width: 5rem;
    max-width: 9rem; box-shadow: 1px 0 #e4e8ee; }
}
@media print {
  html { font-size: 10pt; } body { font-size: 1rem; max-width: none; padding: 0; }
  .table, .wide { overflow: visible; } table { font-size: .85rem; } h2 { margin-top: 1.75rem; }
  th, td { padding: .2rem .35rem; } .table { break-inside: avoid; }
  h2 + p { break-after: avoid; } .prose { break-inside: auto; }
  details::details-content { content-visibility: visible; } summary, nav { display: none; }
  .panels:not(.large, .single) { grid-template-columns: repeat(3, 1fr); }
}
"""
_MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """`parts` is a generator, so that its figures are drawn in the reports' style."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's text still has the name
        body = "\n".join(parts)
    page = (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{_CSS}</style>\n'
        f"{body}\n</html>\n"
    )
    write_atomically(path, page.encode(errors="replace"))


def element(tag: str, text: str, classes: str = "") -> str:
    """A tag around plain text."""
    attribute = f' class="{classes}"' if classes else ""
    return f"<{tag}{attribute}>{escape(text)}</{tag}>"


def bullets(items: Iterable[str], classes: str = "") -> str:
    """A list of plain texts."""
    return f'<ul class="small {classes}">{"".join(element("li", item) for item in items)}</ul>'


def folded(title: str, markup: str) -> str:
    """`markup` is shown once the reader opens it."""
    return f"<details>{element('summary', title)}{markup}</details>"


def with_contents(sections: Mapping[str, Iterable[str]]) -> Iterator[str]:
    """A list of links, and then each section that holds anything, under its title."""
    filled = {title: markup for title, parts in sections.items() if (markup := "".join(parts))}
    anchors = {title: title.lower().replace(" ", "-") for title in filled}
    links = " ".join(f'<a href="#{anchors[title]}">{escape(title)}</a>' for title in filled)
    yield f'<nav aria-label="Contents">{links}</nav>'
    for title, markup in filled.items():
        yield f'<h2 id="{anchors[title]}">{escape(title)}</h2>{markup}'


def table(
    rows: Sequence[Sequence[str]], text_columns: Sequence[int] = (0,), classes: str = ""
) -> str:
    """The first row is the header. Columns other than `text_columns` are set as numbers."""
    lines = []
    for number, row in enumerate(rows):
        cells = (
            element("td" if number else "th", cell, "text" if column in text_columns else "")
            for column, cell in enumerate(row)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    head = f"<thead>{lines[0]}</thead>"  # a printer repeats it on each page
    return f'<div class="table {classes}"><table>{head}{"".join(lines[1:])}</table></div>'


def figure(drawing: Figure, caption: str) -> str:
    """A plot as PNG, with its caption below it."""
    content = io.BytesIO()
    drawing.savefig(content, format="png", dpi=130)
    return panels([image(content.getvalue(), "png", caption)], caption, "single")


def image(content: bytes, kind: Literal["png", "svg"], text: str, classes: str = "") -> str:
    """`text` stands in for the picture."""
    source = f"data:{_MEDIA_TYPES[kind]};base64,{base64.b64encode(content).decode()}"
    return f'<div class="image {classes}"><img src="{source}" alt="{escape(text)}"></div>'


def panels(images: Iterable[str], caption: str, classes: str = "") -> str:
    """Images side by side, as many as the page's width allows, above one caption."""
    grid = f'<div class="panels {classes}">{"".join(images)}</div>'
    return f"<figure>{grid}{element('figcaption', caption)}</figure>"
