"""A calibration session from its fit check to its model, or a check to its answer."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from calibration.session.behaviour import load_check, performance
from calibration.session.check import Check
from calibration.session.store import Labels, Session
from models.errors import WorkloadError
from models.files import FileInUse
from monitor.sources.base import Source, StreamInfo
from monitor.sources.lsl_markers import MarkerFollower, MarkerOutlet
from monitor.tasks.calibration.checker import Checker
from monitor.tasks.calibration.guided_blocks import GuidedBlocks
from monitor.tasks.calibration.lab_blocks import LabBlocks
from monitor.tasks.calibration.page_message import PageMessage
from monitor.tasks.calibration.trainer import Trainer
from monitor.tasks.headset import Headset
from monitor.tasks.headset_session import HeadsetSession

_TABLE_RETRY_SECONDS = 2.0


class GuidedSession(HeadsetSession[PageMessage]):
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
        super().__init__(Headset(source), "calibration")
        self._session, self._model_path = session, model_path
        self._markers, self._labels, self._tell = markers, labels, tell
        self._ending = self._make_ending()
        self._behaviour: dict[str, Any] | None = None  # set while the result is shown
        self._table_retry = 0.0

    def _connect(self, live: ExitStack) -> StreamInfo:
        follower = MarkerFollower(self._markers) if self._markers else None
        if follower:
            live.enter_context(closing(follower)).start()  # the task may be started later
        info = super()._connect(live)
        self._session.use_headset(info.ch_names, info.simulated)
        name = f"Workload-{self._session.record.person}-Calibration"
        self._link = follower or live.enter_context(closing(MarkerOutlet(name)))
        self._blocks = self._make_blocks()
        return info

    def report(self) -> Path | None:
        """The report on the saved model, once it is written."""
        return self._ending.report()

    def _make_blocks(self) -> GuidedBlocks | LabBlocks:
        if isinstance(self._link, MarkerOutlet):
            return GuidedBlocks(self._session, self._headset, self._link)
        return LabBlocks(self._session, self._headset, self._link, self._tell)

    def _make_ending(self) -> Trainer | Checker:
        if isinstance(self._session, Check):
            return Checker(self._session, self._model_path, self._worker, self._tell)
        return Trainer(self._session, self._model_path, self._labels, self._worker, self._tell)

    def _take_turn(self) -> None:
        try:
            if self._behaviour is None:
                self._record_blocks()
            if self._behaviour is not None:
                self._present_result()
        except WorkloadError as error:  # what is in memory goes to disk with the next save
            self._headset.fail(error)
        if self._session.stale_tables and time.monotonic() > self._table_retry:
            self._table_retry = time.monotonic() + _TABLE_RETRY_SECONDS
            self._session.write_tables()
        if self._behaviour is None:
            self._show({**self._headset.view(), **self._blocks.view()})
        elif not self.ended.is_set():
            problem = self._headset.disk_fault
            self._show({**self._ending.view(), **self._behaviour, "problem": problem})

    def _record_blocks(self) -> None:
        blocks, record = self._blocks, self._session.record
        while self._unread and not blocks.complete:
            blocks.hear(self._unread.popleft())
        n_told = len(record.blocks)
        blocks.advance()
        for block in record.blocks[n_told:]:
            self._tell(f"Recorded {block.level}, {block.end - block.start:.0f} s.")
        if blocks.complete:
            self._headset.record_into(None)
            self._ending.begin()
            load = load_check(record, is_short=isinstance(self._session, Check))
            self._behaviour = {
                "performance": [asdict(row) for row in performance(record)],
                "load_check": load and load.text,
                "load_finding": load and load.finding,
            }

    def _present_result(self) -> None:
        self._ending.advance()
        if self._ending.finished and not self._session.record.finished:
            self._session.finish()
        message = self._unread.popleft() if self._unread else None
        if message is None:
            return
        if message.type == "monitor" and self._ending.may_monitor:
            self._show({"phase": "monitoring"})
            self.ended.set()
        elif message.type in ("again", "add") and self._ending.view()["phase"] != "training":
            self._begin_another(replace=message.type == "again")
        elif message.type == "review":
            self._behaviour = None
            self._ending.cancel()
            self._blocks.reopen()
        else:
            self._ending.hear(message)

    def _begin_another(self, replace: bool) -> None:
        following = self._session.following(replace=replace)
        following.save()
        self._session, self._behaviour = following, None
        self._blocks, self._ending = self._make_blocks(), self._make_ending()
        self._tell(f"Session     {following.run_folder}")

    def _wind_up(self) -> None:
        self._ending.cancel()
        if self._session.stale_tables:
            self._session.write_tables()
        for error in self._session.stale_tables.values():
            self._tell(str(error))

    def _show(self, view: dict[str, Any]) -> None:
        record = self._session.record
        self.view = {
            "person": record.person,
            "simulated": record.simulated,
            "check": isinstance(self._session, Check),
            "protocol": record.protocol.model_dump(),
            "total_seconds": record.protocol.total_seconds,
            "saved_blocks": len(record.task_blocks),
            "planned_blocks": len(record.order),
            "eye_doubt": record.eyes[-1].eye_doubt if record.eyes else None,
            "stale_tables": _stale_tables_advice(self._session),
            **view,
        }


def _stale_tables_advice(session: Session) -> str | None:
    if not session.stale_tables:
        return None
    path, error = next(iter(session.stale_tables.items()))
    reason = str(error)
    if isinstance(error, FileInUse):
        reason = f"{path.name} is open in another program, such as Excel, or read-only. Close it."
    return f"{reason} Nothing is lost: the session goes on, and writes the table once it can."
