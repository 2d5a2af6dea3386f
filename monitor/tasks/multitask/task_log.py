"""What the multitask tells the monitor, as the commands that any other task could send."""

from collections.abc import Callable, Mapping
from typing import Any

from models.errors import WorkloadError
from monitor.messages import encode
from monitor.tasks.steps import Interrupted


class TaskLog:
    """`submit` takes a command's JSON. If it refuses one, the methods raise Interrupted."""

    def __init__(self, submit: Callable[[bytes], None]) -> None:
        self._submit = submit

    def _send(self, command: str, **fields: Any) -> None:
        try:
            self._submit(encode({"command": command, **fields}))
        except WorkloadError as error:
            raise Interrupted(f"The monitor could not take the task’s data. {error}") from error

    def baseline(self, seconds: float) -> None:
        """Take a rest baseline from now."""
        self._send("baseline", seconds=seconds)

    def begin(self, condition: str) -> None:
        """A block starts."""
        self._send("condition", label=condition)

    def end(self) -> None:
        """The block ends."""
        self._send("end")

    def abort(self) -> None:
        """The block or the baseline ends early, and is left out of reports."""
        self._send("end", abort=True)

    def trial(self, label: str) -> None:
        """Something happened within the block."""
        self._send("trial", label=label)

    def note(self, text: str) -> None:
        """A remark for whoever reads the recording."""
        self._send("note", text=text)

    def values(self, values: Mapping[str, float]) -> None:
        """Named numbers: performance, or ratings."""
        self._send("values", values={name: round(value, 4) for name, value in values.items()})
