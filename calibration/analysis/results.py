"""All that a study's report shows."""

from dataclasses import dataclass, field
from pathlib import Path

from calibration.analysis.aid import AID_COLUMNS, aid_cells
from calibration.analysis.blocks import RATINGS, TLX_SCALES, BlockResult, Note, value_means
from calibration.analysis.inputs.jobs import Choices
from calibration.analysis.inputs.participants import Participants
from calibration.analysis.scored import Scored
from calibration.analysis.statistics.anova import Effect, repeated_measures, usable_factors
from calibration.analysis.statistics.differences import (
    OUTCOMES,
    Difference,
    differences,
    person_means,
    rounded,
)
from calibration.analysis.tally import Account, Key, tally_columns
from calibration.manifest import BASELINE
from calibration.scoring.table import Cell, level_names
from models.model import Model

BLOCK_KEYS = ("person", "group", "day", "run", "condition", "order", "start", "end")
_BLOCK_ORIGIN = ("file", "row", "flag", "left_out")
_TITLES = {
    "isa": "ISA",
    "tlx_raw": "Raw TLX",
    **{name: f"TLX {name.removeprefix('tlx_')}" for name in TLX_SCALES},
}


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
    choices, models, scored, accounts, blocks, notes, participants, planned, value_columns
        Internal: what the page is drawn from.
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
        values = {column: _TITLES.get(name, name) for name, column in self.value_columns.items()}
        titles = OUTCOMES | values | {"aided_share": "Share of time aided"}
        return {c: t for c, t in titles.items() if any(r.get(c) is not None for r in self.rows)}

    @property
    def factors(self) -> tuple[str, ...]:
        """The factors of the repeated-measures tests, beside the condition."""
        chosen = self.choices.factors
        return usable_factors(self.rows) if chosen is None else chosen

    @property
    def condition_columns(self) -> list[str]:
        """The columns of conditions.csv."""
        return [*Key._fields, *tally_columns(self.level_names), "group", "day", *self._task_columns]

    @property
    def block_columns(self) -> list[str]:
        """The columns of blocks.csv."""
        return [*BLOCK_KEYS, *tally_columns(self.level_names), *self._task_columns, *_BLOCK_ORIGIN]

    @property
    def _task_columns(self) -> list[str]:
        return [*AID_COLUMNS, *self.value_columns.values()]

    def differences(self) -> list[Difference]:
        """The rows of differences.csv."""
        conditions = self.conditions
        return [
            found
            for column in self.outcomes
            for found in differences(column, person_means(self.rows, column), conditions)
        ]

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
            rows.append(rounded(row | dict(zip(_BLOCK_ORIGIN, origin, strict=True))))
        return rows


def name_values(study: Study) -> dict[str, str]:
    """A column for each rating and named value. One that R could not take gets `value_` first."""
    names = list(value_means(result for result in study.blocks if not result.left_out))
    names.sort(key=lambda name: RATINGS.index(name) if name in RATINGS else len(RATINGS))
    taken = {column.casefold() for column in study.block_columns}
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
