"""The report's plots. Users' names are never read as maths or markup."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from calibration.evaluation.results import Evaluation, RecipeResult
from calibration.evaluation.sweep import Sweep
from models.arrays import Floats
from models.channels import head_position
from models.model import HeldOut

BLUE, ORANGE, GREY = "#2563a8", "#d9730d", "#8a93a0"
STYLE = {
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",  # the browser has fonts for more scripts
    "svg.hashsalt": "workload",  # the same page for the same results
    "font.sans-serif": ["DejaVu Sans"],
}
MAX_TIMELINES = 6
_DIVERGING = "PuOr_r"
_HEAD_RADIUS = 0.095
_LEAST_FAR_SHARE = 0.05  # of the head; a cap that covers more would only get notches at its rim
_UNKNOWN = "0.8"  # a grey, since white is a value, and marks a significant electrode
_LEAST_DECIBELS = 2.0  # of the colour scale, so that noise stays pale
_HEAD_SCALE = 0.1  # from `head_position` to MNE's metres
_REACH = 0.28 * _HEAD_SCALE  # of an electrode's colour; a full 10-20 cap leaves no hole


def label(name: str, n_letters: int) -> str:
    """A user's name, shortened in its middle to fit, without characters that SVG forbids."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    kept = (n_letters - 1) // 2
    return name if len(name) <= n_letters else f"{name[:kept]}…{name[-kept:]}"


def comparison(evaluation: Evaluation) -> Figure:
    """Each recipe's accuracy with its interval and its people."""
    results = evaluation.results
    figure = Figure((8, 1 + 0.35 * len(results)))
    axes = figure.subplots()
    for row, result in enumerate(results):
        people = 100 * np.array(list(result.by_person.values()))
        axes.plot(people, np.full(len(people), row), "|", color=GREY)
        if interval := result.held_out.interval:
            axes.plot(100 * np.array(interval), [row, row], color=BLUE, linewidth=3, alpha=0.45)
        axes.plot(100 * result.accuracy, row, "o", color=BLUE)
    axes.axvline(100 / len(evaluation.levels), color=ORANGE, linestyle="--")
    axes.set_yticks(range(len(results)), [result.recipe.name for result in results])
    axes.set(xlim=(0, 100), ylim=(len(results) - 0.5, -0.5), xlabel="Balanced accuracy (%)")
    return figure


def reliability_and_confusion(result: RecipeResult, evaluation: Evaluation) -> Figure:
    """Stated against true probability, beside the confusion matrix."""
    figure = Figure((8, 3.3))
    left, right = figure.subplots(1, 2)
    confidence, share, counts = np.array(result.reliability).T
    left.plot([0, 1], [0, 1], color=GREY, linestyle="--")
    left.plot(confidence, share, color=BLUE)
    left.scatter(confidence, share, 15 + 300 * counts / counts.sum(), color=BLUE)
    left.set(xlim=(0, 1), ylim=(0, 1.03), xlabel="Stated probability", ylabel="Share right")
    left.set_title(f"Reliability (ECE {result.ece:.3f})")
    shares = 100 * result.confusion / result.confusion.sum(axis=1, keepdims=True)
    _grid(right, shares, evaluation.test_levels, evaluation.levels, 0, 100)
    right.set(xlabel="Read as", ylabel="True level", title="Confusion (% of windows)")
    return figure


def timeline(result: RecipeResult, levels: Sequence[str]) -> Figure:
    """The index and the level against the true level, for the first held-out runs."""
    shown = result.timelines[:MAX_TIMELINES]
    figure = Figure((8, 0.7 + 1.15 * len(shown)))
    top = len(levels) - 1
    for axes, run in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        axes.plot(run.seconds, run.truth / top, color="#d5dae1", linewidth=7, label="true level")
        axes.step(run.seconds, run.level / top, color=ORANGE, linewidth=1, label="level")
        axes.plot(run.seconds, run.index, color=BLUE, label="index")
        axes.set_yticks(np.linspace(0, 1, len(levels)), levels)
        axes.set_ylim(-0.12, 1.12)
        axes.set_title(run.name, loc="left", fontsize=9.5)
    axes.set_xlabel("Seconds of held-out blocks, joined end to end")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False
    )
    return figure


