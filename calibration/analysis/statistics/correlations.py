"""Repeated-measures correlation: how two quantities go together within a person.

Bakdash and Marusich (2017), Frontiers in Psychology 8, 456, doi:10.3389/fpsyg.2017.00456. It is
an analysis of covariance with an intercept for each person and one slope for all.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from calibration.analysis.statistics.differences import varies, with_holm
from calibration.scoring.table import Cell
from models.arrays import Floats

_FEWEST_DF = 2  # for an interval


class Correlation(NamedTuple):
    """A row of correlations.csv. `slope` is the change in `measure` for one unit of `value`."""

    measure: str
    value: str
    people: int
    blocks: int
    r: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    df: int | None = None
    p: float | None = None
    p_holm: float | None = None
    slope: float | None = None
    note: str | None = None


def pairs_by_person(
    rows: Iterable[Mapping[str, Cell]], measure: str, value: str
) -> dict[str, Floats]:
    """(n_blocks, 2) of the value and the measure, for each person who has both in two blocks."""
    pairs = defaultdict(list)
    for row in rows:
        if None not in (pair := (row.get(value), row.get(measure))):
            pairs[str(row["person"])].append(pair)
    return {person: np.array(own, dtype=float) for person, own in pairs.items() if len(own) > 1}


def correlations(
    rows: Sequence[Mapping[str, Cell]], measure: str, values: Iterable[str]
) -> list[Correlation]:
    """One measure against each value, over rows of blocks.csv. They are one Holm family."""
    return with_holm([_correlation(rows, measure, value) for value in values])


def _correlation(rows: Sequence[Mapping[str, Cell]], measure: str, value: str) -> Correlation:
    people = list(pairs_by_person(rows, measure, value).values())
    found = Correlation(measure, value, len(people), sum(map(len, people)))
    if (df := found.blocks - found.people - 1) < _FEWEST_DF:
        return found._replace(note="Too few blocks: 3 are needed beyond each person's first.")
    x, y = np.vstack([own - own.mean(axis=0) for own in people]).T
    if not all(map(varies, (x, y), np.vstack(people).T)):
        return found._replace(
            note="No correlation, since one of the two never changes in a person."
        )
    r = float(np.clip(x @ y / (np.linalg.norm(x) * np.linalg.norm(y)), -1, 1))
    found = found._replace(r=r, df=df, slope=float(x @ y / (x @ x)))
    if abs(r) == 1:
        return found._replace(ci_low=r, ci_high=r, p=0.0)
    half = float(ndtri(0.975)) / math.sqrt(df - 1)  # of Fisher's z
    low, high = (math.tanh(math.atanh(r) + side) for side in (-half, half))
    p = 2 * stdtr(df, -abs(r) * math.sqrt(df / (1 - r**2)))
    return found._replace(ci_low=low, ci_high=high, p=float(p))
