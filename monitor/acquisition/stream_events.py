"""What happens to a live stream, and the queue that keeps it in order with the samples."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from monitor.acquisition.ring_buffer import RingBuffer
from monitor.sources.base import Annotation, Chunk, StreamInfo, filled_flags

_BUFFER_BYTES = 16 << 20
_BUFFER_SECONDS = (5.0, 600.0)
_LARGEST_CHUNK_SECONDS = 2.0
_MAX_EVENTS = 10_000
STALE_SECONDS = 3.0  # live samples that have waited this long for their consumer are late too


@dataclass(frozen=True)
class Gap:
    """The next sample does not follow on from the last."""

    reason: str
    n_samples: int = 0  # how many are missing, where that is known


@dataclass(frozen=True)
class Lost:
    """No usable samples until Connected. It comes again if the reason changes."""

    reason: str


@dataclass(frozen=True)
class WrongRate:
    """Samples that come at `sfreq`, not at the declared rate. They are only for the recording."""

    chunk: Chunk
    sfreq: float


@dataclass(frozen=True)
class Connected:
    """Samples follow again, perhaps with other channels or another rate."""

    info: StreamInfo


@dataclass(frozen=True)
class Notice:
    """Something to tell the user. A `fault` lasts until a chunk comes that is not late."""

    text: str
    fault: bool = False


@dataclass(frozen=True)
class Ended:
    """A finite source has given its last sample."""


StreamEvent = Chunk | Gap | Lost | WrongRate | Connected | Notice | Ended


class EventQueue:
    """Samples wait in a ring buffer, and other events at their place among the samples.

    For one producer, which never waits, and one consumer.
    """

    def __init__(self, info: StreamInfo, buffer_seconds: float | None = None) -> None:
        self.overruns = 0
        self.overrun_samples = 0
        self._buffer_seconds = buffer_seconds
        self._ready = threading.Condition()
        self._events: deque[tuple[int, StreamEvent]] = deque()  # each after that many samples
        self._markers: deque[tuple[int, Annotation]] = deque(maxlen=_MAX_EVENTS)  # by sample
        self._live = info.live
        self._written = 0
        self._unreported = 0  # samples lost since the consumer was last told
        self._awaited: int | None = None
        self._allocate(info)

    def write(self, chunk: Chunk) -> None:
        size = len(chunk.timestamps)
        fresh_for = -math.inf if chunk.late else STALE_SECONDS if self._live else math.inf
        with self._ready:
            for marker in chunk.markers:
                place = int(np.searchsorted(chunk.timestamps, marker[0], "right"))
                self._markers.append((self._written + max(0, place - 1), marker))
            self._written += size
            self._flags.write(
                filled_flags(chunk)[None], np.full(size, time.monotonic() + fresh_for)
            )
            self._count_lost(self._ring.write(chunk.data, chunk.timestamps))
            if self._awaited is not None and self._due(self._awaited):
                self._ready.notify()

    def put(self, event: StreamEvent) -> None:
        with self._ready:
            if isinstance(event, Connected):
                self._live = event.info.live
                if self._shape != _shape_of(event.info):
                    self._count_lost(len(self._ring))
                    self._allocate(event.info)
            if len(self._events) >= _MAX_EVENTS:
                self._forget_backlog()
            self._events.append((self._written, event))
            self._ready.notify()

    def get(self, timeout: float, min_samples: int = 1) -> StreamEvent | None:
        with self._ready:
            self._awaited = wanted = min(max(1, min_samples), self._ring.capacity // 2 + 1)
            self._ready.wait_for(lambda: self._due(wanted), timeout)
            self._awaited = None
            if self._unreported:
                lost, self._unreported = self._unreported, 0
                return Gap(f"Overrun: {lost} samples were lost because reading fell behind.", lost)
            count = len(self._ring)
            if self._events:
                count -= self._written - self._events[0][0]
                if count <= 0:
                    return self._events.popleft()[1]
            if count == 0:
                return None
            return self._read(min(count, max(wanted, self._largest_chunk)))

    def _read(self, most: int) -> Chunk:
        """The oldest samples, as far as they are all late or all in time."""
        late = self._flags.peek_timestamps(most) < time.monotonic()
        count = int((late != late[0]).argmax()) or len(late)
        data, timestamps = self._ring.read(count)
        filled = self._flags.read(count)[0][0] > 0
        markers, n_read = [], self._written - len(self._ring)
        while self._markers and self._markers[0][0] < n_read:
            markers.append(self._markers.popleft()[1])
        return Chunk(
            data,
            timestamps,
            filled=filled if filled.any() else None,
            late=bool(late[0]),
            markers=tuple(markers),
        )

    def _due(self, n_samples: int) -> bool:
        return bool(self._events or self._unreported) or len(self._ring) >= n_samples

    def _count_lost(self, n_samples: int) -> None:
        if n_samples and not self._unreported:
            self.overruns += 1
        self._unreported += n_samples
        self.overrun_samples += n_samples

    def _forget_backlog(self) -> None:
        """The consumer has long been stuck: keep only what tells it how the stream stands."""
        self._flags.read(len(self._ring))
        self._count_lost(len(self._ring.read(len(self._ring))[1]))
        states = [entry for entry in self._events if isinstance(entry[1], Lost | Connected)]
        self._events = deque(states[-1:])

    def _allocate(self, info: StreamInfo) -> None:
        self._shape = _shape_of(info)
        affordable = _BUFFER_BYTES / (4 * len(info.ch_names) + 20) / info.sfreq
        shortest, longest = _BUFFER_SECONDS
        seconds = self._buffer_seconds or min(max(affordable, shortest), longest)
        self._ring = RingBuffer(len(info.ch_names), max(1, round(seconds * info.sfreq)))
        # In step with the samples: whether each is filled in, and from when it is late.
        self._flags = RingBuffer(1, self._ring.capacity)
        self._largest_chunk = round(_LARGEST_CHUNK_SECONDS * info.sfreq)


def _shape_of(info: StreamInfo) -> tuple[int, float]:
    return len(info.ch_names), info.sfreq