def scalp_maps(held_out: HeldOut) -> Figure:
    """The activation patterns: a map for each band, or a table if the positions are unknown."""
    bands = held_out.patterns
    ch_names = list(next(iter(bands.values())))
    table = np.array([list(own.values()) for own in bands.values()]).T
    limit = max(_LEAST_DECIBELS, float(np.abs(table).max()))
    if not can_map(ch_names):
        figure = Figure((8, 1 + 0.25 * len(ch_names)))
        axes = figure.subplots()
        _grid(axes, table, ch_names, list(bands), -limit, limit, _DIVERGING, "{:+.1f}")
        axes.set_title("Power where the index is high, against low (dB)")
        return figure
    figure = Figure((8, 1.9))
    panels = figure.subplots(1, len(bands))
    for axes, (band, values) in zip(panels, bands.items(), strict=True):
        image = scalp_map(axes, values, limit)
        axes.set_title(band)
    figure.colorbar(image, ax=panels, shrink=0.8, label="dB")
    return figure


def can_map(ch_names: Iterable[str]) -> bool:
    """Whether enough of these channels have a known position for a scalp map."""
    return len(set(map(head_position, ch_names)) - {None}) >= 4


def scalp_map(axes: Axes, values: Mapping[str, float], limit: float, **options: Any) -> AxesImage:
    """Values by channel name, coloured from `-limit` to `limit`. `options` go to MNE."""
    from mne.viz import plot_topomap

    placed = {place: value for name, value in values.items() if (place := head_position(name))}
    positions = _HEAD_SCALE * np.array(list(placed))
    options = {"cmap": _DIVERGING, "contours": 0, "res": 128, **options}
    image: AxesImage = plot_topomap(
        np.array(list(placed.values())), positions, axes=axes, show=False, sphere=_HEAD_RADIUS,
        vlim=(-limit, limit), **options,
    )[0]  # fmt: skip
    _blank_far_from(image, positions)
    return image


def _blank_far_from(image: AxesImage, positions: Floats) -> None:
    """Between distant electrodes, a colour would only be the interpolation's guess."""
    values = np.asarray(image.get_array())
    left, right, bottom, top = image.get_extent()
    x, y = np.meshgrid(
        np.linspace(left, right, values.shape[1]), np.linspace(bottom, top, len(values))
    )
    nearest = np.hypot(x[..., None] - positions[:, 0], y[..., None] - positions[:, 1]).min(axis=-1)
    is_far = nearest > _REACH
    if is_far[np.hypot(x, y) < _HEAD_RADIUS].mean() < _LEAST_FAR_SHARE:
        return
    image.set_data(np.ma.masked_where(is_far | np.isnan(values), values))
    image.set_cmap(image.get_cmap().with_extremes(bad=_UNKNOWN))


def heat_map(sweep: Sweep) -> Figure:
    """The last axis runs across; all the others run down."""
    *down, across = sweep.settings[0]
    cells = {
        (", ".join(setting[axis] for axis in down), setting[across]): 100 * result.accuracy
        for setting, result in sweep.cells()
    }
    rows, columns = (list(dict.fromkeys(labels)) for labels in zip(*cells, strict=True))
    table = np.array([[cells.get((row, column), np.nan) for column in columns] for row in rows])
    figure = Figure((max(6.5, 3 + 0.5 * len(columns)), min(1.7 + 0.35 * len(rows), 200)))
    axes = figure.subplots()
    chance = 100 / len(sweep.evaluation.levels)
    image = _grid(axes, table, rows, columns, chance, max(np.nanmax(table), chance + 10))
    below_chance: Literal["min", "neither"] = "min" if np.nanmin(table) < chance else "neither"
    shrink = min(1.0, 4 / figure.get_figheight())
    figure.colorbar(image, label="accuracy (%)", extend=below_chance, shrink=shrink)
    axes.set(
        xlabel=across,
        ylabel=", ".join(down),
        title=f"Balanced accuracy (%); chance is {chance:.0f}",
    )
    return figure


def _grid(
    axes: Axes,
    table: Floats,
    rows: Sequence[str],
    columns: Sequence[str],
    low: float,
    high: float,
    colours: str = "Blues",
    form: str = "{:.0f}",
) -> AxesImage:
    image = axes.imshow(table, cmap=colours, vmin=low, vmax=high, aspect="auto")
    is_crowded = sum(map(len, columns)) > 45
    axes.set_xticks(range(len(columns)), columns, rotation=45 * is_crowded)
    axes.set_yticks(range(len(rows)), rows)
    for (row, column), value in np.ndenumerate(table):
        if np.isfinite(value):
            is_dark = sum(image.cmap((value - low) / (high - low))[:3]) < 1.6
            axes.text(
                column,
                row,
                form.format(value),
                ha="center",
                va="center",
                color="w" if is_dark else "k",
            )
    return image
