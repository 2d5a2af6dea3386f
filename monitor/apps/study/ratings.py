"""Follows the blocks of a lab's own task, and asks for ISA during each and NASA-TLX after it."""

import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any, Literal

from calibration.experiment.design.study_file import SetUp
from calibration.manifest import BASELINE
from calibration.recording import Marker
from models.errors import WorkloadError
from monitor.messages import Message

TLX_SCALES = {
    "tlx_mental", "tlx_physical", "tlx_temporal", "tlx_performance", "tlx_effort", "tlx_frustration"
}  # fmt: skip
ISA_PATIENCE_SECONDS = 10.0


def role_of(marker: Marker, set_up: SetUp) -> Literal["start", "end", "unlisted", "none"]:
    """What a marker does to the running block. An `unlisted` one starts an unplanned condition."""
    rules = replace(set_up.rules, heeds_ends=True)  # as in the report
    if rules.skips(marker):
        return "none"
    planned = {name.casefold() for name in set_up.condition_names}
    if marker.kind in ("marker", "condition") and marker.label.casefold() in planned:
        return "start"
    is_rest = rules.level_of(marker.label) == BASELINE
    if is_rest or rules.takes_as_end(marker):
        return "end"
    return "unlisted" if planned else "start"


class Ratings:
    """The engine's thread tells it the markers and the time; the page's thread answers.

    `send` takes a command to the monitor, and raises WorkloadError to refuse it.
    """

    def __init__(self, set_up: SetUp, send: Callable[[Message], None]) -> None:
        self.condition: str | None = None
        self.done: list[str] = []
        self._set_up, self._send = set_up, send
        self._lock = threading.Lock()
        self._numbers = count(1)
        self._elapsed = self._isa_due = self._isa_asked = 0.0
        # The number of each open question, so that a late or repeated answer is not taken.
        self._open: dict[str, int | None] = {"isa": None, "tlx": None}

    @property
    def questions(self) -> dict[str, int | None]:
        """All that the participant's screen is told."""
        return self._open.copy()

    def take_marker(self, marker: Marker) -> None:
        role = role_of(marker, self._set_up)
        with self._lock:
            if role == "none" or (role == "start" and marker.label == self.condition):
                return
            if self.condition is not None:
                self._end(self.condition, is_whole=marker.kind != "abort")
            self.condition = marker.label if role == "start" else None
            self._isa_due = self._elapsed + self._set_up.isa_every_seconds

    def _end(self, condition: str, is_whole: bool) -> None:
        self._open["isa"] = None
        if self._open["tlx"]:  # an answer now would be stored with the wrong block
            self._open["tlx"] = None
            self._send({"command": "note", "text": "The NASA-TLX of a block was not answered."})
        if is_whole:
            self.done.append(condition)
            self._open["tlx"] = next(self._numbers) if self._set_up.tlx else None

    def advance(self, elapsed: float) -> None:
        """`elapsed` is in seconds of signal."""
        with self._lock:
            self._elapsed, every = elapsed, self._set_up.isa_every_seconds
            if self._open["isa"] and elapsed >= self._isa_asked + ISA_PATIENCE_SECONDS:
                self._open["isa"] = None
                self._send({"command": "trial", "label": "isa/missed"})
            if every and self.condition is not None and elapsed >= self._isa_due:
                self._open["isa"], self._isa_asked = next(self._numbers), elapsed
                self._isa_due = elapsed + every

    def answer(self, number: object, values: Any) -> None:
        """Store the answer to an open question. Raises WorkloadError for one that is none."""
        with self._lock:
            for question, names in (("isa", {"isa"}), ("tlx", TLX_SCALES)):
                if number is not None and self._open[question] == number:
                    if not isinstance(values, dict) or values.keys() != names:
                        raise WorkloadError(f"The answer needs {', '.join(sorted(names))}.")
                    self._send({"command": "values", "values": values})
                    self._open[question] = None
