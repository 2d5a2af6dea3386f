"""Follows the blocks of a lab's own task, and asks for ISA during each and NASA-TLX after it."""

import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any, Literal

from calibration.blocks.block import RunBlock
from calibration.blocks.live import LiveBlocks
from calibration.blocks.rules import BASELINE, MarkerRules
from calibration.experiment.design.study_file import SetUp
from calibration.experiment.multitask.script import ISA_SECONDS
from calibration.recording import Marker
from calibration.recording.markers import ISA_ASKED, ISA_MISSED, TLX_OF_EARLIER, TLX_SCALES
from models.errors import WorkloadError
from monitor.messages import Kind, Message

# The length of a lab's block is not known, so the first question comes early enough for a short
# one: in the middle of the first interval, or after this many seconds if that is sooner.
_FIRST_ISA_SECONDS = 15.0


def role_of(marker: Marker, set_up: SetUp) -> Literal["start", "end", "unlisted", "none"]:
    """What a marker is to the study. An `unlisted` one is none of its conditions."""
    rules = _rules_of(set_up)
    if rules.skips(marker):
        return "none"
    if rules.is_unlisted(marker):
        return "unlisted"
    is_rest = rules.level_of(marker.label) == BASELINE
    return "end" if is_rest or rules.takes_as_end(marker) else "start"


def _rules_of(set_up: SetUp) -> MarkerRules:
    return replace(set_up.rules, heeds_ends=True)


class Ratings:
    """The engine's thread tells it each published message; the page's thread answers.

    `send` takes a command to the monitor, and raises WorkloadError to refuse it.
    """

    def __init__(self, set_up: SetUp, send: Callable[[Message], None]) -> None:
        self._set_up, self._send, self._rules = set_up, send, _rules_of(set_up)
        self._blocks = LiveBlocks(self._rules)
        self._block: RunBlock | None = None  # the running one, if it is one to rate
        self._lock = threading.Lock()
        self._numbers = count(1)
        self._isa_due = self._isa_asked = 0.0
        # The number of each open question, so that a late or repeated answer is not taken.
        self._open: dict[str, int | None] = {"isa": None, "tlx": None}

    @property
    def questions(self) -> dict[str, int | None]:
        """All that the participant's screen is told."""
        return self._open.copy()

    def take(self, kind: Kind, message: Message) -> None:
        with self._lock:
            self._blocks.take(kind, message)
            self._follow()

    def _follow(self) -> None:
        block, now, every = self._blocks.running, self._blocks.now, self._set_up.isa_every_seconds
        if block and (block.is_rest or self._rules.is_unlisted(block.marker)):
            block = None
        if block is not self._block:
            if self._block:
                self._end(self._block)
            self._block, self._isa_due = block, now + min(every / 2, _FIRST_ISA_SECONDS)
        if self._open["isa"] and now >= self._isa_asked + ISA_SECONDS:
            self._open["isa"] = None
            self._send({"command": "trial", "label": ISA_MISSED})
        if every and block and now >= self._isa_due:
            self._open["isa"], self._isa_asked = next(self._numbers), now
            self._isa_due = now + every
            self._send({"command": "trial", "label": ISA_ASKED})

    def _end(self, block: RunBlock) -> None:
        self._open["isa"] = None
        if self._open["tlx"]:  # an answer now would be stored with the wrong block
            self._open["tlx"] = None
            self._send({"command": "note", "text": "The NASA-TLX of a block was not answered."})
        if self._set_up.tlx and not block.cut:
            self._open["tlx"] = next(self._numbers)

    def answer(self, number: object, values: Any) -> None:
        """Store the answer to an open question. Raises WorkloadError for one that is none."""
        with self._lock:
            for question, names in (("isa", {"isa"}), ("tlx", set(TLX_SCALES))):
                if number is not None and self._open[question] == number:
                    if not isinstance(values, dict) or values.keys() != names:
                        raise WorkloadError(f"The answer needs {', '.join(sorted(names))}.")
                    if question == "tlx" and self._block:
                        self._send({"command": "trial", "label": TLX_OF_EARLIER})
                    self._send({"command": "values", "values": values})
                    self._open[question] = None
