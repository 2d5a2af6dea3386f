"""The session's steps when our own page shows the tasks."""

from dataclasses import asdict
from typing import Any

from calibration.manifest import BASELINE, EYE_CALIBRATION
from calibration.session.behaviour import doubt_about
from calibration.session.record import BlockRecord, CannotRedo, Step
from calibration.session.store import Session
from monitor import lsl
from monitor.sources.lsl_markers import MarkerOutlet
from monitor.tasks.calibration.attempt import ScoredAttempt
from monitor.tasks.calibration.page_message import PageMessage
from monitor.tasks.cued_steps import CuedSteps
from monitor.tasks.headset import Headset


class GuidedBlocks(CuedSteps[ScoredAttempt, PageMessage]):
    """Leads through the steps, and sends what happens in them to `outlet`."""

    def __init__(self, session: Session, headset: Headset, outlet: MarkerOutlet) -> None:
        super().__init__(headset)
        self._session, self._record, self._outlet = session, session.record, outlet
        self._reviewing = False
        self._just_practised = False

    @property
    def complete(self) -> bool:
        """Whether every block is recorded and rated, and the person is not reviewing them."""
        record = self._record
        return record.next_step() is None and record.unrated is None and not self._reviewing

    def reopen(self) -> None:
        """Go back from the result to the saved blocks."""
        self._reviewing, self._remark = True, None

    def _choose(self, message: PageMessage) -> None:
        if message.type == "continue":
            self._session.save()
            self._headset.record_into(self._session.run_folder)
            self._checking_fit = self._reviewing = False
        elif message.type == "fit":
            self._checking_fit = True
        elif message.type == "review":
            self.reopen()
        elif message.type == "practise" and self._just_practised:
            self._record.practised -= 1
            self._just_practised, self._remark = False, None
        elif message.type == "eyes" and self._record.may_repeat_eyes:
            self._record.repeat_eyes()
            self._session.save()
        elif message.type == "rate" and message.effort:
            self._rate(message.block, message.effort)
        elif message.type == "redo" and message.block in self._redoable():
            self._redo(message.block)
        elif message.type == "start" and (step := self._record.next_step()):
            self._start(step)

    def _rate(self, place: int | None, effort: int) -> None:
        """With `place` None, rate the block that was just recorded."""
        blocks = self._record.blocks
        if place is None and (block := self._record.unrated):
            block.effort = effort
            self._mark(f"effort/{effort}", lsl.clock())
            self._pause()
        elif place is not None and place < len(blocks) and blocks[place].level != BASELINE:
            blocks[place].effort = effort
        self._session.save()

    def _pause(self) -> None:
        step = self._record.next_step()
        if step and step.kind == "block":  # a recorded rest is pause enough
            self._pause_for(self._record.protocol.rest_seconds / self._headset.speed)

    def _redoable(self) -> list[int]:
        """The blocks that may be redone. A rest may only while it is the last block."""
        blocks = self._record.blocks
        return [
            n for n, block in enumerate(blocks) if block.level != BASELINE or n == len(blocks) - 1
        ]

    def _redo(self, place: int) -> None:
        if not (self._reviewing or self._record.blocks[place] is self._record.unrated):
            return  # a double click must not cost a second block
        try:
            self._record.redo(place)
        except CannotRedo as reason:
            self._remark = str(reason)
            return
        self._headset.record_into(self._session.run_folder)
        self._reviewing, self._remark = False, "That block is left out. It starts again here."
        self._pause()
        self._session.save()

    def _start(self, step: Step) -> None:
        record, headset = self._record, self._headset
        busy = self._checking_fit or self._reviewing or record.unrated or headset.problem
        if not (busy or self._pause_left):
            self._start_attempt(ScoredAttempt(step, record.protocol, headset))
            self._just_practised = False
            headset.simulate_level(step.level, list(record.protocol.levels))

    def _keep(self, attempt: ScoredAttempt, block: BlockRecord) -> None:
        if attempt.step.kind == "practice":
            self._record.practised += 1
            self._just_practised, self._remark = True, f"Last practice: {attempt.score()}."
        else:
            attempt.complete(block, self._session.run_folder)
            self._record.keep(block)
        self._session.save()

    def _mark(self, label: str, time: float) -> None:
        self._outlet.push(label, time)
        super()._mark(label, time)

    def view(self) -> dict[str, Any]:
        record = self._record
        if self._reviewing:
            return {"phase": "review", "blocks": self._saved_blocks(), "remark": self._remark}
        if self._checking_fit:
            return {
                "phase": "fit",
                "traces": self._headset.traces,
                "steps_to_come": record.preliminaries,
            }
        if block := record.unrated:
            doubt = doubt_about(block, record.protocol)
            return {"phase": "rating", "block": record.blocks.index(block), "doubt": doubt}
        if (step := record.next_step()) is None:
            return {"phase": "training", "title": "Saving", "progress": None}
        return {
            **self._step_view(),
            "step": {**asdict(step), "task": self._task_name(step.level)},
            "may_practise": self._just_practised,
            "may_repeat_eyes": record.may_repeat_eyes,
            "may_review": bool(record.blocks),
        }

    def _task_name(self, level: str) -> str:
        names = {BASELINE: "Rest", EYE_CALIBRATION: "Follow the dot"}
        return names.get(level) or self._record.protocol.task_name(level)

    def _saved_blocks(self) -> list[dict[str, Any]]:
        blocks = self._record.blocks
        return [
            {
                "block": place,
                "level": blocks[place].level,
                "task": self._task_name(blocks[place].level),
                "right": sum(trial.correct for trial in blocks[place].trials),
                "trials": len(blocks[place].trials),
                "doubt": doubt_about(blocks[place], self._record.protocol),
                "effort": blocks[place].effort,
            }
            for place in self._redoable()
        ]
