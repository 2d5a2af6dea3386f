"""One attempt at a step of the calibration. The page times the trials; this scores them."""

import random
from dataclasses import asdict
from pathlib import Path
from typing import Any

from calibration.checkup.eyes import doubt_about_eye_step
from calibration.checkup.steps import StepSignals
from calibration.experiment.multitask.script import DIFFICULTIES, Script, make_script
from calibration.readers import open_recording
from calibration.recording import Recording
from calibration.session.protocols import EYE_CUE_SECONDS, SessionProtocol
from calibration.session.record import BlockRecord, Step, TrialRecord
from calibration.session.trials import Trial, eye_cues, is_correct, make_trials
from monitor.tasks.calibration.page_message import PageMessage
from monitor.tasks.cued_steps import CuedAttempt
from monitor.tasks.headset import Headset


class ScoredAttempt(CuedAttempt[PageMessage]):
    """A practice, a block, a rest or the eye step."""

    def __init__(self, step: Step, protocol: SessionProtocol, headset: Headset) -> None:
        self.step, self._protocol, self._headset = step, protocol, headset
        self._script: Script | None = None
        self._responses: dict[int, PageMessage] = {}
        self._ending = PageMessage(type="ended")
        self._false_alarms = 0
        trials: list[Trial] = []
        seconds = protocol.block_seconds if step.kind == "block" else protocol.practice_seconds
        if step.kind == "baseline":
            seconds = protocol.baseline_seconds
        elif step.kind == "rest":
            seconds = protocol.recorded_rest_seconds
        elif step.kind == "eyes":
            trials = eye_cues(protocol.eye_seconds)
            seconds = len(trials) * EYE_CUE_SECONDS
        elif protocol.task == "multitask":
            rates = DIFFICULTIES[str(protocol.levels[step.level])]
            self._script = make_script(rates, seconds, random.Random())
            trials = [Trial(str(fault.gauge + 1), True) for fault in self._script.faults]
        else:
            trials = make_trials(protocol, step.level, seconds, random.Random())
            seconds = len(trials) * protocol.seconds_a_trial
        super().__init__(headset, step.level, seconds, trials)

    def label(self, event: str) -> str:
        """Such as "block/start/high"."""
        level = f"/{self.step.level}" if self.step.kind in ("practice", "block") else ""
        return f"{self.step.kind}/{event}{level}"

    def cue_label(self, trial: Trial) -> str:
        if self.step.kind == "eyes":
            return super().cue_label(trial)
        return f"stimulus/{trial.stimulus}{'/target' if trial.target else ''}"

    def hear(self, message: PageMessage) -> str | None:
        marker, trial = super().hear(message), message.trial
        if message.type == "ended":
            self._ending = message
        if message.type == "false_alarm":
            self._false_alarms += 1
            return "response/false-alarm"
        is_open = trial in self.onsets and trial not in self._responses
        if message.type == "response" and is_open and self.step.kind != "eyes":
            self._responses[trial] = message
            return f"response/{message.answer}/{'right' if self._is_right(trial) else 'wrong'}"
        return marker

    def _is_right(self, number: int) -> bool:
        response = self._responses.get(number)
        answer = response.answer if response else None
        return is_correct(self._protocol, self.step.level, self.trials[number], answer)

    def score(self) -> str:
        """How many were right, in words."""
        return f"{sum(map(self._is_right, range(len(self.trials))))} of {len(self.trials)} right"

    def complete(self, block: BlockRecord, folder: Path) -> None:
        """Add what the person did to the block, whose EEG is in this folder."""
        if self.step.kind == "eyes":
            block.eye_doubt = self._doubt_about_eyes(open_recording(folder / block.part))
        elif self.step.kind == "block":
            block.trials = self._trial_records()
        if self._script:
            block.on_target = self._ending.on_target
            block.on_target_idle = self._ending.on_target_idle
            block.false_alarms = self._false_alarms

    def _doubt_about_eyes(self, recording: Recording) -> str | None:
        signals = StepSignals(recording.ch_names, recording.sfreq)
        for number, cue in enumerate(self.trials):
            onset = self._headset.seconds_at(self.onsets[number])
            signals.add(cue.stimulus, recording, onset, onset + EYE_CUE_SECONDS)
        return doubt_about_eye_step(signals)

    def _trial_records(self) -> list[TrialRecord]:
        """The trials, with their onsets on the recording's timeline."""
        records = []
        for number, trial in enumerate(self.trials):
            response = self._responses.get(number) or PageMessage(type="response")
            records.append(
                TrialRecord(
                    onset=self._headset.seconds_at(self.onsets[number]),
                    answer=response.answer,
                    correct=self._is_right(number),
                    reaction=response.reaction and round(response.reaction, 4),
                    **asdict(trial),
                )
            )
        return records

    def view(self) -> dict[str, Any]:
        return {**super().view(), "script": self._script and asdict(self._script)}
