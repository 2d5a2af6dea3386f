"""All that a study's report shows."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from calibration.analysis.aid import AID_COLUMNS, aid_cells
from calibration.analysis.blocks import RATINGS, BlockResult, Note, value_means
from calibration.analysis.inputs.jobs import Choices
from calibration.analysis.inputs.participants import Participants
from calibration.analysis.scored import Scored
from calibration.analysis.spectra import MAPPED_BANDS, Spectra, band_levels
from calibration.analysis.statistics.anova import Effect, repeated_measures, usable_factors
from calibration.analysis.statistics.correlations import Correlation, correlations
from calibration.analysis.statistics.differences import (
    OUTCOMES,
    Difference,
    differences,
    person_means,
    rounded,
    with_holm,
)
from calibration.analysis.statistics.groups import group_differences, of_people
from calibration.analysis.tally import Account, Key, tally_columns
from calibration.manifest import BASELINE
from calibration.recording.markers import TLX_SCALES
from calibration.scoring.table import Cell, level_names
from models.model import Model

BLOCK_KEYS = ("person", "group", "day", "run", "condition", "order", "start", "end")
_BLOCK_ORIGIN = ("file", "row", "flag", "left_out")
_LAST_COLUMNS = ("eye_corrected_windows", "clock_seconds", "partner", "partner_block")
_LEADING = ("index_mean", "theta_alpha_ratio_median", *OUTCOMES)
_RATINGS = {
    "isa": "ISA (1–5)",
    "isa_missed": "Missed ISA questions a block",
    "tlx_raw": "Raw TLX (0–100)",
    **{name: f"TLX {name.removeprefix('tlx_')} (0–100)" for name in TLX_SCALES},
}
# Those of the built-in multitask and the OpenMATB plugin. A distance of 1 is half the area's width.
_MULTITASK = {
    "tracking_error": "Tracking error (half-widths)",
    "tracking_rms": "RMS tracking error (half-widths)",
    "on_target": "Share of time on target",
    "manual_seconds": "Manual tracking (s)",
    "reaction_time": "Reaction time (s)",
    "hits": "Hits a block",
    "misses": "Misses a block",
    "false_alarms": "False alarms a block",
    "tank_rms": "RMS tank error",
}
_UNITS = ("ms", "s", "min", "hz", "bpm", "mm", "cm", "px", "deg")


@dataclass
class Study:
    """What `report_study` found.

    Attributes
    ----------
    rows : list of dict
        The rows of conditions.csv.
    warnings : list of str
        What may make the figures mislead.
    left_out : list of str
        What was left out or corrected, and why.
    files : list of str
        The names of the tables and the page that were written.
    choices, models, scored, accounts, blocks, notes, participants, planned, value_columns, spectra
        Internal: what the page is drawn from.
    listed_columns
        Internal: the values that only a manifest gives. They come last, and move no other column.
    """

    choices: Choices
    rows: list[dict[str, Cell]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list, kw_only=True)
    models: dict[Path, Model] = field(default_factory=dict, repr=False)  # without their arrays
    scored: list[Scored] = field(default_factory=list, repr=False)  # without lines and tallies
    accounts: dict[str, Account] = field(default_factory=dict, repr=False)  # by person
    blocks: list[BlockResult] = field(default_factory=list, repr=False)
    notes: list[Note] = field(default_factory=list, repr=False)
    participants: Participants = field(default_factory=Participants, repr=False)
    planned: list[str] = field(default_factory=list, repr=False)  # a study folder's conditions
    value_columns: dict[str, str] = field(default_factory=dict, repr=False)  # by the value's name
    spectra: Spectra = field(default_factory=dict, repr=False, kw_only=True)
    listed_columns: list[str] = field(default_factory=list, repr=False, kw_only=True)

    @property
    def level_names(self) -> dict[str, str]:
        """For the levels of every model, the word that ends their columns' names."""
        return level_names(level for model in self.models.values() for level in model.levels)

    @property
    def used_models(self) -> list[Model]:
        """The distinct models that scored a recording."""
        models = (self.models[each.job.model] for each in self.scored if each.job.model)
        return list({model.id: model for model in models}.values())

    @property
    def people(self) -> list[str]:
        """The participant IDs, in order of appearance."""
        return list(dict.fromkeys(str(row["person"]) for row in self.rows))

    @property
    def conditions(self) -> list[str]:
        """The conditions that hold a window: baseline, then in --level's order, then as found."""
        seen = dict.fromkeys(str(row["condition"]) for row in self.rows if row["windows"])
        first = [BASELINE, *(level for _, level in self.choices.rules.levels), *self.planned]
        return list(dict.fromkeys([*(name for name in first if name in seen), *seen]))

    @property
    def outcomes(self) -> dict[str, str]:
        """The columns of conditions.csv that are compared and hold a number, with their titles."""
        names = self.value_columns
        values = {column: _value_title(name, names) for name, column in names.items()}
        titles = OUTCOMES | values | {"aided_share": "Share of time aided"}
        return {c: t for c, t in titles.items() if any(r.get(c) is not None for r in self.rows)}

    @property
    def main_measure(self) -> str | None:
        """The column that the page leads with: the index, or else a standard measure."""
        return next(filter(self.outcomes.__contains__, _LEADING), None)

    @property
    def groups(self) -> dict[str, list[str]]:
        """Each group's people, if there are several groups."""
        members = defaultdict(list)
        for person in self.people:
            if group := self.participants.groups.get(person):
                members[group].append(person)
        return dict(members) if len(members) > 1 else {}

    @property
    def factors(self) -> tuple[str, ...]:
        """The factors of the repeated-measures tests, beside the condition."""
        chosen = self.choices.factors
        return usable_factors(self.rows) if chosen is None else chosen

    @property
    def condition_columns(self) -> list[str]:
        """The columns of conditions.csv."""
        first = [*Key._fields, *tally_columns(self.level_names), "group", "day"]
        return [*first, *self._task_columns, *_LAST_COLUMNS, "cut_blocks", *self.listed_columns]

    @property
    def block_columns(self) -> list[str]:
        """The columns of blocks.csv."""
        first = [*BLOCK_KEYS, *tally_columns(self.level_names), *self._task_columns]
        return [*first, *_BLOCK_ORIGIN, *_LAST_COLUMNS, "cut", *self.listed_columns]

    @property
    def _task_columns(self) -> list[str]:
        sent = (each for each in self.value_columns.values() if each not in self.listed_columns)
        return [*AID_COLUMNS, *sent]

    def differences(self, measure: str | None = None) -> list[Difference]:
        """The rows of differences.csv, or those of one measure."""
        conditions = self.conditions
        return [
            found
            for column in ([measure] if measure else self.outcomes)
            for found in differences(column, person_means(self.rows, column), conditions)
        ]

    @property
    def group_differences(self) -> list[Difference]:
        """The rows of group-differences.csv."""
        conditions, groups = self.conditions, self.groups
        return [
            found
            for name in self.outcomes
            for found in group_differences(name, person_means(self.rows, name), conditions, groups)
        ]

    @property
    def scalp_differences(self) -> list[tuple[str, Difference]]:
        """The rows of scalp-differences.csv, each with its electrode. A map is a Holm family."""
        conditions, subsets = self.conditions, [(None, self.people), *self.groups.items()]
        maps: dict[object, dict[str, Difference]] = defaultdict(dict)
        for band in MAPPED_BANDS:
            for channel, levels in band_levels(self.spectra, band).items():
                for group, people in subsets:
                    for each in differences(band, of_people(levels, people), conditions):
                        maps[*each[:3], group][channel] = each._replace(group=group)
        return [
            row
            for own in maps.values()
            for row in zip(own, with_holm([*own.values()]), strict=True)
        ]

    @property
    def task_blocks(self) -> list[dict[str, Cell]]:
        """The rows of blocks.csv that are of a task."""
        return [row for row in self.block_rows() if row["condition"] not in (None, BASELINE)]

    @property
    def correlations(self) -> list[Correlation]:
        """The rows of correlations.csv."""
        outcomes, blocks = self.outcomes, self.task_blocks
        values = [column for column in self.value_columns.values() if column in outcomes]
        measures = (column for column in outcomes if column in OUTCOMES)
        return [each for name in measures for each in correlations(blocks, name, values)]

    def effects(self) -> list[Effect]:
        """The rows of anova.csv."""
        rows, factors = [row for row in self.rows if row["windows"]], self.factors
        return [each for name in self.outcomes for each in repeated_measures(rows, name, factors)]

    def block_rows(self) -> list[dict[str, Cell]]:
        """The rows of blocks.csv. A block that is left out has no figures."""
        rows = []
        for result in self.blocks:
            block = result.block
            keys = (block.person, None, None, block.run, block.level or None, result.order)
            row: dict[str, Cell] = dict(
                zip(BLOCK_KEYS, (*keys, block.start, block.end), strict=True)
            )
            row |= self.participants.cells(block.person, block.run)
            if not result.left_out:
                row |= result.cells | task_cells([result], self.value_columns)
            origin = (result.file, block.row or None, result.flag, result.left_out)
            row |= {"clock_seconds": result.clock_seconds, "cut": result.cut}
            rows.append(rounded(row | dict(zip(_BLOCK_ORIGIN, origin, strict=True))))
        return rows


