"""`--record`: raw EEG, markers, and what was published, written on a thread of their own."""

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from calibration.recording.folders import loss_notes
from calibration.recording.markers import kind_of_text
from calibration.recording.provenance import (
    LOG_NAMES,
    Provenance,
    finish_provenance,
    write_provenance,
)
from models.errors import WorkloadError
from models.model import Model
from monitor import lsl
from monitor.faults import Faults, describe
from monitor.messages import Kind, Message
from monitor.outputs.recorded_files import SYNC_SECONDS, RecordedFiles, Totals, WaitingMarker
from monitor.sources.base import Chunk, StreamInfo

# What may wait for a slow disk: about two minutes of 64 channels at 2 kHz.
MAX_WAITING_BYTES = 64 * 2**20

_SMALL_TASK_BYTES = 1024
_PROGRESS_SECONDS = 1.0
_ABANDON_SECONDS = 15.0
_ABANDONED = "abandoned with Ctrl-C"


def claim_folder(folder: Path, numbered: bool = False) -> Path:
    """The folder itself or, if `numbered` or if it holds an earlier run, a new `run-NNNN` in it."""
    later_runs = (folder / f"run-{number:04d}" for number in itertools.count(2))
    candidates = itertools.chain([folder / "run-0001" if numbered else folder], later_runs)
    while True:
        candidate = next(candidates)
        candidate.mkdir(parents=True, exist_ok=True)
        if not any(candidate.glob("part-*")) and not (candidate / LOG_NAMES["event"]).exists():
            # Exclusive creation settles it when two monitors start at once.
            with contextlib.suppress(FileExistsError):
                (candidate / LOG_NAMES["reading"]).touch(exist_ok=False)
                return candidate


