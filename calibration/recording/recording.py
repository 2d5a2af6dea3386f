"""A recording on disk, whatever its format."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from calibration.recording.headset import HeadsetStatus
from calibration.recording.markers import Marker
from models.arrays import Floats
from models.errors import WorkloadError, check_is_list, check_type

if TYPE_CHECKING:
    from mne.io import RawArray


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file or a stream, where its header is silent or wrong.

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
    markers : str, optional
        The streams of an XDF file to take markers from: names or numbers, between commas.
    triggers : bool
        Let the triggers inside a live EEG stream start conditions, and likewise those in a
        recording that the monitor made without this.
    """

    sfreq: float | None = None
    montage: str | None = None
    unit: str | None = None
    board: str | None = None
    stream: str | None = None
    encoding: str | None = None
    salvage: bool = False
    markers: str | None = None
    triggers: bool = False

    def __post_init__(self) -> None:
        """A wrong type would otherwise show as a fault of the file that is read."""
        if not isinstance(self.sfreq, Real | None):
            raise WorkloadError(f"ReadOptions.sfreq is {self.sfreq!r}. Give a number, such as 250.")
        for name in ("montage", "unit", "encoding"):
            if not isinstance(value := getattr(self, name), str | None):
                example = ', such as "Fz,Cz,Pz"' * (name == "montage")
                raise WorkloadError(f"ReadOptions.{name} is {value!r}. Give one string{example}.")
        for name in ("board", "stream", "markers"):
            check_type(
                f"ReadOptions.{name}", value := getattr(self, name), str | int | None, "text"
            )
            object.__setattr__(self, name, None if value is None else str(value))
        for name in ("salvage", "triggers"):
            check_type(f"ReadOptions.{name}", getattr(self, name), bool, "True or False")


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
    filled : tuple of (int, int)
        Each stretch of samples that were lost and filled in, in order: its first sample, and the
        one after its last.
    gap_times : tuple of (int, float)
        The sample and the Unix seconds at which the signal goes on after a gap, in order, where
        the file tells.
    bad_channels : tuple of str
        The channels that the file marks as bad. Their samples are NaN.
    headset : tuple of (int, HeadsetStatus)
        The sample at which an Emotiv's own contact grades or battery changed, and their new values.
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
    filled: tuple[tuple[int, int], ...] = ()
    gap_times: tuple[tuple[int, float], ...] = ()
    bad_channels: tuple[str, ...] = ()
    headset: tuple[tuple[int, HeadsetStatus], ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        check_is_list("ch_names", self.ch_names)
        check_type("Recording.sfreq", self.sfreq, Real, "a number, such as 250")
        check_type("Recording.n_samples", self.n_samples, Integral, "a whole number")
        if not callable(self.read):
            raise WorkloadError("Recording.read takes a function: lambda a, b: samples[:, a:b].")
        for marker in self.markers:
            check_type("A marker", marker, Marker, "Marker(onset, duration, label)")

    @property
    def duration(self) -> float:
        """Seconds of signal, not counting gaps."""
        return self.n_samples / self.sfreq

    def time_at(self, sample: int) -> float | None:
        """The Unix seconds of a sample, or None if the file has no clock time.

        A gap whose length the file does not tell counts as none.
        """
        known = bisect_right(self.gap_times, sample, key=itemgetter(0))
        first, time = self.gap_times[known - 1] if known else (0, self.start_time)
        return None if time is None else time + (sample - first) / self.sfreq

    def headset_at(self, sample: int) -> HeadsetStatus | None:
        """The headset's own contact grades and battery at a sample, if the file has them."""
        known = bisect_right(self.headset, sample, key=itemgetter(0))
        return self.headset[known - 1][1] if known else None

    def filled_mask(self, start: int, stop: int) -> NDArray[np.bool_] | None:
        """Which of these samples were filled in, with shape (stop - start,). None if none was."""
        first = bisect_right(self.filled, start, key=itemgetter(1))
        last = bisect_left(self.filled, stop, key=itemgetter(0))
        if first >= last or stop <= start:
            return None
        mask = np.zeros(stop - start, dtype=bool)
        for begin, end in self.filled[first:last]:
            mask[max(begin - start, 0) : end - start] = True
        return mask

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

    def to_mne(self) -> "RawArray":
        """The whole recording in memory, as an MNE Raw in volts.

        Channels with 10-05 names get standard positions, and markers become annotations. A gap is
        a pair of `BAD boundary` and `EDGE boundary`. Samples that are missing lie on a straight
        line under a `BAD` annotation, and a channel with none is zero and in `info["bads"]`.
        """
        from calibration.recording.as_raw import as_raw  # MNE is slow to import

        return as_raw(self)


def markers_through(parts: Sequence[Recording]) -> list[Marker]:
    """The parts' markers, with onsets that count on through them as a reading's `elapsed` does."""
    markers: list[Marker] = []
    seconds = 0.0
    for part in parts:
        markers += (replace(m, onset=seconds + m.onset) if seconds else m for m in part.markers)
        seconds += part.duration
    return markers
