"""A recording, played in real time."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from calibration.readers import open_parts
from calibration.recording import BASELINE_MARKER, Marker, ReadOptions, Recording
from calibration.recording.provenance import OWN_MARKER_PREFIX, read_provenance
from models.arrays import Floats
from models.errors import WorkloadError
from monitor.sources.base import Annotation, Chunk, SourceEnded, StreamInfo
from monitor.sources.options import SourceOptions
from monitor.sources.pacing import Pacer

# A recording does not say how long its gaps were. This is long enough to show in the timestamps.
_GAP_SECONDS = 0.25


@dataclass
class _Block:
    """Samples that are read but not yet played."""

    part: Recording
    start: int  # the number of the first, in its part
    samples: Floats
    after_gap: bool
    markers: deque[Marker]  # those of the part that are still to come


class FileSource:
    def __init__(
        self, path: Path, options: ReadOptions, speed: float = 1.0, loop: bool = False
    ) -> None:
        self._path, self._options, self._speed, self._loop = path, options, speed, loop

    def open(self) -> StreamInfo:
        parts = open_parts(self._path, self._options)
        first = parts[0]
        for part in parts:
            if (part.ch_names, part.sfreq) != (first.ch_names, first.sfreq):
                raise WorkloadError(
                    f"{part.path.name} has other channels or another rate than {first.path.name}, "
                    "so they cannot be one stream. Play each part by itself."
                )
        if not any(part.n_samples for part in parts):
            raise WorkloadError(f"{self._path} holds no samples.")
        self._sfreq = first.sfreq
        self._pacer = Pacer(first.sfreq, self._speed)
        self._blocks = self._read_blocks(parts)
        self._block: _Block | None = None
        return StreamInfo(
            self._path.name,
            first.ch_names,
            first.sfreq,
            first.notes,
            replay=True,
            simulated=read_provenance(self._path).simulated,
        )

    def read(self, timeout: float) -> Chunk | None:
        block = self._block
        if block is None or not block.samples.shape[1]:
            block = self._block = next(self._blocks, None)
            if block is None:
                raise SourceEnded
            if block.after_gap:
                self._pacer.skip(round(_GAP_SECONDS * self._sfreq))
        timestamps = self._pacer.take(timeout, limit=block.samples.shape[1])
        if not len(timestamps):
            return None
        samples, block.samples = np.hsplit(block.samples, [len(timestamps)])
        gaps = {0: "The recording has a gap here."} if block.after_gap else {}
        filled = block.part.filled_mask(block.start, block.start + len(timestamps))
        markers = self._take_markers(block, timestamps)
        block.start, block.after_gap = block.start + len(timestamps), False
        return Chunk(samples, timestamps, gaps=gaps, filled=filled, markers=markers)

    def close(self) -> None:
        self._blocks = iter(())

    def _take_markers(self, block: _Block, timestamps: Floats) -> tuple[Annotation, ...]:
        due = []
        while block.markers:
            sample = min(round(block.markers[0].onset * self._sfreq), block.part.n_samples - 1)
            if sample >= block.start + len(timestamps):
                break
            marker = block.markers.popleft()
            time = float(timestamps[max(0, sample - block.start)])
            due.append((time, marker.label, marker.duration))
        return tuple(due)

    def _read_blocks(self, parts: list[Recording]) -> Iterator[_Block]:
        after_gap = False
        while True:
            for part in parts:
                markers = deque(_task_markers(part))
                for start, stop in pairwise(sorted({0, *part.gaps, part.n_samples})):
                    first = start
                    for samples in part.chunks(start, stop, seconds=2.0):
                        yield _Block(part, first, samples, after_gap, markers)
                        first, after_gap = first + samples.shape[1], False
                    after_gap = True
            if not self._loop:
                return


def _task_markers(part: Recording) -> list[Marker]:
    """In order. Of those that a monitor set, only its baselines hold for another run."""
    markers = [
        each
        for each in part.markers
        if each.label == BASELINE_MARKER or not each.label.startswith(OWN_MARKER_PREFIX)
    ]
    return sorted(markers, key=lambda marker: marker.onset)


def make(argument: str, options: SourceOptions) -> FileSource:
    if not argument:
        raise WorkloadError("The source file: needs a path, as in file:recording.edf.")
    return FileSource(Path(argument).expanduser(), options.read)
