"""A participant's run: `workload run --record`, followed from the study's page."""

from collections.abc import Callable
from typing import Any

from calibration.blocks.block import RunBlock
from calibration.blocks.live import LiveBlocks
from calibration.experiment.design.study_file import Design
from models.errors import WorkloadError
from monitor.apps.run import add_task, make_service
from monitor.apps.study.activity import Activity
from monitor.apps.study.ratings import Ratings
from monitor.head_layout import head_layout
from monitor.messages import Kind, Message, encode
from monitor.outputs.base import Unbuffered
from monitor.settings import Settings
from monitor.tasks.multitask.task_run import TaskRun
from monitor.web.tasks.multitask import MultitaskPages

_WARNINGS_KEPT = 4
_OF_THE_SIGNAL = ("channels", "quality", "faults", "contact", "battery")


class _Listener(Unbuffered):
    def __init__(self, publish: Callable[[Kind, Message], None]) -> None:
        self._publish = publish

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        self._publish(kind, message)


class RecordingRun(Activity):
    """With a lab's own task it asks for the ratings. The built-in task asks by itself."""

    kind = "recording"

    def __init__(
        self, settings: Settings, design: Design, person: str, day: int, order: list[str]
    ) -> None:
        super().__init__(person, day)
        self.ratings = Ratings(design, self.send)
        self._settings, self._design = settings, design
        self._order = order
        self._blocks = LiveBlocks(design.rules)
        self._running: str | None = None  # the condition
        self._ended: list[RunBlock] = []
        self._unsaved: set[RunBlock] = set()  # the disk failed in them, which no reading shows
        self._submit: Callable[[bytes], None] | None = None
        self._task: TaskRun | None = None
        self._dashboard: str | None = None
        self._latest: dict[Kind, Message] = {}
        self._warnings: list[str] = []

    def work(self) -> None:
        service = make_service(self._settings, stop=self.stop)
        task = add_task(service) if self._settings.task else None
        service.publishing.further["study"] = _Listener(self._take)

        def show() -> None:
            self._dashboard = service.publishing.dashboard
            if task:
                self.show("multitask", MultitaskPages(task).routes())

        service.on_started.append(show)
        self._submit, self._task = service.commands.submit, task
        service.run()

    def participants_view(self) -> dict[str, Any]:
        return {"phase": "resting" if self._is_resting else "recording", **self.ratings.questions}

    def answer(self, question: object, values: object) -> None:
        self.ratings.answer(question, values)

    @property
    def _is_resting(self) -> bool:
        return self._latest.get("reading", {}).get("baseline_remaining") is not None

    @property
    def _faults(self) -> dict[str, str]:
        return self._latest.get("state", {}).get("faults") or {}

    def send(self, command: Message) -> None:
        """Give the monitor a command. Raises WorkloadError."""
        if self._submit is None:
            raise WorkloadError("The run has not begun yet.")
        self._submit(encode(command))

    def _take(self, kind: Kind, message: Message) -> None:
        self._latest[kind] = message
        before = self._blocks.running
        self._ended += (each for each in self._blocks.take(kind, message) if not each.is_rest)
        block = self._blocks.running
        self._running = None if block is None or block.is_rest else block.condition
        if block and self._running and "recorder" in self._faults:
            self._unsaved.add(block)
            self._warn(f"Part of {block.condition} was not saved, so it may be due again.")
        if self._task:
            return
        if block and self._running and block is not before:
            self._check_order(block)
        self.ratings.take(kind, message)

    def _check_order(self, block: RunBlock) -> None:
        label, done = block.condition, {b.condition.casefold() for b in self._ended if not b.cut}
        due = next((name for name in self._order if name.casefold() not in done), None)
        if self._design.conditions and not block.is_planned:
            self._warn(f"The marker {label} is not among the conditions.")
        elif self._is_resting:
            self._warn(f"{label} began during the rest baseline.")
        elif due and due.casefold() != label.casefold():
            self._warn(f"{label} began where {due} was planned.")

    def _warn(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings = [*self._warnings, warning][-_WARNINGS_KEPT:]

    def view(self) -> dict[str, Any]:
        reading, state = self._latest.get("reading", {}), self._latest.get("state", {})
        signal = self._latest.get("signal")
        task = self._task.progress() if self._task else {}
        ended = self._ended.copy()
        return {
            "phase": task.get("phase", "tlx" if self.ratings.questions["tlx"] else None),
            "remark": task.get("remark"),
            "condition": self._running,
            "done": [
                block.condition for block in ended if not (block.cut or block in self._unsaved)
            ],
            "cut": [block.condition for block in ended if block.cut],
            "order": self._order,
            "built_in": self._task is not None,
            **{key: reading.get(key) for key in ("status", "reason", "elapsed")},
            "baseline_remaining": reading.get("baseline_remaining"),
            "warnings": [*self._faults.values(), *self._warnings],
            "doubts": state.get("warnings", []),
            "signal": signal and {key: signal.get(key) for key in _OF_THE_SIGNAL},
            "layout": signal and head_layout(tuple(signal["channels"])),
            "dashboard": self._dashboard,
        }
