"""Steps that a page plays one at a time. An interrupted step starts again as a new attempt."""

import math
import threading
from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from calibration.session.protocols import LEAD_IN_SECONDS
from monitor import lsl

FELL_BEHIND = "The browser fell behind. Close other programs."
_OVERDUE_SECONDS = 10.0
_ABORTS = {
    "stopped": "You stopped the task with Esc.",
    "hidden": "The page was hidden.",
    "left": "The page was closed or reloaded.",
}


class Interrupted(Exception):
    """An attempt cannot be kept. The message says why, as a sentence."""


class StepMessage(BaseModel):
    """One message from a page. Its `type` decides which other fields count."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, frozen=True)

    type: str
    attempt: int = 0  # the number of the attempt that it tells of; a choice has none


class Attempt:
    """One try at a step. A simulated headset may run `speed` times as fast as the clock."""

    def __init__(self, seconds: float, speed: int, lead_in: float = LEAD_IN_SECONDS) -> None:
        self.number = 0  # given when it starts
        self.seconds, self.speed, self.lead_in = seconds, speed, lead_in
        self.asked = lsl.clock()

    @property
    def due(self) -> float:
        """When it should end, on the LSL clock."""
        return self.asked + (self.lead_in + self.seconds) / self.speed

    @property
    def is_played(self) -> bool:
        """Whether the page's part is over, so that the page can no longer interrupt it."""
        return False

    def check_page_keeps_up(self) -> None:
        """Raises Interrupted if the page should long have ended the step."""
        if not self.is_played and lsl.clock() > self.due + _OVERDUE_SECONDS:
            raise Interrupted(FELL_BEHIND)

    def view(self) -> dict[str, Any]:
        """What the page needs to play the step."""
        timing = {"lead_in": self.lead_in, "seconds": self.seconds, "speed": self.speed}
        return {"id": self.number, **timing}


AnyAttempt = TypeVar("AnyAttempt", bound=Attempt)
AnyMessage = TypeVar("AnyMessage", bound=StepMessage)


class Steps(ABC, Generic[AnyAttempt, AnyMessage]):
    """Holds the running attempt, the pause before the next, and the remark on the last.

    Its public methods hold `_lock`, so any thread may call them.
    """

    def __init__(self) -> None:
        self._attempt: AnyAttempt | None = None
        self._remark: str | None = None
        self._n_attempts = 0
        self._pause_until = 0.0
        self._lock = threading.RLock()

    def hear(self, message: AnyMessage) -> None:
        """Take a choice, or an event of the running attempt."""
        with self._lock:
            attempt = self._attempt
            try:
                if attempt is None:
                    self._choose(message)
                elif not attempt.is_played and (
                    message.attempt == attempt.number or message.type == "left"
                ):
                    if message.type in _ABORTS:
                        raise Interrupted(_ABORTS[message.type])
                    self._follow(attempt, message)
            except Interrupted as reason:
                self.interrupt(str(reason))

    def advance(self) -> None:
        """Finish the running attempt if it is over, or give it up. Call this often."""
        with self._lock:
            try:
                if self._attempt:
                    self._watch(self._attempt)
            except Interrupted as reason:
                self.interrupt(str(reason))

    def interrupt(self, reason: str) -> None:
        """Give up the running attempt, if there is one."""
        with self._lock:
            attempt, self._attempt = self._attempt, None
            if attempt:
                self._remark = f"{reason} This step starts again, and all before it are kept."
                self._abandon(attempt, reason)

    def _start_attempt(self, attempt: AnyAttempt) -> None:
        self._n_attempts += 1
        attempt.number = self._n_attempts
        self._attempt, self._remark = attempt, None

    def _pause_for(self, seconds: float) -> None:
        self._pause_until = lsl.clock() + seconds

    @property
    def _pause_left(self) -> int:
        return max(0, math.ceil(self._pause_until - lsl.clock()))

    def _step_view(self) -> dict[str, Any]:
        """What every page gets before and during a step."""
        return {
            "phase": "running" if self._attempt else "ready",
            "attempt": self._attempt and self._attempt.view(),
            "remark": self._remark,
            "pause_left": self._pause_left,
        }

    @abstractmethod
    def _choose(self, message: AnyMessage) -> None:
        """Take a message that came between attempts."""

    @abstractmethod
    def _follow(self, attempt: AnyAttempt, message: AnyMessage) -> None:
        """Take an event of the running attempt. Raises Interrupted."""

    @abstractmethod
    def _watch(self, attempt: AnyAttempt) -> None:
        """See whether the running attempt is over. Raises Interrupted."""

    @abstractmethod
    def _abandon(self, attempt: AnyAttempt, reason: str) -> None:
        """Record that the attempt does not count."""
