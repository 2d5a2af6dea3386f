"""A recording on disk, whatever its format."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from models.arrays import Floats

# A marker with this label starts a rest baseline of the marker's duration.
BASELINE_MARKER = "workload/baseline"


@dataclass(frozen=True)
class ReadOptions:
    """What a file or a stream may not say about itself.

    Attributes
    ----------
    sfreq : float, optional
        Samples a second.
    montage : str, optional
        For unnamed channels: a standard cap's name, or channel names between commas.
    unit : str, optional
        V, mV, uV or nV.
    board : str, optional
        The BrainFlow board that wrote a file with no header.
    stream : str, optional
        Which stream of an XDF file.
    encoding : str, optional
        Of a text file in a legacy code page.
    salvage : bool
        Read what there is of a file that is cut short.
    """

    sfreq: float | None = None
    montage: str | None = None
    unit: str | None = None
    board: str | None = None
    stream: str | None = None
    encoding: str | None = None
    salvage: bool = False


@dataclass(frozen=True)
class Marker:
    """An annotation or a trigger in a recording.

    Attributes
    ----------
    onset : float
        Seconds of signal from the first sample.
    duration : float
        In seconds; 0 for a moment.
    label : str
        Its text or code.
    """

    onset: float
    duration: float
    label: str


@dataclass(frozen=True)
class Recording:
    """The EEG channels of one file. Samples stay on disk until they are read.

    Attributes
    ----------
    path : Path
        The file.
    format : str
        Such as EDF.
    ch_names : tuple of str
        The name of each row of the samples.
    sfreq : float
        Samples a second.
    n_samples : int
        In each channel.
    read : callable
        `read(start, stop)` gives those samples in µV, with shape (n_channels, stop - start).
    start_time : float or None
        Unix seconds of the first sample.
    markers : tuple of Marker
        Its annotations and triggers.
    gaps : tuple of int
        Each sample that does not follow on from the one before it.
    notes : tuple of str
        What the user should know, such as a corrected unit.
    """

    path: Path
    format: str
    ch_names: tuple[str, ...]
    sfreq: float
    n_samples: int
    read: Callable[[int, int], Floats] = field(repr=False, compare=False)
    start_time: float | None = None
    markers: tuple[Marker, ...] = ()
    gaps: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        """Seconds of signal, not counting gaps."""
        return self.n_samples / self.sfreq

    def chunks(
        self, start: int = 0, stop: int | None = None, seconds: float = 8.0
    ) -> Iterator[Floats]:
        """Read the samples piece by piece, so that a long recording needs little memory.

        Parameters
        ----------
        start, stop : int
            The first sample, and the one after the last. By default the whole recording.
        seconds : float
            The length of a piece. The last may be shorter.

        Returns
        -------
        iterator of ndarray, shape (n_channels, n_samples)
            In µV.
        """
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        step = max(1, round(seconds * self.sfreq))
        for first in range(start, stop, step):
            yield self.read(first, min(first + step, stop))
