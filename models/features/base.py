"""The interface of a feature."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Arrays, Floats, Ints
from models.windows import FilterBank, Windows

TINY_POWER = 1e-9  # µV²; keeps the logarithm of a silent channel finite


@dataclass(frozen=True)
class FeatureContext:
    """The channels, rate and window length that a feature gets, and the shared filter bank."""

    ch_names: Sequence[str]
    sfreq: float
    window: int
    bank: FilterBank


class Feature(ABC):
    """Turns windows into vectors. It keeps no fitted state: that is in the arrays `fit` returns."""

    uses_labels = False  # if true, it is fitted again for each fold, without that fold's labels

    def fit(self, windows: Windows, labels: Ints) -> Arrays:
        return {}

    @abstractmethod
    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        """The feature of each window, (n_windows, ...), not yet relative to a baseline.

        The windows may be in single precision, and the result is in double.
        """

    def location(self, values: Floats) -> Floats:
        """The mean of these windows, usually of rest, in a form that can be averaged further."""
        location: Floats = values.mean(axis=0)
        return location

    def centre_at(self, location: Floats) -> Floats:
        """Convert a mean from `location` to the reference that `vectors` takes."""
        return location

    def vectors(self, values: Floats, centre: Floats) -> Floats:
        """The values relative to a reference (`centre`), as (n_windows, n_features)."""
        return (values - centre).reshape(len(values), -1)


def log_power(power: Floats) -> Floats:
    return np.log(np.maximum(power, TINY_POWER))
