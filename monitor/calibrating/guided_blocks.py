"""The session's steps when our own page shows the tasks."""

import math
from dataclasses import asdict
from typing import Any

from calibration.session.store import Session
from monitor import lsl
from monitor.calibrating.attempt import Attempt
from monitor.calibrating.headset import Headset, Interrupted
from monitor.calibrating.page_message import PageMessage
from monitor.sources.lsl_markers import MarkerOutlet


class GuidedBlocks:
    def __init__(self, session: Session, headset: Headset) -> None:
        self._session, self._record, self._headset = session, session.record, headset
        self._levels = list(self._record.protocol.levels)
        self._outlet = MarkerOutlet(f"Workload-{self._record.person}-Calibration")
        self._checking_fit = True
        self._attempt: Attempt | None = None
        self._n_attempts = 0
        self._rest_until = 0.0
        self._remark: str | None = None
        self._just_practised = False

    def close(self) -> None:
        self._outlet.close()

    @property
    def complete(self) -> bool:
        return self._record.next_step() is None and self._record.unrated is None

    def hear(self, message: PageMessage) -> None:
        if self._attempt is None:
            self._choose(message)
        elif message.attempt or message.type == "left":
            try:
                if marker := self._attempt.hear(message, lsl.clock()):
                    self._mark(marker, message.time)
            except Interrupted as reason:
                self._interrupt(self._attempt, reason)

    def _choose(self, message: PageMessage) -> None:
        record, now = self._record, lsl.clock()
        if message.type == "continue":
            self._session.save()
            self._headset.record_into(self._session.run_folder)
            self._checking_fit = False
        elif message.type == "fit":
            self._checking_fit = True
        elif message.type == "practise" and self._just_practised:
            record.practised -= 1
            self._just_practised, self._remark = False, None
        elif message.type == "rate" and message.effort and (block := record.unrated):
            block.effort = message.effort
            self._mark(f"effort/{message.effort}", now)
            self._rest_until = now + record.protocol.rest_seconds / self._headset.speed
            self._session.save()
        elif message.type == "start" and (step := record.next_step()):
            busy = self._checking_fit or record.unrated or self._headset.problem
            if not busy and now >= self._rest_until:
                self._n_attempts += 1
                take = self._headset.begin(step.level)
                self._attempt = Attempt(
                    self._n_attempts, step, record.protocol, take, now, self._headset.speed
                )
                self._just_practised, self._remark = False, None
                self._headset.simulate_level(step.level, self._levels)

    def advance(self) -> None:
        if (attempt := self._attempt) is None:
            return
        try:
            attempt.check_progress(lsl.clock())
            block = self._headset.settle(attempt.take)
        except Interrupted as reason:
            self._interrupt(attempt, reason)
            return
        if block is None:
            return
        if attempt.step.kind == "practice":
            self._record.practised += 1
            self._just_practised, self._remark = True, f"Last practice: {attempt.score()}."
        else:
            block.trials = attempt.trial_records(self._headset)
            self._record.blocks.append(block)
        self._end_attempt()
        self._session.save()

    def _interrupt(self, attempt: Attempt, reason: Interrupted) -> None:
        self._mark(attempt.label("interrupted"), lsl.clock())
        self._remark = f"{reason} This step starts again, and all before it are kept."
        self._end_attempt()

    def _end_attempt(self) -> None:
        self._attempt = None
        self._headset.simulate_level(None, self._levels)

    def _mark(self, label: str, time: float) -> None:
        self._outlet.push(label, time)
        self._headset.mark(label, time)

    def view(self) -> dict[str, Any]:
        if self._checking_fit:
            return {"phase": "fit"}
        step = self._record.next_step()
        if self._record.unrated or step is None:
            return {"phase": "rating"}
        task = "Rest" if step.kind == "baseline" else self._record.protocol.task_name(step.level)
        return {
            "phase": "running" if self._attempt else "ready",
            "step": {**asdict(step), "task": task},
            "attempt": self._attempt and self._attempt.view(),
            "remark": self._remark,
            "may_practise": self._just_practised,
            "rest_left": max(0, math.ceil(self._rest_until - lsl.clock())),
        }
