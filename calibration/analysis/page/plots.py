"""The plots of a study's report."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from calibration.analysis.scored import Scored
from calibration.analysis.statistics.differences import ByPerson, Difference
from calibration.analysis.trace import TRACED
from calibration.evaluation.report.plots import BLUE, GREY, ORANGE, label
from calibration.manifest import BASELINE, Block

INK = "#1c2430"
_COLUMN, _PAGE = 3.3, 7.0  # inches: the usual widths of a journal's figures
_REST_TINT = "#e9ebef"
_TINTS = (
    "#cfe3f6", "#fbe9b7", "#f3cbd9", "#cdebd9", "#dcd3f0", "#f8d5bd",
    "#c5ecef", "#e3e6b8", "#b4c6ee", "#e0c9a6", "#e9b5e4", "#a9dbb0",
)  # fmt: skip
_MOST_RUN_LABELS = 8


def tints_for(conditions: Sequence[str]) -> dict[str, str]:
    """A background colour for each condition; the baseline's is grey."""
    tasks = [condition for condition in conditions if condition != BASELINE]
    tints = {name: _TINTS[number % len(_TINTS)] for number, name in enumerate(tasks)}
    return {condition: tints.get(condition, _REST_TINT) for condition in conditions}


def paired(
    title: str, means: ByPerson, conditions: Sequence[str], limits: tuple[float, float] | None
) -> Figure:
    """One outcome by condition: a line for each person, and the mean."""
    figure = Figure((_COLUMN, 2.6))
    axes = figure.subplots()
    people = list(dict.fromkeys(person for own in means.values() for person in own))
    table = [[means.get(name, {}).get(p, math.nan) for p in people] for name in conditions]
    faintness = 0.8 if len(people) < 15 else 0.45
    axes.plot(table, "o-", color=GREY, linewidth=0.9, markersize=3, alpha=faintness)
    overall = [np.mean(list(means[n].values())) if n in means else math.nan for n in conditions]
    axes.plot(np.array(overall), "o-", color=BLUE, linewidth=2.2, markersize=6)
    names = [label(name, 18) for name in conditions]
    is_crowded = len(names) * max(map(len, names)) > 32
    slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(range(len(names)), names, **slant)  # type: ignore[arg-type]
    axes.set(xlim=(-0.35, len(names) - 0.65), ylim=limits, ylabel=label(title, 30))
    return figure


def differences(found: Sequence[Difference]) -> Figure:
    """Each person's difference between two conditions, and the mean with its interval."""
    figure = Figure((_COLUMN, max(2.6, 0.8 + 0.24 * len(found))))
    axes = figure.subplots()
    axes.axvline(0, color=INK, linewidth=0.8)
    for row, difference in enumerate(found):
        estimate, each = difference.estimate, difference.changes
        axes.plot(each, [row] * len(each), "|", color=GREY, markersize=11)
        if estimate.ci_low is not None and estimate.ci_high is not None:
            axes.plot([estimate.ci_low, estimate.ci_high], [row, row], color=BLUE, linewidth=2)
        axes.plot(estimate.mean, row, "o", color=BLUE, markersize=6)
    names = [f"{label(each.condition, 11)} − {label(each.reference, 11)}" for each in found]
    axes.set_yticks(range(len(found)), names)
    axes.set(ylim=(len(found) - 0.5, -0.5), xlabel="Difference (95% CI)")
    axes.locator_params(axis="x", nbins=3)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    return figure


