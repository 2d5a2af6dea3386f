"""The interface of a source of live EEG."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Protocol

import numpy as np

from models.arrays import Bools, Floats
from models.errors import WorkloadError
from monitor.printing import printable

MIN_STREAM_SFREQ, MAX_STREAM_SFREQ = 50.0, 100_000.0

# Timestamp, label and duration; from a recording also the marker's kind and value.
Annotation = tuple[float, str, float, *tuple[Any, ...]]


class SourceUnavailable(WorkloadError):
    """The device is not there, or went away. Opening it again may work."""


class SourceEnded(Exception):
    """A finite source, such as a file, has given its last sample."""


@dataclass(frozen=True)
class Device:
    """Something reachable that a user could choose."""

    source: str  # what to give --source
    detail: str


class SeveralDevices(WorkloadError):
    """More than one device matches. None is picked, since it may be on someone else's head."""

    def __init__(self, devices: list[Device]) -> None:
        self.devices = devices
        lines = [printable(f'  --source "{each.source}"  ({each.detail})') for each in devices]
        super().__init__("\n".join(["Several devices fit. Choose one:", *lines]))


@dataclass(frozen=True)
class StreamInfo:
    """What an opened source sends.

    Attributes
    ----------
    name : str
        What the user is shown.
    ch_names : tuple of str
        The name of each row of the samples; EEG only.
    sfreq : float
        Samples a second.
    notes : tuple of str
        What the user should know, such as a corrected unit.
    replay : bool
        Whether it is a recording that is played again.
    simulated : bool
        Whether the EEG is simulated. A replay of simulated EEG is both.
    """

    name: str
    ch_names: tuple[str, ...]
    sfreq: float
    notes: tuple[str, ...] = ()
    replay: bool = False
    simulated: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.ch_names, str) or not len(self.ch_names):
            raise WorkloadError("StreamInfo needs a name for each channel, as in ('Fz', 'Cz').")
        if not (isinstance(self.sfreq, Real) and 0 < self.sfreq < np.inf):
            raise WorkloadError(
                f"StreamInfo's sfreq must be a positive number, not {self.sfreq!r}."
            )

    @property
    def live(self) -> bool:
        """Whether it is measured as it comes. Other streams may come at any speed."""
        return not (self.replay or self.simulated)


@dataclass(frozen=True, eq=False)
class Chunk:
    """The samples that a source gives at once.

    Attributes
    ----------
    data : ndarray, shape (n_channels, n_samples)
        In µV.
    timestamps : ndarray, shape (n_samples,)
        Seconds on this machine's LSL clock.
    counter : ndarray, shape (n_samples,), optional
        The device's own count of its samples, by which lost ones are found.
    gaps : dict of int to str
        Each sample that does not follow the last, and why.
    notes : tuple of str
        What the user should know.
    filled : ndarray of bool, shape (n_samples,), optional
        The samples that were lost, and interpolated by the headset or by acquisition.
    late : bool
        Set by acquisition: these samples are too old to say anything about the present.
    markers : tuple of (float, str, float)
        The timestamp, label and duration in seconds of each annotation among these samples.
    """

    data: Floats
    timestamps: Floats
    counter: Floats | None = None
    gaps: dict[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    filled: Bools | None = None
    late: bool = False
    markers: tuple[Annotation, ...] = ()

    def __post_init__(self) -> None:
        times, data = np.shape(self.timestamps), np.shape(self.data)
        extras = {np.shape(each) for each in (self.counter, self.filled) if each is not None}
        if times != (0,) and (len(data) != 2 or {data[1:], *extras} != {times}):
            raise WorkloadError(
                f"A Chunk has data of shape {data} and timestamps of shape {times}. Give data as "
                "(n_channels, n_samples), and timestamps, counter and filled as (n_samples,)."
            )


def join_chunks(chunks: Sequence[Chunk]) -> Chunk:
    """One chunk of several that a source gave in a row."""
    if len(chunks) == 1:
        return chunks[0]
    sizes = [len(chunk.timestamps) for chunk in chunks]
    starts = np.cumsum([0, *sizes[:-1]]).tolist()
    counters = [chunk.counter for chunk in chunks if chunk.counter is not None]
    filled = np.concatenate([filled_flags(chunk) for chunk in chunks])
    return Chunk(
        np.hstack([chunk.data for chunk in chunks]),
        np.concatenate([chunk.timestamps for chunk in chunks]),
        np.concatenate(counters) if len(counters) == len(chunks) else None,
        gaps={
            start + place: reason
            for start, chunk in zip(starts, chunks, strict=True)
            for place, reason in chunk.gaps.items()
        },
        notes=tuple(note for chunk in chunks for note in chunk.notes),
        filled=filled if filled.any() else None,
        markers=tuple(marker for chunk in chunks for marker in chunk.markers),
    )


def split_chunk(chunk: Chunk, count: int) -> tuple[Chunk, Chunk]:
    """The first `count` samples and the rest, for a chunk whose counter and gaps are dealt with.

    Its notes go with the first part, and each marker with the part that it lies in.
    """
    edge = chunk.timestamps[count] if count < len(chunk.timestamps) else np.inf

    def part(span: slice, markers: list[Annotation], notes: tuple[str, ...]) -> Chunk:
        flags = None if chunk.filled is None else chunk.filled[span]
        return Chunk(
            chunk.data[:, span],
            chunk.timestamps[span],
            notes=notes,
            filled=flags if flags is not None and flags.any() else None,
            markers=tuple(markers),
        )

    return (
        part(slice(count), [each for each in chunk.markers if each[0] < edge], chunk.notes),
        part(slice(count, None), [each for each in chunk.markers if each[0] >= edge], ()),
    )


def restamped(chunk: Chunk, timestamps: Floats) -> Chunk:
    """The chunk with other timestamps, and each marker still on its sample."""

    def moved(marker: Annotation) -> Annotation:
        time, text, span, *rest = marker
        distances = np.nan_to_num(np.abs(chunk.timestamps - time), nan=np.inf)
        return (float(timestamps[distances.argmin()]), text, span, *rest)

    return replace(chunk, timestamps=timestamps, markers=tuple(map(moved, chunk.markers)))


def filled_flags(chunk: Chunk) -> Bools:
    """`chunk.filled` as an array, (n_samples,), also where none is filled."""
    return np.zeros(len(chunk.timestamps), bool) if chunk.filled is None else chunk.filled


class Source(Protocol):
    """Live EEG. Any object with these three methods can be the `source` of `serve`.

    It may also keep an attribute `headset`: the device's latest `HeadsetStatus`, or None.
    """

    def open(self) -> StreamInfo:
        """Connect, or connect again after `close`. Raises WorkloadError with cause and mend."""

    def read(self, timeout: float) -> Chunk | None:
        """Return as soon as samples arrive, or None after `timeout` seconds without any.

        Raises SourceUnavailable when the device is lost and SourceEnded at a file's end.
        """

    def close(self) -> None:
        """Let go of the device. Safe to call twice."""
