"""`--record`: raw EEG, markers, readings and events, written on a thread of their own."""

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Callable
from functools import partial
from io import FileIO
from pathlib import Path

from calibration.recording.writer import RecordingWriter, next_part
from models.arrays import Floats
from models.errors import WorkloadError
from monitor.faults import Faults, describe
from monitor.messages import Kind, Message, encode
from monitor.sources.base import StreamInfo

LOG_NAMES = {"reading": "readings.jsonl", "event": "events.jsonl"}
# What may wait for a slow disk: about two minutes of 64 channels at 2 kHz.
MAX_WAITING_BYTES = 64 * 2**20

_SMALL_TASK_BYTES = 1024
_MAX_WAITING_MARKERS = 1000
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


class Recorder:
    """An output that also takes the samples. No method waits for the disk."""

    def __init__(self, folder: Path, faults: Faults) -> None:
        self.folder = folder
        self._faults = faults
        self._tasks: queue.SimpleQueue[tuple[Callable[[], None], int] | None] = queue.SimpleQueue()
        self._queued_bytes = self._done_bytes = 0  # each is changed by one thread only
        self._dropping = False
        self._failed_at = 0.0
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)

    def start(self) -> None:
        try:
            self.folder = claim_folder(self.folder)
            self._files = _Files(self.folder)
        except OSError as error:
            raise WorkloadError(
                f"Cannot record to {self.folder}: {error.strerror}. "
                "Give --record a folder that can be written to."
            ) from error
        self._thread.start()

    def begin(self, info: StreamInfo) -> None:
        """The samples that follow have this shape, and go in a new part."""
        self._submit(partial(self._files.begin, info), essential=True)

    def write(self, samples: Floats, start_time: float) -> None:
        self._submit(partial(self._write, samples, start_time), samples.nbytes)

    def gap(self) -> None:
        self._submit(self._files.gap)

    def mark(self, label: str, samples_ago: int = 0, duration_seconds: float = 0) -> None:
        """Mark the next sample to be written, or an earlier one."""
        self._submit(partial(self._files.mark, label, samples_ago, duration_seconds))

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

    def _write(self, samples: Floats, start_time: float) -> None:
        self._files.write(samples, start_time)
        if not self._dropping and time.monotonic() - self._failed_at > _SYNC_SECONDS:
            self._faults.clear("recorder", f"Recording to {self.folder} works again, after a gap.")

    def _fail(self, cause: str) -> None:
        self._faults.report(
            "recorder",
            f"Cannot record to {self.folder}: {cause}. Free some disk space; recording goes on "
            "by itself, after a gap. The other outputs are not affected.",
        )


class _Files:
    """The files of one run. Used only by the recorder's thread."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._logs = {kind: FileIO(folder / name, "a") for kind, name in LOG_NAMES.items()}
        self._part: RecordingWriter | None = None
        # Markers and gaps wait for the next samples, so a failed write cannot lose them.
        self._markers: list[tuple[str, float]] = []
        self._after_gap = False
        self._synced_at = time.monotonic()

    def begin(self, info: StreamInfo) -> None:
        self._info = info
        self._close_part()

    def gap(self) -> None:
        self._after_gap = True

    def mark(self, label: str, samples_ago: int, duration_seconds: float) -> None:
        written = self._part.n_samples if self._part else 0
        if self._part and samples_ago and written:
            self._part.mark(label, max(0, written - samples_ago), duration_seconds)
        elif len(self._markers) < _MAX_WAITING_MARKERS:
            self._markers.append((label, duration_seconds))

    def write(self, samples: Floats, start_time: float) -> None:
        after_gap, self._after_gap = self._after_gap, True  # stays so if a step below fails
        part = self._part or self._open_part(start_time)
        if after_gap:
            part.gap()
        while self._markers:
            label, duration_seconds = self._markers[0]
            part.mark(label, duration_seconds=duration_seconds)
            del self._markers[0]
        part.write(samples)
        self._after_gap = False
        if time.monotonic() - self._synced_at > _SYNC_SECONDS:
            self._synced_at = time.monotonic()
            part.flush()

    def log(self, kind: str, message: Message) -> None:
        file, line = self._logs[kind], encode(message) + b"\n"
        written = file.write(line)
        if written < len(line):
            file.truncate(file.tell() - written)  # half a line would spoil the next one too
            raise OSError("the disk is full")

    def close(self) -> None:
        for file in self._logs.values():
            file.close()
        self._close_part()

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
