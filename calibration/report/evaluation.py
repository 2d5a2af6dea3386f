"""An evaluation or a sweep as one self-contained HTML file."""

import base64
import io
import os
import warnings
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from calibration.evaluation.results import Evaluation, RecipeResult
from calibration.evaluation.sweep import Sweep
from calibration.report import plots
from models.files import write_atomically

_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 56rem; padding: 2rem 1.25rem 4rem; }
h1 { margin-bottom: 0; } h2 { margin-top: 3rem; border-bottom: 1px solid #d5dae1; }
.table { overflow-x: auto; } table { border-collapse: collapse; width: 100%; font-size: .9rem; }
th, td { padding: .4rem .6rem; text-align: right; border-bottom: 1px solid #e4e8ee; }
th:first-child, td:first-child { text-align: left; } td { font-variant-numeric: tabular-nums; }
figure { margin: 1.5rem 0; } img { max-width: 100%; } figcaption, .quiet { color: #566070; }
figcaption { font-size: .875rem; }
.warning, .verdict { padding: .6rem 1rem; border-left: 4px solid #d9730d; background: #fdf4ea; }
.good { border-color: #2563a8; background: #edf3fb; }
"""
_LEGEND = (
    "Accuracy is balanced, for single unsmoothed windows. ECE is the mean gap between stated "
    "probability and share right. Coverage is the share of windows that got a reading. The last "
    "two columns are for the smoothed level: the median time to follow a real change (changes "
    "followed, of all), and switches to a wrong level."
)


def write_report(outcome: Evaluation | Sweep, path: str | os.PathLike[str]) -> None:
    """Write one self-contained HTML page of tables and plots.

    Parameters
    ----------
    outcome : Evaluation or Sweep
        What to show.
    path : str or path
        The file to write. An earlier one is replaced.
    """
    with matplotlib.rc_context(plots.STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page's text still has the name
        body = "\n".join(_body(outcome))
    page = (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>Workload report</title><style>{_STYLE}</style>\n'
        f"{body}\n</html>\n"
    )
    write_atomically(Path(path), page.encode(errors="replace"))


def _body(outcome: Evaluation | Sweep) -> Iterator[str]:
    evaluation = outcome.ranked() if isinstance(outcome, Sweep) else outcome
    yield f'<h1>Workload on held-out data</h1><p class="quiet">{escape(evaluation.title)}</p>'
    for warning in evaluation.warnings:
        yield f'<p class="warning">{escape(warning)}</p>'
    if isinstance(outcome, Sweep):
        yield _figure(plots.heat_map(outcome), "Heat map of every setting; darker is better.")
    yield _table(evaluation.table())
    yield f'<p class="quiet">{_LEGEND}</p>'
    if not isinstance(outcome, Sweep):
        caption = (
            "Accuracy with its 95% interval. Grey ticks are people; the dashed line is chance."
        )
        yield _figure(plots.comparison(evaluation), caption)
    for result in evaluation.results[:1] if isinstance(outcome, Sweep) else evaluation.results:
        yield from _details(result, evaluation)


def _details(result: RecipeResult, evaluation: Evaluation) -> Iterator[str]:
    yield f"<h2>{escape(result.recipe.name)}</h2>"
    yield f'<p class="verdict {result.held_out.verdict}">{escape(result.held_out.summary)}</p>'
    yield _figure(
        plots.reliability_and_confusion(result, evaluation),
        "Reliability: points on the diagonal mean that the probabilities can be believed. "
        "Larger points hold more windows.",
    )
    shown = min(plots.MAX_TIMELINES, len(result.timelines))
    yield _figure(
        plots.timeline(result, evaluation.test_levels),
        f"Timeline of {shown} of {len(result.timelines)} held-out runs.",
    )
    yield _figure(
        plots.scalp_maps(result),
        "Scalp maps of what the model uses: how each band's power correlates with its output. "
        "Orange rises with workload, purple falls. Frontal delta suggests eye activity, and gamma "
        "at the edges suggests muscle.",
    )


def _table(rows: Sequence[Sequence[str]]) -> str:
    lines = [
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for row, tag in zip(rows, ["th"] + ["td"] * (len(rows) - 1), strict=True)
    ]
    return f'<div class="table"><table>{"".join(lines)}</table></div>'


def _figure(figure: Figure, caption: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    text = escape(caption)
    return f'<figure><img src="{source}" alt="{text}"><figcaption>{text}</figcaption></figure>'
