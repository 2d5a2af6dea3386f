"""One attempt at a step of the session. The page times the trials; this scores them."""

import random
from dataclasses import asdict
from typing import Any

from calibration.experiment.multitask.script import DIFFICULTIES, Script, make_script
from calibration.session.protocols import EYE_CUE_SECONDS, LEAD_IN_SECONDS, SessionProtocol
from calibration.session.record import Step, TrialRecord
from calibration.session.trials import Trial, eye_cues, is_correct, make_trials
from monitor.tasks.calibration.headset import BlockRecording, Headset, Interrupted
from monitor.tasks.calibration.page_message import PageMessage

_OVERRUN_SECONDS = 3.0
_UNHEARD_SECONDS = 10.0
_ABORTS = {
    "stopped": "You stopped the task.",
    "left": "The page was hidden, closed or reloaded.",
}


class Attempt:
    """`speed` is how many times faster than real time a simulated headset runs."""

    def __init__(
        self,
        number: int,
        step: Step,
        protocol: SessionProtocol,
        recording: BlockRecording,
        now: float,
        speed: int,
    ) -> None:
        self.number = number
        self.step = step
        self.recording = recording
        self._protocol = protocol
        self._speed = speed
        self._trials: list[Trial] = []
        self._script: Script | None = None
        self.on_target: float | None = None
        wanted = protocol.block_seconds if step.kind == "block" else protocol.practice_seconds
        if step.kind == "baseline":
            self._seconds = protocol.baseline_seconds
        elif step.kind == "rest":
            self._seconds = protocol.recorded_rest_seconds
        elif step.kind == "eyes":
            self._trials = eye_cues(protocol.eye_seconds)
            self._seconds = len(self._trials) * EYE_CUE_SECONDS
        elif protocol.task == "multitask":
            rates = DIFFICULTIES[str(protocol.levels[step.level])]
            self._script, self._seconds = make_script(rates, wanted, random.Random()), wanted
            self._trials = [Trial(str(fault.gauge + 1), True) for fault in self._script.faults]
        else:
            self._trials = make_trials(protocol, step.level, wanted, random.Random())
            self._seconds = len(self._trials) * protocol.seconds_a_trial
        self._asked = now
        self._onsets: dict[int, float] = {}
        self._responses: dict[int, PageMessage] = {}

    def label(self, event: str) -> str:
        """The marker for an event of this step, such as "block/start/high"."""
        level = f"/{self.step.level}" if self.step.kind in ("practice", "block") else ""
        return f"{self.step.kind}/{event}{level}"

    def hear(self, message: PageMessage, now: float) -> str | None:
        """The marker for this message, if it makes one. Raises Interrupted."""
        recording, trial = self.recording, message.trial
        if recording.end is not None or message.attempt not in (0, self.number):
            return None
        if message.type in _ABORTS:
            raise Interrupted(_ABORTS[message.type])
        if not self._asked <= message.time <= now + 1:
            raise Interrupted("The browser’s clock jumped.")
        if message.type == "began" and recording.start is None:
            recording.start = message.time
            return self.label("start")
        if message.type == "ended" and recording.start is not None:
            overrun = message.time - recording.start - self._seconds / self._speed
            on_time = -0.1 < overrun < _OVERRUN_SECONDS
            if not on_time or len(self._onsets) < len(self._trials):
                raise Interrupted("The browser fell behind. Close other programs.")
            recording.end, self.on_target = message.time, message.on_target
            return self.label("end")
        if message.type == "stimulus" and trial < len(self._trials):
            self._onsets[trial] = message.time
            shown = self._trials[trial]
            if self.step.kind == "eyes":
                return f"eyes/{shown.stimulus}"
            return f"stimulus/{shown.stimulus}{'/target' if shown.target else ''}"
        is_open = trial in self._onsets and trial not in self._responses
        if message.type == "response" and is_open and self.step.kind != "eyes":
            self._responses[trial] = message
            return f"response/{message.answer}/{'right' if self._is_right(trial) else 'wrong'}"
        return None

    def check_progress(self, now: float) -> None:
        """Raises Interrupted if the step should long have ended."""
        due = self._asked + (LEAD_IN_SECONDS + self._seconds) / self._speed + _UNHEARD_SECONDS
        if self.recording.end is None and now > due:
            raise Interrupted("The page stopped answering.")

    def _is_right(self, number: int) -> bool:
        response = self._responses.get(number)
        answer = response.answer if response else None
        return is_correct(self._protocol, self.step.level, self._trials[number], answer)

    def score(self) -> str:
        """How many were right, in words."""
        return f"{sum(map(self._is_right, range(len(self._trials))))} of {len(self._trials)} right"

    def trial_records(self, headset: Headset) -> list[TrialRecord]:
        """The trials, with their onsets on the recording's timeline."""
        records = []
        for number, trial in enumerate(self._trials):
            response = self._responses.get(number) or PageMessage(type="response")
            records.append(
                TrialRecord(
                    onset=headset.seconds_at(self._onsets[number]),
                    answer=response.answer,
                    correct=self._is_right(number),
                    reaction=response.reaction and round(response.reaction, 4),
                    **asdict(trial),
                )
            )
        return records

    def view(self) -> dict[str, Any]:
        """What the page needs to play the step."""
        return {
            "id": self.number,
            "lead_in": LEAD_IN_SECONDS,
            "seconds": self._seconds,
            "speed": self._speed,
            "trials": [asdict(trial) for trial in self._trials],
            "script": self._script and asdict(self._script),
        }
