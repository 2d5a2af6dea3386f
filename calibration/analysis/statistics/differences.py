"""Conditions compared within each person. People are the unit, never windows or runs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from scipy.special import stdtr, stdtrit

from calibration.manifest import BASELINE
from calibration.scoring.table import Cell
from models.arrays import Floats

if TYPE_CHECKING:
    from calibration.analysis.statistics.correlations import Correlation

# The columns of conditions.csv that are compared, with their titles.
OUTCOMES = {
    "index_mean": "Workload index",
    "frontal_theta_median": "Frontal theta (µV²)",
    "parietal_alpha_median": "Parietal alpha (µV²)",
    "theta_alpha_ratio_median": "Theta / alpha",
    "engagement_median": "Engagement",
    "theta_negativity_median": "Theta negativity (µV)",
    "blink_rate": "Blinks a minute",
    "muscle_median": "Muscle (µV)",
    "frontal_theta_corrected_median": "Eye-corrected theta (µV²)",
    "theta_alpha_ratio_corrected_median": "Eye-corrected theta / alpha",
    "engagement_corrected_median": "Eye-corrected engagement",
    "theta_negativity_corrected_median": "Eye-corrected negativity (µV)",
    # Means, since a median would miss blinks and saccades that are in under half of the windows.
    "eye_activity_vertical": "Vertical eye activity (µV)",
    "eye_activity_horizontal": "Horizontal eye activity (µV)",
}
MOST_CONDITIONS_IN_ALL_PAIRS = 8  # beside the baseline
FEWEST_PEOPLE = 3  # for a p value
_SIGNIFICANT = 0.05
NO_VARIATION = "No p value, since the effect is the same in every person."

ByPerson = dict[str, dict[str, float]]  # condition: person: value


class Estimate(NamedTuple):
    """A mean over people, with its standard deviation and 95% t interval if there are two."""

    people: int
    mean: float
    sd: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None


class Difference(NamedTuple):
    """`condition` minus `reference`, over the people who have both, with its paired t test."""

    measure: str
    condition: str
    reference: str
    estimate: Estimate
    people_higher: int | None
    changes: Sequence[float]  # one for each person
    t: float | None = None
    df: float | None = None
    p: float | None = None
    p_holm: float | None = None
    dz: float | None = None
    note: str | None = None  # why there is no p
    group: str | None = None  # in group-differences.csv: a group, or "B - A" between two

    @property
    def is_between_groups(self) -> bool:
        return self.people_higher is None

    def row(self) -> dict[str, Cell]:
        """The cells of its row in differences.csv."""
        return rounded(self._asdict() | self.estimate._asdict())


DIFFERENCE_COLUMNS = (
    *("measure", "condition", "reference", *Estimate._fields, "people_higher"),
    *("t", "df", "p", "p_holm", "dz", "note"),
)


def rounded(row: Mapping[str, Cell]) -> dict[str, Cell]:
    """A table's row, without the last digits that differ from machine to machine."""
    return {name: _rounded(v) if isinstance(v, float) else v for name, v in row.items()}


def _rounded(value: float) -> float:
    """To eight decimals, but a small value such as a p keeps eight significant digits."""
    return float(f"{value:.8g}") if abs(value) < 1e-3 else round(value, 8)


def cell_means(
    rows: Iterable[Mapping[str, Cell]], column: str, factors: Sequence[str]
) -> dict[tuple[str, ...], dict[str, float]]:
    """For each combination of the factors' levels, each person's unweighted mean over runs."""
    runs: dict[tuple[str, ...], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        levels = [row.get(factor) for factor in factors]
        if isinstance(value := row.get(column), int | float) and None not in levels:
            runs[tuple(map(str, levels))][str(row["person"])].append(value)
    return {
        cell: {person: float(np.mean(values)) for person, values in people.items()}
        for cell, people in runs.items()
    }


def person_means(rows: Iterable[Mapping[str, Cell]], column: str) -> ByPerson:
    """For each condition, each person's unweighted mean over their runs."""
    return {cell[0]: own for cell, own in cell_means(rows, column, ["condition"]).items()}


def varies(deviations: Floats, values: Floats) -> bool:
    """Whether deviations from a mean are more than the values' rounding errors."""
    return bool(np.abs(deviations).max() > 1e-9 * np.abs(values).max() + 1e-13)


def estimate(values: Sequence[float]) -> Estimate:
    """The mean and its interval, from one value for each person."""
    n, mean = len(values), float(np.mean(values))
    if n < 2:
        return Estimate(n, mean)
    sd = float(np.std(values, ddof=1))
    half = float(stdtrit(n - 1, 0.975)) * sd / n**0.5
    return Estimate(n, mean, sd, mean - half, mean + half)


def condition_pairs(conditions: Sequence[str]) -> list[tuple[str, str]]:
    """Each reference and condition: all pairs or, among many, the baseline and the first task."""
    tasks = [condition for condition in conditions if condition != BASELINE]
    references = (BASELINE, tasks[0]) if len(tasks) > MOST_CONDITIONS_IN_ALL_PAIRS else conditions
    return [pair for pair in combinations(conditions, 2) if pair[0] in references]


def differences(measure: str, means: ByPerson, conditions: Sequence[str]) -> list[Difference]:
    """The `condition_pairs` of one measure, which are the family for Holm's correction."""
    found = []
    for reference, condition in condition_pairs([name for name in conditions if name in means]):
        before, after = means[reference], means[condition]
        if changes := [after[person] - before[person] for person in before if person in after]:
            higher = sum(change > 0 for change in changes)
            each = Difference(measure, condition, reference, estimate(changes), higher, changes)
            found.append(_tested(each))
    return with_holm(found)


def _tested(difference: Difference) -> Difference:
    people, mean, sd, _, _ = difference.estimate
    changes = np.array(difference.changes)
    if sd is None or people < FEWEST_PEOPLE:
        return difference._replace(note=f"Too few people for a p value: {FEWEST_PEOPLE} needed.")
    if not varies(changes - mean, changes):
        return difference._replace(note=NO_VARIATION)
    t, df = mean / sd * people**0.5, people - 1
    return difference._replace(t=t, df=df, p=float(2 * stdtr(df, -abs(t))), dz=mean / sd)


_Test = TypeVar("_Test", Difference, "Correlation")


def is_significant(test: "Difference | Correlation") -> bool:
    return test.p_holm is not None and test.p_holm < _SIGNIFICANT


def with_holm(family: Sequence[_Test]) -> list[_Test]:
    """The tests with `p_holm`: the i-th smallest of m p values times m - i + 1, never falling.

    Holm (1979), Scandinavian Journal of Statistics 6, 65-70.
    """
    p_values = [each.p for each in family if each.p is not None]
    order = np.argsort(p_values)
    steps = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    adjusted = iter(np.minimum(steps, 1)[np.argsort(order)].tolist())
    return [each if each.p is None else each._replace(p_holm=next(adjusted)) for each in family]
