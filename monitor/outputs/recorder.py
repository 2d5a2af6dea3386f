"""`--record`: raw EEG, markers, and what was published, written on a thread of their own."""

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from calibration.recording.provenance import LOG_NAMES, OWN_MARKER_PREFIX
from calibration.recording.writer import RecordingWriter, next_part
from models.errors import WorkloadError
from monitor import lsl
from monitor.faults import Faults, describe
from monitor.messages import Kind, Message, encode
from monitor.outputs.sample_times import SampleTimes
from monitor.sources.base import Chunk, StreamInfo

# What may wait for a slow disk: about two minutes of 64 channels at 2 kHz.
MAX_WAITING_BYTES = 64 * 2**20

_SMALL_TASK_BYTES = 1024
_MAX_WAITING_MARKERS = 100_000
# Written data outlasts a killed process at once. Syncing is for power cuts.
_SYNC_SECONDS = 5.0
_CLOSE_SECONDS = 10.0


def claim_folder(folder: Path) -> Path:
    """The folder itself or, if it holds an earlier run, a new `run-NNNN` inside it."""
    later_runs = (folder / f"run-{number:04d}" for number in itertools.count(2))
    candidates = itertools.chain([folder], later_runs)
    while True:
        candidate = next(candidates)
        candidate.mkdir(parents=True, exist_ok=True)
        if not any(candidate.glob("part-*")) and not (candidate / LOG_NAMES["event"]).exists():
            # Exclusive creation settles it when two monitors start at once.
            with contextlib.suppress(FileExistsError):
                (candidate / LOG_NAMES["reading"]).touch(exist_ok=False)
                return candidate


@dataclass
class Saved:
    """What has reached the disk."""

    seconds: float = 0.0
    markers: int = 0  # those of the task and of people, not the monitor's own
    readings: int = 0


class Recorder:
    """An output that also takes the samples. No method waits for the disk."""

    def __init__(self, folder: Path, faults: Faults) -> None:
        self.folder = folder
        self.saved = Saved()
        self._faults = faults
        self._tasks: queue.SimpleQueue[tuple[Callable[[], None], int] | None] = queue.SimpleQueue()
        self._queued_bytes = self._done_bytes = 0  # each is changed by one thread only
        self._dropping = False
        self._failed_at = 0.0
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)

    def start(self) -> None:
        try:
            self.folder = claim_folder(self.folder)
            self._files = _Files(self.folder, self.saved)
        except OSError as error:
            raise WorkloadError(
                f"Cannot record to {self.folder}: {error.strerror}. "
                "Give --record a folder that can be written to."
            ) from error
        self._thread.start()

    def begin(self, info: StreamInfo) -> None:
        """The samples that follow have this shape, and go in a new part."""
        self._submit(partial(self._files.begin, info), essential=True)

    def write(self, chunk: Chunk) -> None:
        start_time = lsl.to_unix(float(chunk.timestamps[0]))
        self._submit(partial(self._write, chunk, start_time), chunk.data.nbytes)

    def gap(self) -> None:
        self._submit(self._files.gap)

    def mark(self, label: str, lsl_time: float | None = None, seconds: float = 0) -> None:
        """Mark the sample of this time, written or yet to come; with no time, the next one."""
        # Markers outlast the samples on a slow disk: a lost one would mislabel all that follows.
        has_room = self._queued_bytes - self._done_bytes < 2 * MAX_WAITING_BYTES
        task = partial(self._files.mark, _Marker(label, lsl_time, seconds))
        self._submit(task, essential=has_room)

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind in LOG_NAMES:
            self._submit(partial(self._files.log, kind, message))

    def close(self) -> None:
        self._submit(self._files.close, essential=True)
        self._tasks.put(None)
        self._thread.join(_CLOSE_SECONDS)

    def _submit(self, task: Callable[[], None], size: int = 0, essential: bool = False) -> None:
        waiting = self._queued_bytes - self._done_bytes
        # Once dropping, wait for real room, so the recording has one gap and not hundreds.
        if not essential and waiting > MAX_WAITING_BYTES / (2 if self._dropping else 1):
            self._dropping = True
            self._fail("the disk is too slow")
            return
        if self._dropping:
            self._dropping = False
            self._tasks.put((self._files.gap, 0))
        self._queued_bytes += size + _SMALL_TASK_BYTES
        self._tasks.put((task, size + _SMALL_TASK_BYTES))

    def _work(self) -> None:
        while (waiting := self._tasks.get()) is not None:
            task, size = waiting
            try:
                task()
            except Exception as error:
                self._failed_at = time.monotonic()
                self._fail(describe(error))
            self._done_bytes += size

    def _write(self, chunk: Chunk, start_time: float) -> None:
        self._files.write(chunk, start_time)
        if not self._dropping and time.monotonic() - self._failed_at > _SYNC_SECONDS:
            self._faults.clear("recorder", f"Recording to {self.folder} works again, after a gap.")

    def _fail(self, cause: str) -> None:
        self._faults.report(
            "recorder",
            f"Cannot record to {self.folder}: {cause}. Free some disk space; recording goes on "
            "by itself, after a gap. The other outputs are not affected.",
        )


class _Marker(NamedTuple):
    label: str
    lsl_time: float | None
    seconds: float


class _Files:
    """The files of one run. Used only by the recorder's thread."""

    def __init__(self, folder: Path, saved: Saved) -> None:
        self._folder, self._saved = folder, saved
        self._logs = {kind: FileIO(folder / name, "a") for kind, name in LOG_NAMES.items()}
        self._part: RecordingWriter | None = None
        # Markers and gaps wait for the next samples, so a failed write cannot lose them.
        self._markers: list[_Marker] = []
        self._after_gap = False
        self._synced_at = time.monotonic()

    def begin(self, info: StreamInfo) -> None:
        self._info, self._times = info, SampleTimes(info.sfreq)
        self._close_part()

    def gap(self) -> None:
        self._after_gap = True

    def mark(self, marker: _Marker) -> None:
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
        part.write(chunk.data, chunk.filled)
        self._after_gap = False
        self._saved.seconds += len(chunk.timestamps) / self._info.sfreq
        self._times.add(first, chunk.timestamps)
        self._place_markers(self._sample_of)
        if time.monotonic() - self._synced_at > _SYNC_SECONDS:
            self._synced_at = time.monotonic()
            part.flush()

    def log(self, kind: str, message: Message) -> None:
        file, line = self._logs[kind], encode(message) + b"\n"
        written = file.write(line)
        if written < len(line):
            file.truncate(file.tell() - written)  # half a line would spoil the next one too
            raise OSError("the disk is full")
        self._saved.readings += kind == "reading"

    def close(self) -> None:
        for file in self._logs.values():
            file.close()
        try:
            last = max(0, self._part.n_samples - 1) if self._part else None
            self._place_markers(lambda marker: last)  # those that came after the last sample
        finally:
            self._close_part()

    def _sample_of(self, marker: _Marker) -> int | None:
        return None if marker.lsl_time is None else self._times.sample_at(marker.lsl_time)

    def _place_markers(self, sample_of: Callable[[_Marker], int | None]) -> None:
        """Write each waiting marker that has a sample."""
        for marker in list(self._markers):
            if self._part and (sample := sample_of(marker)) is not None:
                self._part.mark(marker.label, sample, marker.seconds)
                self._markers.remove(marker)
                self._saved.markers += not marker.label.startswith(OWN_MARKER_PREFIX)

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
