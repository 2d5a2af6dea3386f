"""Cleaned windows, as the features see them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from models.arrays import Floats, Ints
from models.recipe import Band, FilteredSpec

BATCH = 64  # frames or windows that are processed together
_BATCH_CHANNELS = 512  # frames times channels; a larger batch no longer fits the processor's cache
_Item = TypeVar("_Item")


def batch_size(n_channels: int) -> int:
    return max(1, min(BATCH, _BATCH_CHANNELS // n_channels))


def batched(items: Iterable[_Item], size: int = BATCH) -> Iterator[list[_Item]]:
    """As `itertools.batched`, which needs Python 3.12."""
    rest = iter(items)
    while batch := list(islice(rest, size)):
        yield batch


class Filter(NamedTuple):
    band: Band
    order: int
    after_asr: bool


@dataclass(frozen=True, eq=False)
class Windows:
    """A stack of cleaned windows: one in live use, many in training."""

    samples: Floats  # (n_windows, n_channels, n_samples)
    covariances: Floats  # (n_windows, n_covariance_filters, n_channels, n_channels)
    signals: Floats  # (n_windows, n_signal_filters, n_channels, n_samples)
    stride: int = 1  # if they are a subsample, how many windows each one stands for

    def __len__(self) -> int:
        return len(self.samples)

    def take(self, rows: Ints | slice) -> "Windows":
        return Windows(self.samples[rows], self.covariances[rows], self.signals[rows])

    def batches(self) -> Iterator["Windows"]:
        """The windows a few at a time, to keep temporary arrays small."""
        for first in range(0, len(self), BATCH):
            yield self.take(slice(first, first + BATCH))

    def astype(self, dtype: type[np.floating[Any]]) -> "Windows":
        parts = (self.samples, self.covariances, self.signals)
        samples, covariances, signals = (part.astype(dtype, copy=False) for part in parts)
        return Windows(samples, covariances, signals)

    def spread_sample(self, at_most: int) -> "Windows":
        return self.take(slice(None, None, 1 + (len(self) - 1) // at_most))

    @staticmethod
    def join(parts: Sequence["Windows"]) -> "Windows":
        if len(parts) == 1:
            return parts[0]
        return Windows(
            np.concatenate([part.samples for part in parts]),
            np.concatenate([part.covariances for part in parts]),
            np.concatenate([part.signals for part in parts]),
        )


@dataclass
class FilterBank:
    """The filters that a recipe's features ask for. Features share equal filters."""

    covariances: list[Filter] = field(default_factory=list)
    signals: list[Filter] = field(default_factory=list)
    watched: list[int] = field(default_factory=list)  # the covariance rows that `Watch` reads

    def covariance_rows(self, spec: FilteredSpec) -> list[int]:
        return _rows(self.covariances, spec)

    def signal_rows(self, spec: FilteredSpec) -> list[int]:
        return _rows(self.signals, spec)


def _rows(known: list[Filter], spec: FilteredSpec) -> list[int]:
    wanted = [Filter(band, spec.order, spec.after_asr) for band in spec.bands]
    known.extend(new for new in dict.fromkeys(wanted) if new not in known)
    return [known.index(each) for each in wanted]
