"""The files of one recorded run, and the account of what reached them."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from calibration.recording.markers import STREAM_LOST_MARKER
from calibration.recording.provenance import LOG_NAMES, Loss
from calibration.recording.writer import RecordingWriter, next_part
from models.errors import WorkloadError
from monitor.messages import Message, encode
from monitor.outputs.sample_times import SampleTimes
from monitor.sources.base import Chunk, StreamInfo

# Written data outlasts a killed process at once. Syncing is for power cuts.
SYNC_SECONDS = 5.0

_MAX_WAITING_MARKERS = 100_000
_MAX_LOSSES = 100  # any further one is added to the last


class WaitingMarker(NamedTuple):
    label: str
    lsl_time: float | None
    seconds: float
    kind: str
    value: float | None

    @property
    def is_the_users(self) -> bool:
        return self.kind not in ("baseline", "late", "fault") and self.label != STREAM_LOST_MARKER


@dataclass
class Totals:
    """How much the recorder was given, or how much of that reached the disk."""

    seconds: float = 0.0
    markers: int = 0  # of the task and of people, not the monitor's own
    messages: int = 0
    readings: int = 0
    losses: list[Loss] = field(default_factory=list)

    def note_loss(self, given_seconds: float, cause: str) -> None:
        """Enter as a loss whatever of the EEG given so far is neither saved nor entered yet."""
        lost = given_seconds - self.seconds - sum(loss.seconds for loss in self.losses)
        if lost < 1e-5:
            return
        at = round(self.seconds, 6)
        if self.losses and (self.losses[-1].at == at or len(self.losses) == _MAX_LOSSES):
            last = self.losses[-1]
            self.losses[-1] = replace(last, seconds=round(last.seconds + lost, 6))
        else:
            self.losses.append(Loss(at, round(lost, 6), cause))


class RecordedFiles:
    """Used only by the recorder's thread."""

    def __init__(self, folder: Path, saved: Totals) -> None:
        self._folder, self._saved = folder, saved
        self._logs = {kind: FileIO(folder / name, "a") for kind, name in LOG_NAMES.items()}
        self._part: RecordingWriter | None = None
        # Markers and gaps wait for the next samples, so a failed write cannot lose them.
        self._markers: list[WaitingMarker] = []
        self._after_gap = False
        self._synced_at = time.monotonic()

    def begin(self, info: StreamInfo) -> None:
        self._info, self._times = info, SampleTimes(info.sfreq)
        self._close_part()

    def gap(self) -> None:
        self._after_gap = True

    def mark(self, marker: WaitingMarker) -> None:
        if len(self._markers) < _MAX_WAITING_MARKERS:
            self._markers.append(marker)
        if self._sample_of(marker) is not None:
            self._place_markers(self._sample_of)

    def write(self, chunk: Chunk, start_time: float) -> None:
        after_gap, self._after_gap = self._after_gap, True  # stays so if a step below fails
        part = self._part or self._open_part(start_time)
        if after_gap:
            part.gap(start_time)
        first = part.n_samples
        self._place_markers(lambda marker: first if marker.lsl_time is None else None)
        try:
            part.write(chunk.data, chunk.filled)
        finally:  # the samples may be on disk, though their `Filled` markers failed
            self._saved.seconds += (part.n_samples - first) / self._info.sfreq
        self._after_gap = False
        self._times.add(first, chunk.timestamps)
        self._place_markers(self._sample_of)
        if time.monotonic() - self._synced_at > SYNC_SECONDS:
            try:
                part.flush()
            finally:  # counted from its end, or a slow drive would do nothing but sync
                self._synced_at = time.monotonic()

    def log(self, kind: str, message: Message) -> None:
        file, line = self._logs[kind], encode(message) + b"\n"
        written = file.write(line)
        if written < len(line):
            file.truncate(file.tell() - written)  # half a line would spoil the next one too
            raise OSError("the disk is full")
        self._saved.messages += 1
        self._saved.readings += kind == "reading"

    def close(self) -> None:
        with ExitStack() as closing:
            for file in self._logs.values():
                closing.enter_context(file)
            closing.callback(self._close_part)
            last = max(0, self._part.n_samples - 1) if self._part else None
            self._place_markers(lambda marker: last)  # those that came after the last sample

    def _sample_of(self, marker: WaitingMarker) -> int | None:
        return None if marker.lsl_time is None else self._times.sample_at(marker.lsl_time)

    def _place_markers(self, sample_of: Callable[[WaitingMarker], int | None]) -> None:
        """Write each waiting marker that has a sample."""
        for marker in list(self._markers):
            if self._part and (sample := sample_of(marker)) is not None:
                self._part.mark(marker.label, sample, marker.seconds, marker.kind, marker.value)
                self._markers.remove(marker)
                self._saved.markers += marker.is_the_users

    def _open_part(self, start_time: float) -> RecordingWriter:
        path = next_part(self._folder)
        try:
            self._part = RecordingWriter(path, self._info.ch_names, self._info.sfreq, start_time)
        except WorkloadError:
            for suffix in (".vhdr", ".vmrk", ".eeg"):  # or each try would leave empty files
                path.with_suffix(suffix).unlink(missing_ok=True)
            raise
        return self._part

    def _close_part(self) -> None:
        part, self._part = self._part, None
        if part:
            part.close()
