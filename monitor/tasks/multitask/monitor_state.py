"""What the multitask needs to know of the monitor that it runs in."""

from collections.abc import Callable

from calibration.blocks.live import LiveBlocks
from monitor.messages import Kind, Message
from monitor.outputs.base import Unbuffered


class MonitorState(Unbuffered):
    """An output, which sees when a condition has taken effect and how its block has ended.

    `current` is `TaskState.current`. `on_end` hears of each `end` marker, with the reason if the
    block that it ends is cut.
    """

    def __init__(self, current: Callable[[], Message]) -> None:
        self._current = current
        self._awaited: str | None = None
        self._settled = True
        self._blocks = LiveBlocks()
        self.on_end: Callable[[str | None], None] = lambda _: None

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        ended = self._blocks.take(kind, message)
        if kind == "event" and message.get("kind") == "end":
            self.on_end(ended[-1].cut if ended else None)
        if kind in ("state", "reading"):
            self._settled = self._awaited is None
        elif kind == "event" and (message["kind"], message["value"]) == (
            "condition",
            self._awaited,
        ):
            self._awaited = None

    def await_condition(self, condition: str) -> None:
        """Until the monitor is past this condition's start, its state is not this block's."""
        self._awaited, self._settled = condition, False

    @property
    def status(self) -> str:
        """That of the latest reading, or `offline`."""
        return str(self._current()["status"])

    @property
    def automation(self) -> str:
        """The state that is given, or `unknown` if that may be out of date."""
        return str(self._current()["automation"]) if self._settled else "unknown"