def name_values(study: Study) -> dict[str, str]:
    """A column for each rating and named value. One that R could not take gets `value_` first."""
    names = list(value_means(result for result in study.blocks if not result.left_out))
    names.sort(key=lambda name: RATINGS.index(name) if name in RATINGS else len(RATINGS))
    taken = {column.casefold() for column in (*study.block_columns, *study.condition_columns)}
    words = (level_names([name])[name] for name in names)
    safe = [
        name if word[0].isalpha() and word.casefold() not in taken else f"value {name}"
        for name, word in zip(names, words, strict=True)
    ]
    columns = level_names(safe)
    return {name: columns[own] for name, own in zip(names, safe, strict=True)}


def task_cells(results: list[BlockResult], value_columns: dict[str, str]) -> dict[str, Cell]:
    """The aid, ratings and named values of some blocks together."""
    values = {value_columns[name]: mean for name, mean in value_means(results).items()}
    return aid_cells([result.aid for result in results]) | values


def _value_title(name: str, all_names: Collection[str]) -> str:
    """A lab's own value keeps its name, with its unit in brackets if the name ends in one."""
    # Another task's reaction_time may be in any unit.
    is_multitask = "manual_seconds" in all_names
    stem, _, unit = name.rpartition("_")
    own = f"{stem} ({unit})" if stem and unit in _UNITS else name
    return (_RATINGS | _MULTITASK if is_multitask else _RATINGS).get(name, own)
