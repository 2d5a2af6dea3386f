"""Repeated-measures analysis of variance, with the Greenhouse-Geisser correction.

Each within-person effect is tested on orthonormal contrasts of every person's cell means. With
groups, sums of squares are of type III, so each group counts equally whatever its size.
"""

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
    """Day, if every condition was run on each of several days; group, if there are several."""
    tasks = [row for row in rows if row["condition"] != BASELINE and row["windows"]]
    cells = {(row["condition"], row.get("day")) for row in tasks}
    conditions, days = ({cell[side] for cell in cells} for side in (0, 1))
    has_days = len(days) > 1 and None not in days and len(cells) == len(conditions) * len(days)
    has_groups = len({row.get("group") for row in tasks} - {None}) > 1
    return tuple(compress(FACTORS, (has_days, has_groups)))


def repeated_measures(
    rows: Iterable[Mapping[str, Cell]], measure: str, factors: Sequence[str] = ()
) -> list[Effect]:
    """The effects of condition and `factors` on one column of conditions.csv.

    The rest baseline is no condition here. Two conditions with no other factor give no effect,
    since the paired t test is that test.
    """
    tasks = [row for row in rows if row["condition"] != BASELINE]
    within = ["condition", "day"] if "day" in factors else ["condition"]
    means = cell_means(tasks, measure, within)
    levels = [list(dict.fromkeys(cell[n] for cell in means)) for n in range(len(within))]
    cells = list(product(*levels))
    group_of = {str(r["person"]): r.get("group") if "group" in factors else "all" for r in tasks}
    people = [
        person
        for person, group in group_of.items()
        if group is not None and all(person in means.get(cell, ()) for cell in cells)
    ]
    if not means or (len(cells) < 3 and not factors):
        return []
    incomplete = [person for person in group_of if person not in people]
    lacking = "a group or a value" if "group" in factors else "a value"
    note = f"Left out for lack of {lacking} in every cell: {first_few(incomplete)}."
    groups = [group_of[person] for person in people]
    distinct = list(dict.fromkeys(groups))
    codes = np.array([distinct.index(group) for group in groups], dtype=int)
    table = np.array([[means[cell][person] for cell in cells] for person in people])
    effects = []
    for names, contrasts in _within_effects(within, list(map(len, levels))):
        scores = table.reshape(len(people), len(cells)) @ contrasts.T
        for by_group in (False, True) if len(distinct) > 1 else (False,):
            if name := " x ".join([*names, "group"] if by_group else names):
                effect = _test(Effect(measure, name, len(people)), scores, codes, by_group)
                notes = filter(None, [effect.note, note if incomplete else None])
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


def _test(effect: Effect, scores: Floats, groups: np.ndarray, by_group: bool) -> Effect:
    """Whether the scores, (n_people, n_contrasts), differ from zero, or else between groups."""
    sizes = np.bincount(groups)
    n_contrasts, error_df = scores.shape[1], len(scores) - len(sizes)
    # With fewer, the contrasts' covariance is singular, and epsilon cannot be estimated.
    needed = max(len(sizes), 1) + max(n_contrasts, FEWEST_PEOPLE - 1)
    if len(scores) < needed:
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
