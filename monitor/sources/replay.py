"""A recording, played in real time."""

from collections import deque
from collections.abc import Iterator
from itertools import cycle, pairwise
from pathlib import Path

import numpy as np

from calibration.readers import open_parts
from calibration.readers.opening import unlike_parts
from calibration.recording import BASELINE_MARKER, Marker, ReadOptions, Recording
from calibration.recording.headset import HeadsetStatus
from calibration.recording.markers import OWN_MARKER_PREFIX
from calibration.recording.provenance import read_provenance
from models.arrays import Floats
from models.errors import WorkloadError
from models.files import expanded
from monitor.sources.base import Annotation, Chunk, SourceEnded, StreamInfo
from monitor.sources.options import SourceOptions
from monitor.sources.pacing import Pacer

# A recording does not say how long its gaps were. This is long enough to show in the timestamps.
_GAP_SECONDS = 0.25


class FileSource:
    def __init__(
        self, path: Path, options: ReadOptions, speed: float = 1.0, loop: bool = False
    ) -> None:
        self._path, self._options, self._speed, self._loop = path, options, speed, loop
        self.headset: HeadsetStatus | None = None

    def open(self) -> StreamInfo:
        parts = open_parts(self._path, self._options)
        first = parts[0]
        if odd := unlike_parts(parts):
            raise WorkloadError(f"{odd[0]} They cannot be one stream: play each part by itself.")
        if not any(part.n_samples for part in parts):
            raise WorkloadError(f"{self._path} holds no samples.")
        self._pacer = Pacer(first.sfreq, self._speed)
        self._chunks = self._play(parts)
        return StreamInfo(
            self._path.name,
            first.ch_names,
            first.sfreq,
            first.notes,
            replay=True,
            simulated=read_provenance(self._path).simulated,
        )

    def read(self, timeout: float) -> Chunk | None:
        self._timeout = timeout
        for chunk in self._chunks:
            return chunk
        raise SourceEnded

    def close(self) -> None:
        self._chunks = iter(())

    def _play(self, parts: list[Recording]) -> Iterator[Chunk | None]:
        gaps: dict[int, str] = {}
        for part in cycle(parts) if self._loop else parts:
            markers = deque(_task_markers(part))
            for first, stop in pairwise(sorted({0, *part.gaps, part.n_samples})):
                for samples in part.chunks(first, stop, seconds=2.0):
                    while samples.shape[1]:
                        times = self._pacer.take(self._timeout, limit=samples.shape[1])
                        if not len(times):
                            yield None
                            continue
                        due, samples = np.hsplit(samples, [len(times)])
                        filled = part.filled_mask(first, first + len(times))
                        marks = _take_markers(markers, part, first, times)
                        self.headset = part.headset_at(first)
                        yield Chunk(due, times, gaps=gaps, filled=filled, markers=marks)
                        first, gaps = first + len(times), {}
                gaps = {0: "The recording has a gap here."}
                self._pacer.skip(round(_GAP_SECONDS * part.sfreq))


def _take_markers(
    markers: deque[Marker], part: Recording, first: int, times: Floats
) -> tuple[Annotation, ...]:
    """The markers up to the last of the samples that begin at `first` and have these times."""
    due = []
    while markers:
        place = min(round(markers[0].onset * part.sfreq), part.n_samples - 1) - first
        if place >= len(times):
            break
        marker = markers.popleft()
        time = float(times[max(0, place)])
        due.append((time, marker.label, marker.duration, marker.kind, marker.value))
    return tuple(due)


def _task_markers(part: Recording) -> list[Marker]:
    """The task's markers and the monitor's baselines, in order. Its other markers are left out."""
    markers = [
        each
        for each in part.markers
        if each.label == BASELINE_MARKER or not each.label.startswith(OWN_MARKER_PREFIX)
    ]
    return sorted(markers, key=lambda marker: marker.onset)


def make(argument: str, options: SourceOptions) -> FileSource:
    if not argument:
        raise WorkloadError("The source file: needs a path, as in file:recording.edf.")
    return FileSource(expanded(argument), options.read)
