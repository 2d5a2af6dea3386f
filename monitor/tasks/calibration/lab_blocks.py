"""The session's blocks when a lab's own software shows the tasks and sends LSL markers."""

import difflib
from collections.abc import Callable
from typing import Any

from calibration.blocks.tracker import Tracker
from calibration.manifest import BASELINE, EYE_CALIBRATION
from calibration.recording import Marker
from calibration.recording.markers import END_MARKER
from calibration.session.check import Check
from calibration.session.protocols import MIN_BLOCK_SECONDS
from calibration.session.store import Session
from monitor.printing import printable
from monitor.sources.lsl_markers import MarkerFollower
from monitor.tasks.calibration.page_message import PageMessage
from monitor.tasks.headset import BlockRecording, Headset
from monitor.tasks.steps import Interrupted

_UNMATCHED_SHOWN = 5


class LabBlocks:
    """Cuts the recording into blocks by the markers that come from now on."""

    def __init__(
        self,
        session: Session,
        headset: Headset,
        markers: MarkerFollower,
        tell: Callable[[str], None],
    ) -> None:
        self._session, self._record, self._headset = session, session.record, headset
        self._protocol = session.record.protocol
        self._markers, self._tell = markers, tell
        self._open: BlockRecording | None = None
        self._closed: list[BlockRecording] = []  # ended, and waiting for their last samples
        self._unmatched: dict[str, int] = {}  # how often each came, the latest last
        self._n_unmatched_told = 0
        session.save()
        self.reopen()

    def reopen(self) -> None:
        """Begin, or go back from the result to record more blocks."""
        self._markers.take()  # nothing was being recorded when these came
        self._forget_open()
        self._finishing = False
        self._remark: str | None = None
        self._headset.record_into(self._session.run_folder)

    @property
    def complete(self) -> bool:
        """Whether the lab has finished, and every level is saved."""
        return self._finishing and not self._closed and not self._missing_levels()

    def _missing_levels(self) -> list[str]:
        recorded = {block.level for block in self._record.blocks}
        needed = [BASELINE] if isinstance(self._session, Check) else []
        return [level for level in (*needed, *self._protocol.levels) if level not in recorded]

    def hear(self, message: PageMessage) -> None:
        """Finish, or leave out the last block."""
        if message.type == "finish":
            self._drop_open("The session was finished before the block’s end marker.")
            self._finishing = True
        elif message.type == "redo" and message.block == len(self._record.blocks) - 1:
            self._record.redo(message.block)
            level = self._record.left_out[-1].level
            self._remark = f"The last block of {level} is left out. Run it again."
            self._session.save()

    def advance(self) -> None:
        """Take the new markers, and save the blocks whose EEG is whole."""
        connected = self._markers.connected
        for label, time in self._markers.take():
            self._take_marker(label, time)
        for note in self._markers.take_notes():
            self._tell(note)
        if not connected:
            self._drop_open("The marker stream was lost.")
        for recording in list(self._closed):
            self._settle(recording)
        if self._finishing and not self._closed and (missing := self._missing_levels()):
            self._finishing = False
            self._remark = f"Cannot finish yet: there is no block of {', '.join(missing)}."

    def _take_marker(self, label: str, time: float) -> None:
        self._headset.mark(label, time)
        level = {EYE_CALIBRATION: EYE_CALIBRATION, **self._protocol.level_markers}.get(label)
        ends = label in (self._protocol.end_marker, self._protocol.finish_marker)
        if not (level or ends):
            self._note_unmatched(label)
            return
        before, seconds = self._tracker.running, time * self._headset.speed
        kind = "condition" if level else "end"
        self._tracker.take(Marker(seconds, 0.0, level or END_MARKER, kind))
        if self._tracker.running is not before:
            if self._open:
                self._open.end = time
                self._closed.append(self._open)
            self._open = self._headset.begin(level, time) if level else None
        self._finishing |= label == self._protocol.finish_marker
        self._headset.simulate_level(level, list(self._protocol.levels))

    def _note_unmatched(self, label: str) -> None:
        count = self._unmatched[label] = self._unmatched.pop(label, 0) + 1
        if len(self._unmatched) > _UNMATCHED_SHOWN:
            # A near miss, such as "Hard" for "hard", outlasts a stream of stimulus markers.
            del self._unmatched[min(self._unmatched, key=lambda one: bool(self._meant_by(one)))]
        if count == 1 and self._n_unmatched_told < _UNMATCHED_SHOWN:
            self._n_unmatched_told += 1
            self._tell(f"The marker '{printable(label)}' matches no level, and is only recorded.")

    def _meant_by(self, label: str) -> str | None:
        protocol = self._protocol
        known = (*protocol.level_markers, protocol.end_marker, protocol.finish_marker)
        spellings = {marker.casefold(): marker for marker in known}
        close = difflib.get_close_matches(label.casefold(), spellings, 1, cutoff=0.8)
        return spellings[close[0]] if close else None

    def _drop_open(self, reason: str) -> None:
        if self._open:
            self._remark = f"A block of {self._open.level} was left out. {reason}"
            self._forget_open()

    def _forget_open(self) -> None:
        # Some software sends the level with each trial, and those are too short to be blocks.
        self._open, self._tracker = None, Tracker(repeat_after=MIN_BLOCK_SECONDS)

    def _settle(self, recording: BlockRecording) -> None:
        try:
            if (
                (recording.end or 0) - (recording.start or 0)
            ) * self._headset.speed < MIN_BLOCK_SECONDS:
                raise Interrupted(f"It was shorter than {MIN_BLOCK_SECONDS} s.")
            block = self._headset.settle(recording)
        except Interrupted as reason:
            self._closed.remove(recording)
            self._remark = f"A block of {recording.level} was left out. {reason}"
            return
        if block:
            self._closed.remove(recording)
            self._record.keep(block)
            self._session.save()

    def view(self) -> dict[str, Any]:
        status = f"Waiting for a marker from {self._markers.name}."
        if not self._markers.connected:
            status = self._markers.problem or f"Looking for the marker stream {self._markers.name}…"
        elif self._open:
            status = f"Recording a block of {self._open.level}."
        levels = [block.level for block in self._record.blocks]
        return {
            "phase": "listening",
            "status": status,
            "remark": self._remark,
            "may_finish": not self._missing_levels(),
            "traces": self._headset.traces,
            "last_block": len(levels) - 1 if levels else None,
            "unmatched": [
                {"marker": marker, "count": count, "meant": self._meant_by(marker)}
                for marker, count in self._unmatched.items()
            ],
            "counts": [
                {"level": level, "marker": marker, "count": levels.count(level)}
                for marker, level in self._protocol.level_markers.items()
            ],
        }
