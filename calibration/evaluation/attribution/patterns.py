"""How the signal differs where a model's output is high: its activation patterns.

A classifier's weights would mislead, since they also cancel noise. The pattern is the covariance
of the signal with the output (Haufe et al. 2014, doi:10.1016/j.neuroimage.2013.10.067).
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.reading import POWER_BANDS

_DECIBELS = 10 / np.log(10)  # in one unit of natural log power


class Pattern(NamedTuple):
    """One channel's pattern, with a value for each band."""

    correlation: Floats
    # The difference in power between outputs one standard deviation above and below their mean.
    decibels: Floats


def run_pattern(outputs: Floats, log_powers: Floats, ch_names: Sequence[str]) -> dict[str, Pattern]:
    """From one run's outputs and their (n_windows, n_channels, n_bands) log powers."""
    standardised = (outputs - outputs.mean()) / max(outputs.std(), 1e-9)
    covariance = np.tensordot(standardised, log_powers, 1) / len(outputs)
    correlation = covariance / np.maximum(log_powers.std(axis=0), 1e-9)
    rows = map(Pattern, correlation, 2 * _DECIBELS * covariance)
    return dict(zip(ch_names, rows, strict=True))


def mean_pattern(patterns: Iterable[Mapping[str, Pattern]]) -> dict[str, Pattern]:
    """Each channel's mean over those that have it: a fold may have left out a bad electrode."""
    found = defaultdict(list)
    for pattern in patterns:
        for name, own in pattern.items():
            found[name].append(own)
    return {name: Pattern(*np.mean(own, axis=0)) for name, own in found.items()}


def by_band(pattern: Mapping[str, Pattern]) -> dict[str, dict[str, float]]:
    """As `HeldOut.patterns` holds it."""
    return {
        band: {name: round(float(own.decibels[column]), 2) for name, own in pattern.items()}
        for column, band in enumerate(POWER_BANDS if pattern else ())
    }
