"""A participant's run: `workload run --record`, followed from the study's page."""

from collections.abc import Callable
from typing import Any

from calibration.experiment.design.study_file import Design
from calibration.recording import Marker
from models.errors import WorkloadError
from monitor.apps.study.activity import Activity
from monitor.apps.study.progress import Day
from monitor.apps.study.ratings import Ratings, role_of
from monitor.apps.study.run_plan import conditions_to_record
from monitor.head_layout import head_layout
from monitor.messages import Kind, Message, encode
from monitor.outputs.base import Unbuffered
from monitor.service import serve_hosted
from monitor.settings import Settings
from monitor.tasks.multitask.task_run import TaskRun
from monitor.web.multitask import MultitaskPages

_WARNINGS_KEPT = 4


class _Listener(Unbuffered):
    def __init__(self, publish: Callable[[Kind, Message], None]) -> None:
        self._publish = publish

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        self._publish(kind, message)


class RecordingRun(Activity):
    """With a lab's own task it asks for the ratings. The built-in task asks by itself."""

    kind = "recording"

    def __init__(self, settings: Settings, design: Design, person: str, day: Day) -> None:
        super().__init__(person, day.number)
        self.ratings = Ratings(design, self.send)
        self._settings, self._design = settings, design
        self._order = conditions_to_record(day)
        self._submit: Callable[[bytes], None] | None = None
        self._task: TaskRun | None = None
        self._dashboard: str | None = None
        self._latest: dict[Kind, Message] = {}
        self._warnings: list[str] = []

    def work(self) -> None:
        serve_hosted(self._settings, self.stop, self._connect)

    def _connect(
        self, submit: Callable[[bytes], None], task: TaskRun | None, dashboard: str | None
    ) -> _Listener:
        self._submit, self._task, self._dashboard = submit, task, dashboard
        if task:
            self.routes, self.screen = MultitaskPages(task).routes(), "multitask"
        return _Listener(self._take)

    @property
    def is_resting(self) -> bool:
        """Whether the rest baseline is being taken."""
        return self._latest.get("reading", {}).get("baseline_remaining") is not None

    def send(self, command: Message) -> None:
        """Give the monitor a command. Raises WorkloadError."""
        if self._submit is None:
            raise WorkloadError("The run has not begun yet.")
        self._submit(encode(command))

    def _take(self, kind: Kind, message: Message) -> None:
        self._latest[kind] = message
        if self._task:
            return
        if kind == "reading":
            self.ratings.advance(message["elapsed"])
        elif kind == "event" and message["type"] == "marker":
            marker = Marker(0, 0, message["value"], message.get("kind") or "")
            self._check_order(marker)
            self.ratings.take_marker(marker)

    def _check_order(self, marker: Marker) -> None:
        ratings, role, label = self.ratings, role_of(marker, self._design), marker.label
        begun = {name.casefold() for name in (*ratings.done, ratings.condition or "")}
        due = next((name for name in self._order if name.casefold() not in begun), None)
        warning = None
        if role == "unlisted":
            warning = f"The marker {label} is not among the conditions."
        elif role == "start" and label != ratings.condition:
            if self.is_resting:
                warning = f"{label} began during the rest baseline."
            elif due and due.casefold() != label.casefold():
                warning = f"{label} began where {due} was planned."
        if warning and warning not in self._warnings:
            self._warnings = [*self._warnings, warning][-_WARNINGS_KEPT:]

    def view(self) -> dict[str, Any]:
        reading, state = self._latest.get("reading", {}), self._latest.get("state", {})
        signal = self._latest.get("signal")
        blocks: dict[str, Any] = {
            "phase": "tlx" if self.ratings.questions["tlx"] else None,
            "condition": self.ratings.condition,
            "done": self.ratings.done.copy(),
            "remark": None,
        }
        if self._task:
            blocks = self._task.progress()
            if blocks["phase"] != "running":
                blocks["condition"] = None
        return {
            **blocks,
            "order": self._order,
            "built_in": self._task is not None,
            **{key: reading.get(key) for key in ("status", "reason", "elapsed")},
            "baseline_remaining": reading.get("baseline_remaining"),
            "warnings": [*(state.get("faults") or {}).values(), *self._warnings],
            "doubts": state.get("warnings", []),
            "signal": signal and {key: signal[key] for key in ("channels", "quality", "faults")},
            "layout": signal and head_layout(tuple(signal["channels"])),
            "dashboard": self._dashboard,
        }
