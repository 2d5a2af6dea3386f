"""A calibration session from its fit check to its model.

One thread owns the session. Pages reach it only through `send`, and read the latest `view`.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from calibration.session.store import Labels, Session
from models.errors import WorkloadError
from monitor.calibrating.guided_blocks import GuidedBlocks
from monitor.calibrating.headset import Headset
from monitor.calibrating.lab_blocks import LabBlocks
from monitor.calibrating.page_message import PageMessage
from monitor.calibrating.trainer import Trainer
from monitor.sources.base import Source, StreamInfo
from monitor.sources.lsl_markers import MarkerInlet

logger = logging.getLogger(__name__)

_MAX_UNREAD_MESSAGES = 1000
_PAUSE_SECONDS = 0.05
_CLOSE_SECONDS = 10


class GuidedSession:
    """With `markers`, the name of a lab's LSL stream, its markers label the blocks."""

    def __init__(
        self,
        session: Session,
        source: Source,
        model_path: Path,
        *,
        markers: str | None = None,
        labels: Labels = "task",
        tell: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.view: dict[str, Any] = {}
        self.ended = threading.Event()  # the person chose to monitor, or there is a `crash`
        self.crash: Exception | None = None
        self.trainer = Trainer(session, model_path, tell)
        self._session, self._markers, self._labels, self._tell = session, markers, labels, tell
        self._headset = Headset(source)
        self._unread: deque[PageMessage] = deque(maxlen=_MAX_UNREAD_MESSAGES)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="calibration", daemon=True)
        self._live = ExitStack()

    def start(self) -> StreamInfo:
        with ExitStack() as live:
            inlet = MarkerInlet(self._markers) if self._markers else None
            if inlet:
                inlet.open()
            live.callback(self._headset.stop)
            info = self._headset.start()
            self._session.use_headset(info.ch_names, self._headset.simulated)
            parts = (self._session, self._headset)
            self._blocks = LabBlocks(*parts, inlet) if inlet else GuidedBlocks(*parts)
            live.callback(self._blocks.close)
            self._live = live.pop_all()
        self._thread.start()
        return info

    def send(self, message: PageMessage) -> None:
        self._unread.append(message)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_SECONDS)

    def _run(self) -> None:
        try:
            with self._live:
                self._record_blocks()
            if not self._closing.is_set():
                self._present_result()
        except Exception as error:  # the command ends with it, rather than leave a frozen page
            logger.debug("The calibration failed", exc_info=True)
            self.crash = error
            self.ended.set()

    def _record_blocks(self) -> None:
        blocks, record = self._blocks, self._session.record
        n_told = len(record.blocks)
        while not (self._closing.is_set() or blocks.complete):
            self._headset.listen()
            try:
                while self._unread:
                    blocks.hear(self._unread.popleft())
                blocks.advance()
            except WorkloadError as error:  # what is in memory goes to disk with the next save
                self._headset.fail(error)
            for block in record.blocks[n_told:]:
                self._tell(f"Recorded {block.level}, {block.end - block.start:.0f} s.")
            n_told = len(record.blocks)
            if not blocks.complete:
                self._show({**self._headset.view(), **blocks.view()})

    def _present_result(self) -> None:
        self.trainer.start(self._labels)
        while not self._closing.wait(_PAUSE_SECONDS):
            message = self._unread.popleft() if self._unread else None
            if message and message.type == "train":
                self.trainer.start(message.labels)
            if message and message.type == "monitor" and self.trainer.outcome:
                self._show({"phase": "monitoring"})
                self.ended.set()
                return
            self._show(self.trainer.view())

    def _show(self, view: dict[str, Any]) -> None:
        record = self._session.record
        self.view = {
            "type": "view",
            "person": record.person,
            "simulated": record.simulated,
            "protocol": record.protocol.model_dump(),
            "total_seconds": record.protocol.total_seconds,
            "saved_blocks": len(record.task_blocks),
            "planned_blocks": len(record.order),
            **view,
        }
