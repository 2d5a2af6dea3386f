"""Repeated-measures analysis of variance, with the Greenhouse-Geisser correction.

Each within-person effect is tested on orthonormal contrasts of every person's cell means. With
groups, sums of squares are of type III, so each group counts equally whatever its size.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import compress, product
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.special import fdtrc

from calibration.analysis.statistics.differences import (
    FEWEST_PEOPLE,
    NO_VARIATION,
    cell_means,
    varies,
)
from calibration.manifest import BASELINE
from calibration.scoring.table import Cell
from models.arrays import Floats
from models.wording import counted, first_few

FACTORS = ("day", "group")
_KEPT = 0.75  # the share of the people that a factor, or one more day, must leave in the test


class Effect(NamedTuple):
    """A row of anova.csv. `df1`, `df2` and `p` are corrected by `epsilon`."""

    measure: str
    effect: str
    people: int
    F: float | None = None
    df1: float | None = None
    df2: float | None = None
    p: float | None = None
    epsilon: float | None = None
    p_uncorrected: float | None = None
    partial_eta_squared: float | None = None
    note: str | None = None


def usable_factors(rows: Sequence[Mapping[str, Cell]]) -> tuple[str, ...]:
    """The factors that vary, unless they cost a quarter of the people or the test of condition."""
    tasks = [row for row in rows if row["condition"] != BASELINE and row["windows"]]
    plain, by_day = (_Cells(tasks, "windows", factors) for factors in ((), ("day",)))
    fewest = _needed(1, len(plain.levels[0]) - 1)

    def keeps(people: Sequence[str], needed: int) -> bool:
        has_p = len(people) >= needed or len(plain.people) < fewest
        return has_p and len(people) >= max(1, _KEPT * len(plain.people))

    has_days = len(by_day.levels[1]) > 1 and keeps(by_day.people, fewest)
    grouped = _Cells(tasks, "windows", ("day", "group") if has_days else ("group",))
    n_groups = len(set(grouped.groups))
    has_groups = n_groups > 1 and keeps(grouped.people, fewest + n_groups - 1)
    return tuple(compress(FACTORS, (has_days, has_groups)))


def unused_factors(rows: Sequence[Mapping[str, Cell]]) -> list[str]:
    """A sentence for each factor that varies, but that the data do not support."""
    tasks = [row for row in rows if row["condition"] != BASELINE and row["windows"]]
    usable, everyone = usable_factors(rows), {row["person"] for row in tasks}
    reasons = {
        "day": "too few people have every condition on several days, so each person's days are "
        "averaged",
        "group": "too few people are in a group and have every condition",
    }
    return [
        f"{name.capitalize()} is no factor of the analysis of variance: {reasons[name]}. "
        f"--factor {name} tests it on those who do."
        for name in FACTORS
        if name not in usable and len({row.get(name) for row in tasks} - {None}) > 1
        if len(everyone) >= FEWEST_PEOPLE
    ]


class _Cells:
    """The levels that most people have, and the people with a value in each cell of those."""

    def __init__(
        self, tasks: Sequence[Mapping[str, Cell]], measure: str, factors: Sequence[str]
    ) -> None:
        self.within = ["condition", "day"] if "day" in factors else ["condition"]
        means = cell_means(tasks, measure, self.within)
        self.levels: list[list[str]] = []
        self.notes: list[str] = []
        for side, name in enumerate(self.within):
            holders: dict[str, set[str]] = defaultdict(set)
            for cell, own in means.items():
                holders[cell[side]].update(own)
            most = max(map(len, holders.values()), default=0)
            least = _KEPT * most if name == "day" else (most + 1) / 2
            common = [level for level, own in holders.items() if len(own) >= least]
            self.levels.append(common if len(common) > 1 else list(holders))
            if rare := [repr(level) for level in holders if level not in self.levels[-1]]:
                self.notes.append(f"Left out, since few have it: {name} {first_few(rare)}.")
        cells = list(product(*self.levels))
        group_of = {str(r["person"]): r.get("group") if "group" in factors else "" for r in tasks}
        self.people = [
            person
            for person, group in group_of.items()
            if group is not None and cells and all(person in means.get(c, ()) for c in cells)
        ]
        self.groups = [group_of[person] for person in self.people]
        values = [[means[cell][person] for cell in cells] for person in self.people]
        self.table = np.reshape(values, (len(self.people), len(cells)))
        if incomplete := [person for person in group_of if person not in self.people]:
            lacking = "a group or a value" if "group" in factors else "a value"
            self.notes.append(
                f"Left out for lack of {lacking} in every cell: {first_few(incomplete)}."
            )


def repeated_measures(
    rows: Iterable[Mapping[str, Cell]], measure: str, factors: Sequence[str] = ()
) -> list[Effect]:
    """The effects of condition and `factors` on one column of conditions.csv.

    The rest baseline is no condition here. Two conditions with no other factor give no effect,
    since the paired t test is that test.
    """
    cells = _Cells([row for row in rows if row["condition"] != BASELINE], measure, factors)
    if cells.table.shape[1] < (1 if factors else 3):
        return []
    distinct = list(dict.fromkeys(cells.groups))
    codes = np.array([distinct.index(group) for group in cells.groups], dtype=int)
    effects = []
    for names, contrasts in _within_effects(cells.within, list(map(len, cells.levels))):
        scores = cells.table @ contrasts.T
        for by_group in (False, True) if len(distinct) > 1 else (False,):
            if name := " x ".join([*names, "group"] if by_group else names):
                effect = _test(Effect(measure, name, len(scores)), scores, codes, by_group)
                notes = filter(None, [effect.note, *cells.notes])
                effects.append(effect._replace(note=" ".join(notes) or None))
    return effects


def _within_effects(
    names: Sequence[str], sizes: Sequence[int]
) -> Iterator[tuple[list[str], Floats]]:
    """Each set of factors, the empty one first, with its contrasts: (n_contrasts, n_cells)."""
    for flags in product((False, True), repeat=len(names)):
        used = flags[::-1]  # so that condition comes before day
        if 1 not in compress(sizes, used):
            bases = (helmert(size, full=True) for size in sizes)
            parts = [b[1:] if is_used else b[:1] for b, is_used in zip(bases, used, strict=True)]
            yield list(compress(names, used)), reduce(np.kron, parts)


def _needed(n_groups: int, n_contrasts: int) -> int:
    """With fewer people, the contrasts' covariance is singular, and epsilon cannot be estimated."""
    return max(n_groups, 1) + max(n_contrasts, FEWEST_PEOPLE - 1)


