"""The session's blocks when a lab's own software shows the tasks and sends LSL markers."""

import threading
from collections import deque
from typing import Any

from calibration.session.protocols import MIN_BLOCK_SECONDS
from calibration.session.store import Session
from monitor import lsl
from monitor.calibrating.headset import BlockRecording, Headset, Interrupted
from monitor.calibrating.page_message import PageMessage
from monitor.sources.lsl_markers import MarkerInlet

_MAX_UNREAD_MARKERS = 10_000
_LARGEST_CLOCK_ERROR_SECONDS = 30.0
_PULL_SECONDS = 0.2


class LabBlocks:
    """`inlet` is open already."""

    def __init__(self, session: Session, headset: Headset, inlet: MarkerInlet) -> None:
        self._session, self._record, self._headset = session, session.record, headset
        self._protocol = session.record.protocol
        self._inlet = inlet
        self._unread: deque[tuple[str, float]] = deque(maxlen=_MAX_UNREAD_MARKERS)
        self._open: BlockRecording | None = None
        self._closed: list[BlockRecording] = []  # ended, and waiting for their last samples
        self._finishing = False
        self._remark: str | None = None
        self._closing = threading.Event()
        session.save()
        headset.record_into(session.run_folder)
        threading.Thread(target=self._pull, name="lab markers", daemon=True).start()

    def _pull(self) -> None:
        while not self._closing.is_set():
            self._unread.extend(self._inlet.pull(_PULL_SECONDS))
        self._inlet.close()

    def close(self) -> None:
        self._closing.set()

    @property
    def complete(self) -> bool:
        return self._finishing and not self._closed and not self._missing_levels()

    def _missing_levels(self) -> list[str]:
        recorded = {block.level for block in self._record.blocks}
        return [level for level in self._protocol.levels if level not in recorded]

    def hear(self, message: PageMessage) -> None:
        if message.type == "finish":
            self._drop_open("The session was finished before the block’s end marker.")
            self._finishing = True

    def advance(self) -> None:
        while self._unread:
            self._take_marker(*self._unread.popleft())
        if not self._inlet.connected and not self._unread:
            self._drop_open("The marker stream was lost.")
        for take in list(self._closed):
            self._settle(take)
        if self._finishing and not self._closed and (missing := self._missing_levels()):
            self._finishing = False
            self._remark = f"Cannot finish yet: there is no block of {', '.join(missing)}."

    def _take_marker(self, label: str, time: float) -> None:
        now = lsl.clock()
        if not abs(time - now) < _LARGEST_CLOCK_ERROR_SECONDS:
            time = now  # stamped by some other clock, so its arrival is all we know
        self._headset.mark(label, time)
        label = label.strip()
        level = self._protocol.level_markers.get(label)
        ends = label in (self._protocol.end_marker, self._protocol.finish_marker)
        if not (level or ends) or (self._open and self._open.level == level):
            return
        if self._open:
            self._open.end = time
            self._closed.append(self._open)
        self._open = self._headset.begin(level, time) if level else None
        self._finishing |= label == self._protocol.finish_marker
        self._headset.simulate_level(level, list(self._protocol.levels))

    def _drop_open(self, reason: str) -> None:
        if self._open:
            self._remark = f"A block of {self._open.level} was left out. {reason}"
            self._open = None

    def _settle(self, take: BlockRecording) -> None:
        try:
            if ((take.end or 0) - (take.start or 0)) * self._headset.speed < MIN_BLOCK_SECONDS:
                raise Interrupted(f"It was shorter than {MIN_BLOCK_SECONDS} s.")
            block = self._headset.settle(take)
        except Interrupted as reason:
            self._closed.remove(take)
            self._remark = f"A block of {take.level} was left out. {reason}"
            return
        if block:
            self._closed.remove(take)
            self._record.blocks.append(block)
            self._session.save()

    def view(self) -> dict[str, Any]:
        status = f"Waiting for a marker from {self._inlet.name}."
        if not self._inlet.connected:
            status = f"The marker stream {self._inlet.name} is gone. Looking for it…"
        elif self._open:
            status = f"Recording a block of {self._open.level}."
        levels = [block.level for block in self._record.blocks]
        return {
            "phase": "listening",
            "status": status,
            "remark": self._remark,
            "may_finish": not self._missing_levels(),
            "counts": [
                {"level": level, "marker": marker, "count": levels.count(level)}
                for marker, level in self._protocol.level_markers.items()
            ],
        }
