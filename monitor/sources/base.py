"""What every source of live EEG looks like."""

from dataclasses import dataclass
from typing import Protocol

from models.arrays import Floats
from models.errors import WorkloadError


class SourceUnavailable(WorkloadError):
    """The device is not there, or went away. Opening it again may work."""


class SourceEnded(Exception):
    """A finite source, such as a file, has given its last sample."""


@dataclass(frozen=True)
class StreamInfo:
    name: str
    ch_names: tuple[str, ...]  # EEG only
    sfreq: float
    notes: tuple[str, ...] = ()  # what the user should know, such as a corrected unit


@dataclass(frozen=True, eq=False)
class Chunk:
    data: Floats  # (n_channels, n_samples), µV
    timestamps: Floats  # (n_samples,), on this machine's LSL clock


class Source(Protocol):
    def open(self) -> StreamInfo:
        """Connect, or connect again after `close`. Raises WorkloadError with cause and mend."""

    def read(self, timeout: float) -> Chunk | None:
        """Return as soon as samples arrive, or None after `timeout` seconds without any.

        Raises SourceUnavailable when the device is lost and SourceEnded at a file's end.
        """

    def close(self) -> None:
        """Let go of the device. Safe to call twice."""