def timeline(person: str, recordings: Sequence[Scored], tints: Mapping[str, str]) -> Figure | None:
    """A person's recordings end to end. None if there is neither an index nor a measure."""
    measure = recordings[0].trace.measure
    points = np.hstack([each.trace.points for each in recordings])
    rows = [row for row in (1, 2) if np.isfinite(points[row]).any()]
    if not rows:
        return None
    heights = [1.05, 0.6][: len(rows)]
    key = _key(person, recordings, tints)
    across = 6 if all(len(name) <= 8 for name, _ in key) else 4
    below = 0.48 + 0.21 * math.ceil(len(key) / across)
    figure = Figure((_PAGE, 0.23 + below + sum(heights)))
    figure.set_layout_engine("none")  # fixed margins keep all people's axes in line
    edges = {"left": 0.095, "right": 0.98, "hspace": 0.12}
    edges |= {"bottom": below / figure.get_figheight(), "top": 1 - 0.2 / figure.get_figheight()}
    if key:
        handles, names = [Patch(color=colour) for _, colour in key], [name for name, _ in key]
        figure.legend(
            handles, names, loc="lower center", ncols=across, frameon=False, borderaxespad=0
        )
    panels = figure.subplots(
        len(rows), sharex=True, squeeze=False, height_ratios=heights, gridspec_kw=edges
    )[:, 0]
    starts = np.cumsum([0.0, *(each.trace.seconds / 60 for each in recordings)])
    for axes, row in zip(panels, rows, strict=True):
        for start, each in zip(starts, recordings, strict=False):
            if row == 1 or each.trace.measure == measure:  # another headset may have another
                _draw_recording(axes, row, start, each, person, tints)
        if row == 1:
            axes.set(ylim=(-0.04, 1.12), yticks=[0, 0.5, 1], ylabel="Index")
        else:
            _as_measure(axes, TRACED[measure])
    _name_runs(panels[0], person, starts, recordings)
    panels[-1].set(xlim=(0, starts[-1]), xlabel="Minutes")
    panels[-1].xaxis.labelpad = 1
    return figure


def _key(
    person: str, recordings: Sequence[Scored], tints: Mapping[str, str]
) -> list[tuple[str, str]]:
    """The names and colours of a timeline's legend."""
    shown = {block.level for each in recordings for block in _blocks(each, person)}
    key = [(label(name, 18), tint) for name, tint in tints.items() if name in shown]
    is_aided = any((each.trace.points[3] >= 0.5).any() for each in recordings)
    return key + [("assist", ORANGE)] * is_aided


def _blocks(scored: Scored, person: str) -> list[Block]:
    return [r.block for r in scored.blocks if r.counts and r.block.person == person]


def _draw_recording(
    axes: Axes, row: int, start: float, scored: Scored, person: str, tints: Mapping[str, str]
) -> None:
    shown = [block for block in _blocks(scored, person) if block.level in tints]
    shown.sort(key=lambda block: block.level != BASELINE)
    spans = [(start + block.start / 60, (block.end - block.start) / 60) for block in shown]
    colours = [tints[block.level] for block in shown]
    axes.broken_barh(spans, (0, 1), facecolors=colours, transform=axes.get_xaxis_transform())
    minutes, points = start + scored.trace.points[0] / 60, scored.trace.points
    axes.plot(minutes, points[row], color=BLUE if row == 1 else INK, linewidth=1.3 / row)
    if start:
        axes.axvline(start, color=INK, linewidth=0.8)
    if row == 1 and scored.policy:
        end = start + scored.trace.seconds / 60
        axes.plot([start, end], [scored.policy.assist_above] * 2, ":", color=ORANGE, linewidth=1)
    if axes is axes.figure.axes[0]:
        strip = {"color": ORANGE, "linewidth": 0, "transform": axes.get_xaxis_transform()}
        axes.fill_between(minutes, 0.94, 1, where=points[3] >= 0.5, **strip)  # type: ignore[arg-type]


def _as_measure(axes: Axes, name: str) -> None:
    axes.set(yscale="log", ylabel=name)
    low, high = axes.get_ylim()
    steps = (1.0,) if high > 40 * low else (1.0, 3.0) if high > 6 * low else (1.0, 2.0, 5.0)
    axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())


def _name_runs(
    axes: Axes, person: str, starts: Sequence[float] | np.ndarray, recordings: Sequence[Scored]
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
