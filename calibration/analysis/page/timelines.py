"""Each person's recordings end to end, with their blocks, gaps, notes and warnings."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from calibration.analysis.blocks import BlockResult
from calibration.analysis.page.figures import Figures
from calibration.analysis.page.plots import INK, PAGE, add_key
from calibration.analysis.results import Study
from calibration.analysis.scored import Scored
from calibration.analysis.trace import TRACED
from calibration.evaluation.report import html
from calibration.evaluation.report.plots import BLUE, GREY, ORANGE, label
from calibration.manifest import BASELINE

_REST_TINT = "#e9ebef"
_TINTS = (
    "#cfe3f6", "#fbe9b7", "#f3cbd9", "#cdebd9", "#dcd3f0", "#f8d5bd",
    "#c5ecef", "#e3e6b8", "#b4c6ee", "#e0c9a6", "#e9b5e4", "#a9dbb0",
)  # fmt: skip
_RED = "#c2352b"
# By their names in the legend. A strip has its row of `Trace.points`, and its height in the plot.
_STRIPS = {"assist": (3, 0.94, ORANGE), "warning": (4, 0.0, "#6f55b5")}
_GAP: dict[str, Any] = {"color": _RED, "linestyle": "--", "linewidth": 1}
_NOTES: dict[str, dict[str, Any]] = {
    "note": {"color": INK, "marker": "v", "linestyle": "", "markersize": 5},
    "fault": {"color": _RED, "marker": "x", "linestyle": "", "markersize": 5},
}
_HATCHES = {"cut short": "\\\\\\", "left out": "xxx"}
_MOST_RUN_LABELS = 8
_MOST_UNFOLDED = 2  # people


def timelines_section(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """A figure for each person who has an index or a measure."""
    tasks = [condition for condition in conditions if condition != BASELINE]
    tints = {BASELINE: _REST_TINT} | dict(zip(tasks, _TINTS, strict=False))
    drawn = []
    for person in study.people:
        own = [each for each in study.scored if any(who == person for who, _ in each.job.runs)]
        draw = partial(_timeline, person, own, tints)
        if markup := figures.add(f"timeline-{person}", draw, f"Timeline of {person}", "wide"):
            drawn.append(html.element("h3", person) + markup)
    if not drawn:
        return
    has_model = any(each.policy for each in study.scored)
    has_ratio = all(each.electrodes["theta_alpha_ratio"] for each in study.scored)
    yield html.element(
        "p",
        "Each person's recordings, end to end. Ratio is frontal theta over parietal alpha."
        + " Engagement or muscle stands in where a headset gives no ratio." * (not has_ratio)
        + " The dotted line is the threshold for assist." * has_model,
        "quiet small",
    )
    markup = "".join(drawn)
    yield html.folded(f"{len(drawn)} timelines", markup) if drawn[_MOST_UNFOLDED:] else markup


def _timeline(person: str, recordings: Sequence[Scored], tints: Mapping[str, str]) -> Figure | None:
    measure = recordings[0].trace.measure
    points = np.hstack([each.trace.points for each in recordings])
    if not (rows := [row for row in (1, 2) if np.isfinite(points[row]).any()]):
        return None
    heights = [1.05, 0.6][: len(rows)]
    # Fixed margins keep all people's axes in line. Matplotlib's types lack this documented value.
    figure = Figure((PAGE, 0.66 + sum(heights)), layout="none")  # type: ignore[arg-type]
    panels = figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    starts = np.cumsum([0.0, *(each.trace.seconds / 60 for each in recordings)]).tolist()
    key: dict[str, Artist] = {}
    marks: dict[str, Artist] = {}
    for start, each in zip(starts, recordings, strict=False):
        for axes, row in zip(panels, rows, strict=True):
            key |= _draw_blocks(axes, start, each, person, tints)
            if row == 1 or each.trace.measure == measure:  # another headset may have another
                _draw_course(axes, row, start, each)
        marks |= _draw_events(panels[0], start, each, person)
    for axes, row in zip(panels, rows, strict=True):
        if row == 1:
            axes.set(ylim=(-0.1, 1.12), yticks=[0, 0.5, 1], ylabel="Index")
        else:
            _as_measure(axes, TRACED[measure])
    _name_runs(panels[0], person, starts, recordings)
    panels[-1].set(xlim=(0, starts[-1]), xlabel="Minutes of EEG")
    panels[-1].xaxis.labelpad = 1
    key = {name: key[name] for name in (*tints, *_HATCHES) if name in key} | marks
    below = 0.44 + (add_key(figure, key, below=True) if key else 0)
    height = figure.get_figheight()
    figure.subplots_adjust(0.095, below / height, 0.98, 1 - 0.2 / height, hspace=0.12)
    return figure


def _draw_blocks(
    axes: Axes, start: float, scored: Scored, person: str, tints: Mapping[str, str]
) -> dict[str, Patch]:
    """Returns what the legend needs."""
    own = [r for r in scored.blocks if r.block.person == person and r.block.level]
    layers: dict[str, tuple[list[BlockResult], dict[str, Any]]] = {
        name: ([r for r in own if r.counts and r.block.level == name], {"facecolor": tint})
        for name, tint in tints.items()
    }
    hatched = ([r for r in own if r.cut and r.counts], [r for r in own if r.left_out])
    for (name, hatch), results in zip(_HATCHES.items(), hatched, strict=True):
        layers[name] = results, {"facecolor": "none", "edgecolor": GREY, "hatch": hatch}
    key = {}
    for name, (results, style) in layers.items():
        if spans := [(start + r.block.start / 60, r.seconds / 60) for r in results]:
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), lw=0, **style)
            key[name] = Patch(linewidth=0, **style)
    return key


def _draw_course(axes: Axes, row: int, start: float, scored: Scored) -> None:
    points = scored.trace.points
    axes.plot(start + points[0] / 60, points[row], color=BLUE if row == 1 else INK, lw=1.3 / row)
    if start:
        axes.axvline(start, color=INK, linewidth=0.8)
    if row == 1 and scored.policy:
        end = start + scored.trace.seconds / 60
        axes.plot([start, end], [scored.policy.assist_above] * 2, ":", color=ORANGE, linewidth=1)


def _draw_events(axes: Axes, start: float, scored: Scored, person: str) -> dict[str, Artist]:
    """Returns what the legend needs."""
    key: dict[str, Artist] = {}
    along: dict[str, Any] = {"transform": axes.get_xaxis_transform()}
    trace, step = scored.trace, scored.trace.step / 60
    for name, (row, bottom, colour) in _STRIPS.items():
        held = np.diff(trace.points[row] >= 0.5, prepend=False, append=False)
        if spans := [
            (start + a * step, (b - a) * step) for a, b in held.nonzero()[0].reshape(-1, 2)
        ]:
            axes.broken_barh(spans, (bottom, 0.06), facecolor=colour, **along)
            key[name] = Patch(color=colour)
    if trace.gaps:
        axes.vlines(start + np.array(trace.gaps) / 60, 0, 1, **_GAP, **along)
        key["gap"] = Line2D([], [], **_GAP)
    for name, style in _NOTES.items():
        own = (
            n for n in scored.notes if n.person == person and (n.kind == "note") == (name == "note")
        )
        if minutes := [start + note.seconds / 60 for note in own]:
            (key[name],) = axes.plot(minutes, [0.86] * len(minutes), **style, **along)
    return key


def _as_measure(axes: Axes, name: str) -> None:
    axes.set(yscale="log", ylabel=name)
    low, high = axes.get_ylim()
    steps = (1.0,) if high > 40 * low else (1.0, 3.0) if high > 6 * low else (1.0, 2.0, 5.0)
    axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())


def _name_runs(
    axes: Axes, person: str, starts: Sequence[float], recordings: Sequence[Scored]
) -> None:
    """Label the start of each run, unless the label before it is in the way."""
    last_name, free_from = None, 0.0
    for start, each in zip(starts, recordings, strict=False):
        name = ", ".join(run for who, run in each.job.runs if who == person)
        if name != last_name and start >= free_from:
            text = label(name if name.startswith(("run", "day", "ses")) else f"run {name}", 18)
            axes.text(start, 1.03, text, transform=axes.get_xaxis_transform(), fontsize=8.5)
            free_from = start + starts[-1] / _MOST_RUN_LABELS
        last_name = name
