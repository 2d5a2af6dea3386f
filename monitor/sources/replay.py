"""A recording, played in real time."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from calibration.readers import open_parts
from calibration.recording import ReadOptions, Recording
from models.arrays import Floats
from models.errors import WorkloadError
from monitor.sources.base import Chunk, SourceEnded, StreamInfo
from monitor.sources.options import SourceOptions
from monitor.sources.pacing import Pacer

# A recording does not say how long its gaps were. This is long enough to show in the timestamps.
_GAP_SECONDS = 0.25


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
        self._block: Floats = np.empty((len(first.ch_names), 0))
        self._after_gap = False
        return StreamInfo(self._path.name, first.ch_names, first.sfreq, first.notes, replay=True)

    def read(self, timeout: float) -> Chunk | None:
        if not self._block.shape[1]:
            try:
                self._block, self._after_gap = next(self._blocks)
            except StopIteration:
                raise SourceEnded from None
            if self._after_gap:
                self._pacer.skip(round(_GAP_SECONDS * self._sfreq))
        timestamps = self._pacer.take(timeout, limit=self._block.shape[1])
        if not len(timestamps):
            return None
        samples, self._block = np.hsplit(self._block, [len(timestamps)])
        gaps = {0: "The recording has a gap here."} if self._after_gap else {}
        self._after_gap = False
        return Chunk(samples, timestamps, gaps=gaps)

    def close(self) -> None:
        self._blocks = iter(())

    def _read_blocks(self, parts: list[Recording]) -> Iterator[tuple[Floats, bool]]:
        """Each block of samples, and whether a gap comes before it."""
        after_gap = False
        while True:
            for part in parts:
                for start, stop in pairwise(sorted({0, *part.gaps, part.n_samples})):
                    for block in part.chunks(start, stop, seconds=2.0):
                        yield block, after_gap
                        after_gap = False
                    after_gap = True
            if not self._loop:
                return


def make(argument: str, options: SourceOptions) -> FileSource:
    if not argument:
        raise WorkloadError("The source file: needs a path, as in file:recording.edf.")
    return FileSource(Path(argument).expanduser(), options.read)
