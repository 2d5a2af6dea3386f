"""The paired tests within each group, and each effect compared between groups."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.special import stdtr, stdtrit

from calibration.analysis.statistics.differences import (
    FEWEST_PEOPLE,
    NO_VARIATION,
    ByPerson,
    Difference,
    Estimate,
    condition_pairs,
    differences,
    varies,
    with_holm,
)


def of_people(means: ByPerson, people: Sequence[str]) -> ByPerson:
    """The means of these people alone."""
    return {name: {p: own[p] for p in people if p in own} for name, own in means.items()}


def group_differences(
    measure: str, means: ByPerson, conditions: Sequence[str], groups: Mapping[str, Sequence[str]]
) -> list[Difference]:
    """The differences of each group's people, and then those between each pair of groups.

    Each group's tests are a family for Holm's correction, and so are all those between groups.
    """
    within = {
        (each.reference, each.condition, group): each._replace(group=group)
        for group, people in groups.items()
        for each in differences(measure, of_people(means, people), conditions)
    }
    between = [
        _compared(within[*pair, first], within[*pair, second])
        for first, second in combinations(groups, 2)
        for pair in condition_pairs([name for name in conditions if name in means])
        if (*pair, first) in within and (*pair, second) in within
    ]
    return [*within.values(), *with_holm(between)]


def _compared(first: Difference, second: Difference) -> Difference:
    """The second group's mean change minus the first's, by Welch's t test.

    Welch (1947), Biometrika 34, 28-35. `sd` is pooled over the groups, so `dz` is Cohen's d.
    """
    changes = [np.array(each.changes) for each in (first, second)]
    sizes = np.array([len(own) for own in changes])
    people, mean = int(sizes.sum()), second.estimate.mean - first.estimate.mean
    found = Difference(*first[:3], Estimate(people, mean), None, ())
    found = found._replace(group=f"{second.group} - {first.group}")
    if sizes.min() < FEWEST_PEOPLE - 1:
        return found._replace(note="Too few people for a p value: 2 needed in each group.")
    if not any(varies(own - own.mean(), own) for own in changes):
        return found._replace(note=NO_VARIATION)
    variances = np.array([own.var(ddof=1) for own in changes])
    shares = variances / sizes
    error, df = (
        float(shares.sum() ** 0.5),
        float(shares.sum() ** 2 / (shares**2 @ (1 / (sizes - 1)))),
    )
    sd = float((variances @ (sizes - 1) / (people - 2)) ** 0.5)
    half, t = float(stdtrit(df, 0.975)) * error, mean / error
    estimate = Estimate(people, mean, sd, mean - half, mean + half)
    return found._replace(
        estimate=estimate, t=t, df=df, p=float(2 * stdtr(df, -abs(t))), dz=mean / sd
    )
