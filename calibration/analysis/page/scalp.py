"""Spectra by condition, and scalp maps of the differences between conditions. MNE draws both."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calibration.analysis.page.figures import Figures
from calibration.analysis.page.plots import COLOURS, INK, LINE, PAGE, add_key, wrapped
from calibration.analysis.results import Study
from calibration.analysis.spectra import FREQUENCIES, MAPPED_BANDS
from calibration.analysis.statistics.differences import Difference, is_significant
from calibration.evaluation.report import html
from calibration.evaluation.report.plots import GREY, can_map, scalp_map
from calibration.manifest import BASELINE
from models.arrays import Floats
from models.channels import head_position, region_of
from models.reading import POWER_BANDS
from models.wording import counted

_REGIONS = {"Frontal": ("frontal",), "Parietal and occipital": ("parietal", "occipital")}
_MOST_MAPPED_PAIRS = 3
_MOST_GROUPS = 4
_MARK = {"marker": "o", "markerfacecolor": "white", "markeredgecolor": INK, "markersize": 4.5}

Pair = tuple[str, str]  # condition and reference
Maps = Mapping[Pair, Mapping[str, Mapping[str, Difference]]]  # then by band, and by electrode


def spectra_section(study: Study, conditions: Sequence[str], figures: Figures) -> Iterator[str]:
    """The spectra and maps of everyone, and folded below them those of each group."""
    tests = study.scalp_differences
    yield _figures_of(study, tests, None, conditions, figures)
    for group in list(study.groups)[:_MOST_GROUPS]:
        if markup := _figures_of(study, tests, group, conditions, figures):
            yield html.folded(f"The group {group}", markup)


def _figures_of(
    study: Study,
    tests: Sequence[tuple[str, Difference]],
    group: str | None,
    conditions: Sequence[str],
    figures: Figures,
) -> str:
    people = study.people if group is None else study.groups[group]
    suffix, whose = "", counted(len(people), "person", "people")
    if group is not None:
        suffix, whose = f"-{group}", f"{whose} in the group {group}"
    markup = ""
    if means := _mean_spectra(study, people, conditions):
        caption = (
            f"Power spectra by condition: the mean in dB over electrodes and {whose}. Theta and "
            "alpha are shaded. spectra.csv has each person's electrodes."
        )
        markup += figures.alone(f"spectra{suffix}", partial(_spectra, means), caption)
    maps: dict[Pair, dict[str, dict[str, Difference]]] = defaultdict(lambda: defaultdict(dict))
    for channel, each in tests:
        if each.group == group and each.condition in conditions and head_position(channel):
            maps[each.condition, each.reference][each.measure][channel] = each
    pairs = [pair for pair, bands in maps.items() if all(map(can_map, bands.values()))]
    if shown := sorted(pairs, key=lambda pair: pair[1] == BASELINE)[:_MOST_MAPPED_PAIRS]:
        is_tested = any(each.p is not None for _, each in tests if each.group == group)
        caption = (
            f"The difference in power between conditions: the mean over {whose}. The nose points "
            "up, and the head is grey far from any electrode."
            + " A white dot marks p < .05, with Holm's correction over the electrodes." * is_tested
            + " scalp-differences.csv has every pair."
        )
        draw = partial(_maps, {pair: maps[pair] for pair in shown})
        markup += figures.alone(f"scalp-maps{suffix}", draw, caption)
    elif means and len(conditions) > 1 and group is None:
        why = "There is no scalp map, which needs four electrodes with 10-05 names."
        markup += html.element("p", why, "quiet small")
    return markup


def _mean_spectra(
    study: Study, people: Sequence[str], conditions: Sequence[str]
) -> dict[str, dict[str, Floats]]:
    """For each condition and electrode, the geometric mean over people."""
    logs: dict[str, dict[str, list[Floats]]] = {name: defaultdict(list) for name in conditions}
    for (person, condition), spectrum in study.spectra.items():
        if person in people and condition in logs:
            for channel in spectrum.seconds:
                logs[condition][channel].append(np.log(spectrum.density(channel)))
    return {
        condition: {channel: np.exp(np.mean(own, axis=0)) for channel, own in channels.items()}
        for condition, channels in logs.items()
        if channels
    }


def _spectra(means: Mapping[str, Mapping[str, Floats]]) -> Figure:
    # Lines compare only if each is over the same electrodes.
    channels = [c for c in next(iter(means.values())) if all(c in own for own in means.values())]
    regions = {
        title: own
        for title, names in _REGIONS.items()
        if (own := [channel for channel in channels if region_of(channel) in names])
    }
    regions = regions or {
        "All electrodes": list(dict.fromkeys(c for m in means.values() for c in m))
    }
    figure, colours = Figure((PAGE, 2.6)), cycle(COLOURS)
    styles = {name: GREY if name == BASELINE else next(colours) for name in means}
    panels = figure.subplots(1, len(regions), sharey=True, squeeze=False)[0]
    for axes, (title, own) in zip(panels, regions.items(), strict=True):
        for condition, colour in styles.items():
            if densities := [means[condition][c] for c in own if c in means[condition]]:
                _draw_spectrum(axes, np.array(densities), colour)
        for band, shade in zip(MAPPED_BANDS, ("#e4e8ee", "#f1f3f6"), strict=True):
            axes.axvspan(*POWER_BANDS[band], color=shade, linewidth=0, zorder=0)
        axes.grid(False)
        axes.set_title(f"{title} ({counted(len(own), 'electrode')})", fontsize=9.5)
        axes.set(xlabel="Frequency (Hz)", ylabel="" if axes is not panels[0] else "dB re 1 µV²/Hz")
    add_key(figure, {name: Line2D([], [], color=colour) for name, colour in styles.items()})
    return figure


def _draw_spectrum(axes: Axes, densities: Floats, colour: str) -> None:
    """The mean in dB of (n_electrodes, `FREQUENCIES`) in µV²/Hz."""
    from mne import create_info, use_log_level
    from mne.time_frequency import SpectrumArray

    known, earlier = np.isfinite(densities).all(axis=0), len(axes.lines)
    info = create_info(len(densities), 2 * FREQUENCIES[-1], "eeg")
    with use_log_level("error"):
        SpectrumArray(1e-12 * densities[:, known], info, FREQUENCIES[known]).plot(
            average=True, amplitude=False, ci=None, color=colour, alpha=1, spatial_colors=False,
            axes=axes, show=False,
        )  # fmt: skip
    for line in axes.lines[earlier:]:
        line.set(linewidth=1.4, visible=line.get_linestyle() == "-")  # not the filters' edges


def _maps(maps: Maps) -> Figure:
    titles = [wrapped(" − ".join(pair), 66 // len(maps)) for pair in maps]
    figure = Figure((PAGE, 3.3 + LINE * max(title.count("\n") for title in titles)))
    grid = figure.subplots(len(MAPPED_BANDS), len(maps), squeeze=False)
    for panels, band in zip(grid, MAPPED_BANDS, strict=True):
        tests = [bands[band] for bands in maps.values()]
        limit = max(0.5, *(abs(each.estimate.mean) for own in tests for each in own.values()))
        for axes, own in zip(panels, tests, strict=True):
            one_a_place = {head_position(channel): (channel, each) for channel, each in own.items()}
            changes = {channel: each.estimate.mean for channel, each in one_a_place.values()}
            marks = [is_significant(each) for _, each in one_a_place.values()]
            image = scalp_map(axes, changes, limit, mask=np.array(marks), mask_params=dict(_MARK))
        name = "{}, {:g}–{:g} Hz (dB)".format(band.capitalize(), *POWER_BANDS[band])
        figure.colorbar(image, ax=panels, shrink=0.85, aspect=12, label=name.replace(", ", "\n"))
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(title, fontsize=9.5)
    return figure
