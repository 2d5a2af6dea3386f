"""One part of a session's recording, with markers placed by their time on the LSL clock."""

import math
from array import array
from bisect import bisect_left
from collections import deque
from pathlib import Path

import numpy as np

from calibration.recording.writer import RecordingWriter, next_part
from monitor import lsl
from monitor.outputs.sample_times import SampleTimes
from monitor.sources.base import Chunk, StreamInfo

# Samples that always arrive outside this range of delays are stamped by some other clock.
_PLAUSIBLE_DELAY = (-0.25, 2.0)
_DELAYS_KEPT = 200
_MAX_WAITING_MARKERS = 1000


class EegTrack:
    """Writes a new part into the folder. `start_time` is its first sample's, in Unix seconds."""

    def __init__(self, folder: Path, info: StreamInfo, start_time: float) -> None:
        self._writer = RecordingWriter(next_part(folder), info.ch_names, info.sfreq, start_time)
        self.name = self._writer.path.name
        self.sfreq, self._is_replay = info.sfreq, info.replay
        self._times = SampleTimes(info.sfreq, history_seconds=math.inf)
        self._filled = array("q")  # the numbers of the samples that stand in for lost ones
        self._delays: deque[float] = deque(maxlen=_DELAYS_KEPT)
        self._waiting: deque[tuple[float, str]] = deque(maxlen=_MAX_WAITING_MARKERS)
        self._after_gap = False

    def write(self, chunk: Chunk, now: float) -> None:
        """`now` is when the chunk was taken from the queue, on the LSL clock."""
        if not chunk.late:  # a backlog says nothing about whose clock stamped it
            self._delays.append(now - float(chunk.timestamps[-1]))
        delay = min(self._delays, default=0.0)
        shift = 0.0 if _PLAUSIBLE_DELAY[0] < delay < _PLAUSIBLE_DELAY[1] else delay
        if self._after_gap:
            self._writer.gap(lsl.to_unix(float(chunk.timestamps[0]) + shift))
            self._after_gap = False
        first = self._writer.n_samples
        self._writer.write(chunk.data, chunk.filled)
        if chunk.filled is not None:
            self._filled.extend((first + np.flatnonzero(chunk.filled)).tolist())
        self._times.add(first, chunk.timestamps + shift)
        for time, label, *_ in () if self._is_replay else chunk.markers:
            self._writer.mark(label, self._sample_at(time + shift), kind="trigger")
        self._write_markers()

    def gap(self) -> None:
        """The next chunk does not follow on from the last."""
        self._after_gap = True
        self._delays.clear()

    def has_reached(self, time: float) -> bool:
        """Whether the samples up to this moment are written."""
        return self._times.sample_at(time) is not None

    def seconds_at(self, time: float) -> float:
        """How far into the recording this moment is; one in a gap goes to the gap's edge."""
        return self._sample_at(time) / self.sfreq

    def measured_seconds(self, start: float, end: float) -> float:
        """How much EEG between two moments was neither lost nor filled in."""
        first, last = self._sample_at(start), self._sample_at(end)
        n_filled = bisect_left(self._filled, last) - bisect_left(self._filled, first)
        return (last - first - n_filled) / self.sfreq

    def _sample_at(self, time: float) -> int:
        sample = self._times.sample_at(time)
        return self._writer.n_samples - 1 if sample is None else sample

    def mark(self, label: str, time: float) -> None:
        """A marker often comes before its samples do, so it is written along with them."""
        self._waiting.append((time, label))

    def _write_markers(self) -> None:
        while self._waiting and self.has_reached(self._waiting[0][0]):
            time, label = self._waiting.popleft()
            self._writer.mark(label, self._sample_at(time))

    def flush(self) -> None:
        self._write_markers()
        self._writer.flush()

    def close(self) -> None:
        """Markers that still wait for their samples go on the last one."""
        with self._writer:
            for time, label in self._waiting if self._writer.n_samples else ():
                self._writer.mark(label, self._sample_at(time))
            self._waiting.clear()
