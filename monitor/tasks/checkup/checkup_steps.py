"""What a check-up asks of the person, step by step."""

from dataclasses import dataclass
from typing import Any, Literal

from calibration.checkup.steps import BLINK, EYES_CLOSED, EYES_OPEN, JAW, LEFT, RIGHT
from calibration.session.record import BlockRecord
from calibration.session.trials import Trial
from monitor.tasks.cued_steps import CuedAttempt, CuedSteps, TimedMessage
from monitor.tasks.headset import Headset


class CheckupMessage(TimedMessage):
    type: Literal[
        # The person's choices. `examine` leaves out the steps that remain.
        "continue", "fit", "start", "examine", "again", "finish",
        # The course of one attempt at a step.
        "began", "stimulus", "ended", "stopped", "hidden", "left",
    ]  # fmt: skip


@dataclass(frozen=True)
class _Step:
    kind: str
    seconds: float
    cues: tuple[str, ...] = ()


STEPS = (
    _Step(EYES_OPEN, 15),
    _Step(EYES_CLOSED, 15),
    _Step("blinking", 6, (BLINK,) * 6),
    _Step("looking", 8, (LEFT, RIGHT) * 4),
    _Step(JAW, 4),
)
_Attempt = CuedAttempt[CheckupMessage]


class CheckupSteps(CuedSteps[_Attempt, CheckupMessage]):
    """Only a step that was done to its end is marked in the recording."""

    def __init__(self, headset: Headset) -> None:
        super().__init__(headset)
        self._kept: list[BlockRecord] = []
        self._markers: list[tuple[str, float]] = []
        self._cut_short = False

    @property
    def complete(self) -> bool:
        return self._cut_short or len(self._kept) == len(STEPS)

    def advance(self) -> None:
        if self._kept and self._headset.part not in (None, self._kept[0].part):
            self._kept.clear()
            self.interrupt("The stream changed.")
            self._remark = "The stream came back with another rate, so the steps begin anew."
        super().advance()

    def _choose(self, message: CheckupMessage) -> None:
        if message.type in ("continue", "fit"):
            self._checking_fit = message.type == "fit"
        elif message.type == "examine":
            self._cut_short = True
        elif message.type == "start" and not (self._checking_fit or self._headset.problem):
            step = STEPS[len(self._kept)]
            trials = [Trial(cue) for cue in step.cues]
            self._markers = []
            self._start_attempt(_Attempt(self._headset, step.kind, step.seconds, trials))

    def _mark(self, label: str, time: float) -> None:
        self._markers.append((label, time))

    def _keep(self, attempt: _Attempt, block: BlockRecord) -> None:
        for label, time in self._markers:
            self._headset.mark(label, time)
        self._kept.append(block)

    def view(self) -> dict[str, Any]:
        if self._checking_fit:
            return {"phase": "fit", "steps_done": len(self._kept)}
        step = STEPS[place := len(self._kept)]
        shown = {"kind": step.kind, "seconds": step.seconds, "number": place + 1}
        return {**self._step_view(), "step": {**shown, "count": len(STEPS)}}
