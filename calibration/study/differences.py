"""Conditions compared within each person. People are the unit, never windows or runs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from calibration.scoring.table import Cell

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
}
MOST_CONDITIONS_IN_ALL_PAIRS = 8

ByPerson = dict[str, dict[str, float]]  # condition: person: value


class Estimate(NamedTuple):
    """A mean over people, with its standard deviation and 95% t interval if there are two."""

    people: int
    mean: float
    sd: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None


class Difference(NamedTuple):
    """`condition` minus `reference`, over the people who have both."""

    measure: str
    condition: str
    reference: str
    estimate: Estimate
    people_higher: int
    changes: Sequence[float]  # one for each person

    def row(self) -> dict[str, Cell]:
        """The cells of its row in differences.csv."""
        return rounded(self._asdict() | self.estimate._asdict())


DIFFERENCE_COLUMNS = ("measure", "condition", "reference", *Estimate._fields, "people_higher")


def rounded(row: Mapping[str, Cell]) -> dict[str, Cell]:
    """A table's row, without the last digits that differ from machine to machine."""
    return {name: round(v, 8) if isinstance(v, float) else v for name, v in row.items()}


def person_means(rows: Iterable[Mapping[str, Cell]], column: str) -> ByPerson:
    """Each person's mean over their runs, which count equally."""
    runs: dict[tuple[str, str], list[float]] = defaultdict(list)
    for row in rows:
        if isinstance(value := row.get(column), float):
            runs[str(row["condition"]), str(row["person"])].append(value)
    means: ByPerson = {}
    for (condition, person), values in runs.items():
        means.setdefault(condition, {})[person] = float(np.mean(values))
    return means


def estimate(values: Sequence[float]) -> Estimate:
    """The mean and its interval, from one value for each person."""
    n, mean = len(values), float(np.mean(values))
    if n < 2:
        return Estimate(n, mean)
    sd = float(np.std(values, ddof=1))
    half = float(stdtrit(n - 1, 0.975)) * sd / n**0.5
    return Estimate(n, mean, sd, mean - half, mean + half)


def differences(measure: str, means: ByPerson, conditions: Sequence[str]) -> list[Difference]:
    """Each condition against every earlier one or, among many, against the first."""
    present = [condition for condition in conditions if condition in means]
    pairs = list(combinations(present, 2))
    if len(present) > MOST_CONDITIONS_IN_ALL_PAIRS:
        pairs = pairs[: len(present) - 1]
    found = []
    for reference, condition in pairs:
        before, after = means[reference], means[condition]
        if changes := [after[person] - before[person] for person in before if person in after]:
            higher = sum(change > 0 for change in changes)
            found.append(
                Difference(measure, condition, reference, estimate(changes), higher, changes)
            )
    return found