def _test(effect: Effect, scores: Floats, groups: np.ndarray, by_group: bool) -> Effect:
    """Whether the scores, (n_people, n_contrasts), differ from zero, or else between groups."""
    sizes = np.bincount(groups)
    n_contrasts, error_df = scores.shape[1], len(scores) - len(sizes)
    if len(scores) < (needed := _needed(len(sizes), n_contrasts)):
        has = counted(len(scores), "person", "people")
        return effect._replace(note=f"Too few people for a p value: {has}, and {needed} needed.")
    means = np.array([scores[groups == group].mean(axis=0) for group in range(len(sizes))])
    residuals = scores - means[groups]
    if not varies(residuals, scores):
        return effect._replace(note=NO_VARIATION)
    if by_group:
        df, squares = len(sizes) - 1, sizes @ ((means - scores.mean(axis=0)) ** 2).sum(axis=1)
    else:
        df, squares = 1, (means.sum(axis=0) ** 2).sum() / (1 / sizes).sum()
    products = residuals.T @ residuals
    error = float(np.trace(products))
    epsilon = float(error**2 / (n_contrasts * (products**2).sum()))
    df1, df2 = df * n_contrasts, error_df * n_contrasts
    ratio = float(squares / df1 / (error / df2))
    return effect._replace(
        F=ratio,
        df1=epsilon * df1,
        df2=epsilon * df2,
        p=float(fdtrc(epsilon * df1, epsilon * df2, ratio)),
        epsilon=epsilon,
        p_uncorrected=float(fdtrc(df1, df2, ratio)),
        partial_eta_squared=float(squares / (squares + error)),
    )
