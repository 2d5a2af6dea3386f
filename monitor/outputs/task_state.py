"""The state that a task acts on, repeated so that silence means a dead monitor."""

import math
import time
from collections.abc import Callable
from typing import Any

from models.aid.allocator import BLIND_REASON
from monitor import lsl
from monitor.messages import Kind, Message

# An engine that has not called `beat` for this long is stuck, and its last state is stale.
SILENCE_SECONDS = 1.5

_LEAST_REPEAT_SECONDS = 0.1
_OFFLINE: Message = {
    "automation": "unknown",
    "status": "offline",
    "level": None,
    "index": None,
    "reason": "The monitor is not running.",
    "warnings": [],
}


def why_of(state: Message) -> str | None:
    """Why the automation is in this state; None where a control condition must stay hidden."""
    why: str | None = state.get("automation_reason")
    if why is None or why.endswith(BLIND_REASON):
        return None
    # "There is no signal." says less than what the source reported.
    cause = state.get("reason") if state["automation"] == "unknown" else None
    return (
        f"{why} {cause}"
        if cause and state["status"] in ("no_signal", "poor_signal") and cause != why
        else why
    )


class TaskState:
    """Sends the LSL stream `Workload-OPERATOR-State`, and holds the same state for the web routes.

    A participant may see whatever a task is told. So it never has the kind of aid, and under a
    control condition it has no reason and no warnings either.
    """

    def __init__(self, operator: str) -> None:
        self.name = f"Workload-{operator}-State"
        self.listeners: set[Callable[[], object]] = set()  # each is called on a change
        self._operator = operator
        self._state: Message = _OFFLINE
        self._sent_at = -math.inf
        self._outlet: Any = None

    def start(self) -> None:
        pylsl, source_id = lsl.library(), self.name.replace("'", "_")
        info = pylsl.StreamInfo(
            self.name, "WorkloadState", 1, pylsl.IRREGULAR_RATE, "string", source_id
        )
        self._outlet = pylsl.StreamOutlet(info, max_buffered=1)

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind == "reading":
            self._state = self._state | {key: message[key] for key in ("status", "level", "index")}
        elif kind == "state":
            index = self._state["index"] if message["status"] == "ok" else None
            reason = why_of(message)
            self._state = {
                **{key: message[key] for key in ("automation", "status", "level")},
                "index": index,
                "reason": reason,
                "warnings": message.get("warnings", []) if reason else [],
            }
            self._send()
            for listener in list(self.listeners):
                listener()

    def beat(self) -> None:
        """Repeat the state. The engine's own loop calls this, so a stuck engine falls silent."""
        if time.monotonic() - self._sent_at >= _LEAST_REPEAT_SECONDS:
            self._send()

    def current(self) -> Message:
        """What holds now. Any thread may ask."""
        is_stale = time.monotonic() - self._sent_at > SILENCE_SECONDS
        state = _OFFLINE if is_stale else self._state
        return {**state, "operator": self._operator, "time": time.time()}

    def close(self) -> None:
        self._outlet = None

    def _send(self) -> None:
        self._sent_at = time.monotonic()
        self._outlet.push_sample([self._state["automation"]])
