"""Sends each message to every output, and keeps one output's failure from the others."""

import queue
import threading
import time
from collections.abc import Callable, Mapping

from monitor.faults import Faults, describe
from monitor.messages import Kind, Message
from monitor.outputs.base import Output

# An output has recovered once it has gone this long without failing. Without the wait, one
# that fails only on readings would flap between fault and recovery twice a second.
RECOVERY_SECONDS = 5.0
MAX_WAITING_MESSAGES = 2000

_OnClosed = Callable[[], None] | None


class _Guard:
    """Turns an output's exceptions into one fault and one recovery."""

    def __init__(
        self, name: str, output: Output, faults: Faults, on_closed: _OnClosed = None
    ) -> None:
        self._name, self._output, self._faults = name, output, faults
        self._on_closed = on_closed
        self._failed_at: float | None = None

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        try:
            self._output.publish(kind, message, lsl_time)
        except Exception as error:
            if self._on_closed and isinstance(error, BrokenPipeError):
                self._on_closed()
            else:
                self.fail(describe(error))
        else:
            failed_at = self._failed_at
            if failed_at is not None and time.monotonic() - failed_at > RECOVERY_SECONDS:
                self._failed_at = None
                self._faults.clear(self._name, f"The {self._name} output works again.")

    def fail(self, cause: str) -> None:
        self._failed_at = time.monotonic()
        self._faults.report(
            self._name, f"The {self._name} output failed: {cause}. The other outputs go on."
        )


class Fanout:
    def __init__(self, outputs: Mapping[str, Output], faults: Faults) -> None:
        self._guards = [_Guard(name, output, faults) for name, output in outputs.items()]

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        for guard in self._guards:
            guard.publish(kind, message, lsl_time)


class Background:
    """Runs an output that may block, such as a pipe, on its own thread behind a bounded queue."""

    def __init__(
        self,
        name: str,
        output: Output,
        faults: Faults,
        kinds: tuple[Kind, ...],
        on_closed: _OnClosed = None,
    ) -> None:
        """With `on_closed`, a pipe that its reader has closed is no fault: this is called."""
        self._output, self._kinds = output, kinds
        self._guard = _Guard(name, output, faults, on_closed)
        self._waiting: queue.SimpleQueue[tuple[Kind, Message, float] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._deliver, name=name, daemon=True)

    def start(self) -> None:
        self._output.start()
        self._thread.start()

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind not in self._kinds:
            return
        if self._waiting.qsize() < MAX_WAITING_MESSAGES:
            self._waiting.put((kind, message, lsl_time))
        else:
            self._guard.fail("it is not being read, so messages are dropped")

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join(2)

    def _deliver(self) -> None:
        while (waiting := self._waiting.get()) is not None:
            self._guard.publish(*waiting)
        self._output.close()
