"""The plots of a study's outcomes. A name is wrapped, and never cut."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calibration.analysis.statistics.differences import ByPerson, Difference
from calibration.evaluation.report.plots import BLUE, GREY, ORANGE, label
from models.arrays import Floats

INK = "#1c2430"
COLUMN, PAGE = 3.3, 7.0  # inches: the usual widths of a journal's figures
LINE = 0.16  # inches of height for a line of text
COLOURS = (BLUE, ORANGE, "#1b8a5a", "#b0407f", "#6f55b5", "#8a6a16", "#1797ab", "#c2352b")
_MARKERS = "os^DvPX"  # these tell the groups apart in black and white
_LETTERS_ACROSS = {COLUMN: 36, PAGE: 92}

Groups = Mapping[str, Sequence[str]]  # each group's people


def wrapped(name: str, width: int) -> str:
    return textwrap.fill(label(name, len(name)), width)


def _n_lines(text: str) -> int:
    return text.count("\n") + 1


def _rows(names: Sequence[str], least_lines: int = 1) -> tuple[Floats, float]:
    """The middle of each name's row and the height of all rows, in inches."""
    heights = np.array([0.1 + LINE * max(least_lines, _n_lines(name)) for name in names])
    return heights.cumsum() - heights / 2, float(heights.sum())


def add_key(figure: Figure, handles: Mapping[str, Artist], *, below: bool = False) -> float:
    """Put a legend above or below the plots, and make the figure higher by the inches returned."""
    letters = _LETTERS_ACROSS[figure.get_figwidth()]
    names = [wrapped(name, letters - 4) for name in handles]
    sizes = np.array([[max(map(len, name.split("\n"))) + 5, _n_lines(name)] for name in names])
    layouts = (np.array_split(sizes, n) for n in range(len(names), 0, -1))
    columns = next((c for c in layouts if sum(own[:, 0].max() for own in c) <= letters), [sizes])
    figure.legend(
        list(handles.values()), names, loc="lower center" if below else "outside upper center",
        ncols=len(columns), frameon=False, borderaxespad=0,
        columnspacing=1.2, handlelength=1.4, handletextpad=0.5,
    )  # fmt: skip
    height = 0.05 + max(float((0.05 + LINE * own[:, 1]).sum()) for own in columns)
    figure.set_figheight(figure.get_figheight() + height)
    return height


def _styles(figure: Figure, groups: Groups) -> dict[str | None, dict[str, Any]]:
    """Each group's colour and marker, which the figure's legend gets. None is for everyone."""
    styles: dict[str, dict[str, Any]] = {
        group: {"color": colour, "marker": marker}
        for group, colour, marker in zip(groups, cycle(COLOURS), cycle(_MARKERS))
    }
    if groups:
        add_key(figure, {group: Line2D([], [], **style) for group, style in styles.items()})
    return {None: {"color": INK if groups else BLUE, "marker": "o"}} | styles


def paired(
    title: str,
    means: ByPerson,
    conditions: Sequence[str],
    groups: Groups,
    limits: tuple[float, float] | None,
) -> Figure:
    """One outcome by condition: a line for each person, and the mean of all or of each group.

    The conditions run down the side if their names do not fit below.
    """
    room = _LETTERS_ACROSS[COLUMN] // len(conditions)
    is_upright = all(len(word) < room for name in conditions for word in name.split())
    names = [wrapped(name, room - 1 if is_upright else 18) for name in conditions]
    places, depth = _rows(names)
    height = 0.7 + depth
    if is_upright:
        places, height = np.arange(float(len(names))), 2.45 + LINE * max(map(_n_lines, names))
    figure = Figure((COLUMN, max(2.6, height)))
    axes = figure.subplots()
    everyone = list(dict.fromkeys(person for own in means.values() for person in own))
    ungrouped = [p for p in everyone if not any(p in people for people in groups.values())]

    def draw(values: Floats, **style: Any) -> None:
        axes.plot(*((places, values) if is_upright else (values, places)), **style)

    for group, style in _styles(figure, groups).items():
        people = ungrouped if group is None else groups[group]
        table = [[means.get(name, {}).get(p, math.nan) for p in people] for name in conditions]
        faint = style | {"color": GREY} if group is None else style
        alpha = 0.4 if groups or len(everyone) >= 15 else 0.8
        if people:
            draw(np.array(table), **faint, linewidth=0.9, markersize=3, alpha=alpha)
        if group is not None or not groups:
            overall = np.ma.masked_invalid(table).mean(axis=1).filled(math.nan)
            draw(overall, **style, linewidth=2.2, markersize=6, zorder=3)
    if is_upright:
        axes.set_xticks(places, names)
        axes.set(xlim=(-0.5, len(names) - 0.5), ylim=limits, ylabel=wrapped(title, 30))
    else:
        axes.set_yticks(places, names)
        axes.set(ylim=(depth, 0), xlim=limits, xlabel=wrapped(title, 24))
        axes.locator_params(axis="x", nbins=4)
    return figure


def differences(found: Sequence[Difference], groups: Groups) -> Figure:
    """Each person's difference between two conditions, and the mean with its interval."""
    pairs = list(dict.fromkeys((each.condition, each.reference) for each in found))
    names = [wrapped(" − ".join(pair), 22) for pair in pairs]
    places, depth = _rows(names, len(groups))
    figure = Figure((COLUMN, max(2.6, 0.8 + depth)))
    axes, styles = figure.subplots(), _styles(figure, groups)
    axes.axvline(0, color=INK, linewidth=0.8)
    shifts = {name: 0.8 * LINE * (n - (len(groups) - 1) / 2) for n, name in enumerate(groups)}
    for each in found:
        row = places[pairs.index((each.condition, each.reference))] + shifts.get(
            each.group or "", 0
        )
        estimate, style = each.estimate, styles[each.group]
        axes.plot(each.changes, [row] * len(each.changes), "|", color=GREY, markersize=9)
        if estimate.ci_low is not None and estimate.ci_high is not None:
            interval = [estimate.ci_low, estimate.ci_high]
            axes.plot(interval, [row, row], color=style["color"], linewidth=2)
        axes.plot(estimate.mean, row, **style, markersize=6)
    axes.set_yticks(places, names)
    axes.set_ylim(depth, 0)
    axes.set_xlabel("Difference (95% CI)", loc="right")
    axes.locator_params(axis="x", nbins=3)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    return figure


def within_people(
    pairs: Mapping[str, Floats], slope: float, titles: tuple[str, str], groups: Groups
) -> Figure:
    """Each block's measure against a value, and the common slope through each person's mean."""
    figure = Figure((COLUMN, 2.6))
    axes, styles = figure.subplots(), _styles(figure, groups)
    for person, own in pairs.items():
        style = styles[next((name for name, people in groups.items() if person in people), None)]
        (x, y), (middle, height) = own.T, own.mean(axis=0)
        ends = np.array([x.min(), x.max()])
        axes.plot(x, y, **style, linestyle="", markersize=3, alpha=0.55)
        axes.plot(ends, height + slope * (ends - middle), color=style["color"], linewidth=0.7)
    axes.set(xlabel=wrapped(titles[0], 34), ylabel=wrapped(titles[1], 30))
    axes.locator_params(axis="x", nbins=5)
    return figure
