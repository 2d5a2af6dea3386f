"""A recording on disk, whatever its format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from models.arrays import Floats

# A marker with this label starts a rest baseline of the marker's duration.
BASELINE_MARKER = "workload/baseline"


@dataclass(frozen=True)
class ReadOptions:
    """What a file or a stream may not say about itself."""

    sfreq: float | None = None
    montage: str | None = None  # a standard cap's name, or channel names between commas
    unit: str | None = None  # V, mV, uV or nV
    board: str | None = None  # the BrainFlow board that wrote a file with no header
    stream: str | None = None  # which stream of an XDF file
    encoding: str | None = None  # of a text file in a legacy code page
    salvage: bool = False  # read what there is of a file that is cut short


@dataclass(frozen=True)
class Marker:
    onset: float  # seconds of signal from the first sample
    duration: float
    label: str


@dataclass(frozen=True)
class Recording:
    """The EEG channels of one file. Samples stay on disk until they are read."""

    path: Path
    format: str
    ch_names: tuple[str, ...]
    sfreq: float
    n_samples: int
    # read(start, stop) gives those samples as (n_channels, stop - start), in µV.
    read: Callable[[int, int], Floats] = field(repr=False, compare=False)
    start_time: float | None = None  # Unix seconds of the first sample
    markers: tuple[Marker, ...] = ()
    gaps: tuple[int, ...] = ()  # each sample that does not follow on from the one before it
    notes: tuple[str, ...] = ()  # what the user should know, such as a corrected unit

    @property
    def duration(self) -> float:
        return self.n_samples / self.sfreq

    def chunks(
        self, start: int = 0, stop: int | None = None, seconds: float = 8.0
    ) -> Iterator[Floats]:
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        step = max(1, round(seconds * self.sfreq))
        for first in range(start, stop, step):
            yield self.read(first, min(first + step, stop))
