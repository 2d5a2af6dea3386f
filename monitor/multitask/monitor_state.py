"""What the multitask needs to know of the monitor that it runs in."""

import math

from monitor import lsl
from monitor.messages import Kind, Message
from monitor.outputs.base import Unbuffered

# Readings come twice a second, with or without a signal.
SILENCE_SECONDS = 1.5


class MonitorState(Unbuffered):
    """An output. The engine's thread writes to it, and the page's reads."""

    def __init__(self) -> None:
        self.status = "offline"
        self._automation = "unknown"
        self._read_at = -math.inf
        self._awaited: str | None = None
        self._settled = True

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        """Take one of the monitor's messages."""
        if kind == "state":
            self.status, self._automation = message["status"], message["automation"]
        elif kind == "reading":
            self._read_at, self._settled = lsl.clock(), self._awaited is None
        elif kind == "event" and message["type"] == "marker" and message["value"] == self._awaited:
            self._awaited = None

    def await_condition(self, condition: str) -> None:
        """Until a reading follows this condition's start, the state is an earlier block's."""
        self._awaited, self._settled = condition, False

    @property
    def automation(self) -> str:
        """The state that is given, or `unknown` if that may be out of date."""
        current = self._settled and lsl.clock() - self._read_at < SILENCE_SECONDS
        return self._automation if current else "unknown"