class Recorder:
    """An output that also takes the samples. Only `describe` and `close` wait for the disk."""

    def __init__(self, folder: Path, faults: Faults) -> None:
        self.folder = folder
        self.saved, self._given = Totals(), Totals()
        self._faults = faults
        self._provenance = Provenance()
        self._is_described = False
        self._tasks: queue.SimpleQueue[tuple[Callable[[], None], int] | None] = queue.SimpleQueue()
        self._queued_bytes = self._done_bytes = 0  # each is changed by one thread only
        self._dropping = self._abandoned = self._is_closed = False
        self._failed_at = 0.0
        self._cause = "unknown"  # of the latest failure
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)

    def start(self, numbered: bool = False) -> None:
        try:
            self.folder = claim_folder(self.folder, numbered)
            self._files = RecordedFiles(self.folder, self.saved)
        except OSError as error:
            raise WorkloadError(
                f"Cannot record to {self.folder}: {error.strerror}. "
                "Give --record a folder that can be written to."
            ) from error
        self._thread.start()

    def describe(self, provenance: Provenance, model: Model | None) -> None:
        """Write the folder's description. `close` adds the files' sizes and any loss to it."""
        self._provenance = replace(provenance, closed=False, model_id=model.id if model else None)
        self._is_described = True
        try:
            write_provenance(self.folder, self._provenance, model)
        except WorkloadError as error:  # a full disk may be freed, as later in the run
            self._faults.notice(f"The recording lacks its description. {error}", "recorder")

    def begin(self, info: StreamInfo) -> None:
        """The samples that follow have this shape, and go in a new part."""
        self._sfreq = info.sfreq
        self._submit(partial(self._files.begin, info), essential=True)

    def write(self, chunk: Chunk) -> None:
        start_time = lsl.to_unix(float(chunk.timestamps[0]))
        task = partial(self._write, chunk, start_time, self._given.seconds)
        self._given.seconds += len(chunk.timestamps) / self._sfreq
        self._submit(task, chunk.data.nbytes)

    def gap(self) -> None:
        self._submit(self._files.gap)

    def mark(
        self,
        label: str,
        lsl_time: float | None = None,
        seconds: float = 0,
        kind: str = "",
        value: float | None = None,
    ) -> None:
        """Mark the sample of this time, written or yet to come; with no time, the next one."""
        marker = WaitingMarker(
            label, lsl_time, seconds, kind or kind_of_text(label, seconds), value
        )
        self._given.markers += marker.is_the_users
        self._submit(partial(self._files.mark, marker), essential=self._has_room_for_events)

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind in LOG_NAMES:
            self._given.messages += 1
            essential = kind == "event" and self._has_room_for_events
            self._submit(partial(self._files.log, kind, message), essential=essential)

    def finish(self) -> None:
        """Take nothing more. The backlog is still written; `close` waits for that."""
        self._tasks.put(None)

    def close(
        self,
        show_progress: Callable[[float], None] = lambda seconds: None,
        abandon: threading.Event | None = None,
    ) -> None:
        """Write the backlog, unless `abandon` is set. `show_progress` gets its seconds of EEG."""
        self.finish()
        self._thread.join(_PROGRESS_SECONDS)
        while self._thread.is_alive() and not (abandon and abandon.is_set()):
            lost = sum(loss.seconds for loss in self.saved.losses)
            show_progress(max(0.0, self._given.seconds - self.saved.seconds - lost))
            self._thread.join(_PROGRESS_SECONDS)
        if self._thread.is_alive():
            self._abandoned, self._cause = True, _ABANDONED
        self._thread.join(_ABANDON_SECONDS)  # for it to note the loss, if the disk still answers

    @property
    def loss_notes(self) -> list[str]:
        """After `close`: a sentence for each thing that the recording lacks."""
        return loss_notes(self._outcome(self._is_closed))

    @property
    def _has_room_for_events(self) -> bool:
        """They outlast the samples on a slow disk: a lost one would mislabel all that follows."""
        return self._queued_bytes - self._done_bytes < 2 * MAX_WAITING_BYTES

    def _submit(self, task: Callable[[], None], size: int = 0, essential: bool = False) -> None:
        waiting = self._queued_bytes - self._done_bytes
        # Once dropping, wait for real room, so the recording has one gap and not hundreds.
        if not essential and waiting > MAX_WAITING_BYTES / (2 if self._dropping else 1):
            self._dropping = True
            self._fail("the disk is too slow")
            return
        if self._dropping and not essential:
            self._dropping = False
            self._tasks.put((self._files.gap, 0))
        self._queued_bytes += size + _SMALL_TASK_BYTES
        self._tasks.put((task, size + _SMALL_TASK_BYTES))

    def _work(self) -> None:
        while (waiting := self._tasks.get()) is not None and not self._abandoned:
            task, size = waiting
            self._attempt(task)
            self._done_bytes += size
        self._attempt(self._files.close)
        self._is_closed = not self._is_described or self._attempt(
            lambda: finish_provenance(self.folder, self._outcome(closed=True))
        )

    def _attempt(self, task: Callable[[], None]) -> bool:
        try:
            task()
        except Exception as error:
            self._failed_at = time.monotonic()
            self._fail(describe(error))
            return False
        return True

    def _outcome(self, closed: bool) -> Provenance:
        saved = replace(self.saved, losses=list(self.saved.losses))
        saved.note_loss(self._given.seconds, self._cause)
        return replace(
            self._provenance,
            closed=closed,
            losses=tuple(saved.losses),
            lost_markers=self._given.markers - saved.markers,
            lost_messages=self._given.messages - saved.messages,
        )

    def _write(self, chunk: Chunk, start_time: float, seconds_before: float) -> None:
        self.saved.note_loss(seconds_before, self._cause)
        self._files.write(chunk, start_time)
        if not self._dropping and time.monotonic() - self._failed_at > SYNC_SECONDS:
            self._faults.clear("recorder", f"Recording to {self.folder} works again, after a gap.")

    def _fail(self, cause: str) -> None:
        self._cause = cause
        self._faults.report(
            "recorder",
            f"Cannot record to {self.folder}: {cause}. Free some disk space; recording goes on "
            "by itself, after a gap. The other outputs are not affected.",
        )
