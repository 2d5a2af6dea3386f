"""What every source of live EEG looks like."""

from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from models.arrays import Floats
from models.errors import WorkloadError
from monitor.printing import printable

MIN_STREAM_SFREQ, MAX_STREAM_SFREQ = 50.0, 100_000.0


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
    """More than one device fits. We never take the first: it may be on someone else's head."""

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
        Whether it is a recording, which may come at any speed.
    """

    name: str
    ch_names: tuple[str, ...]
    sfreq: float
    notes: tuple[str, ...] = ()
    replay: bool = False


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
    """

    data: Floats
    timestamps: Floats
    counter: Floats | None = None
    gaps: dict[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


class Source(Protocol):
    """Live EEG. Any object with these three methods can be the `source` of `serve`."""

    def open(self) -> StreamInfo:
        """Connect, or connect again after `close`. Raises WorkloadError with cause and mend."""

    def read(self, timeout: float) -> Chunk | None:
        """Return as soon as samples arrive, or None after `timeout` seconds without any.

        Raises SourceUnavailable when the device is lost and SourceEnded at a file's end.
        """

    def close(self) -> None:
        """Let go of the device. Safe to call twice."""


@runtime_checkable
class BatchingSource(Protocol):
    """A source that can wait for several samples without waking Python for each."""

    def read_batch(self, timeout: float, min_samples: int) -> Chunk | None:
        """Like `read`, but return early only once `min_samples` have arrived."""
