"""One practice or block while the page plays it: its score, and what goes into the recording."""

from calibration.experiment.multitask.scores import Scores
from calibration.experiment.multitask.script import Script
from calibration.recording.markers import ISA_MISSED
from monitor.tasks.multitask.task_log import TaskLog
from monitor.tasks.multitask.task_message import TaskMessage

# The page reports each second of manual tracking, and what is left of one at a handover.
_LEAST_TRACKING_SECONDS = 0.5


class Playing:
    """A practice is scored too, but its `log` sends nothing."""

    def __init__(self, script: Script, log: TaskLog) -> None:
        self.script, self.scores = script, Scores()
        self._log = log

    def hear(self, message: TaskMessage) -> None:
        """Take an event of the tasks."""
        log, scores = self._log, self.scores
        match message.type:
            case "began":
                log.trial("tracking/manual")
            case "ended":
                self._finish()
            case "fault" | "hit" | "miss":
                self._hear_of_fault(message)
            case "false_alarm":
                scores.false_alarms += 1
                log.trial(f"gauge/{message.gauge + 1}/false-alarm")
            case "tracking":
                sums = message.tracking
                scores.tracking.append(sums)
                if sums.seconds >= _LEAST_TRACKING_SECONDS:
                    log.values({"tracking_error": sums.distance / sums.seconds})
            case "control":
                log.trial(f"tracking/{message.control}")
            case "isa" if message.rating:
                log.values({"isa": message.rating})
            case "isa":
                scores.isa_missed += 1
                log.trial(ISA_MISSED)
            case "unfocused":
                log.note("The task's window lost the keyboard's focus.")

    def _hear_of_fault(self, message: TaskMessage) -> None:
        if message.fault >= len(self.script.faults) or message.fault in self.scores.reactions:
            return
        self._log.trial(f"gauge/{self.script.faults[message.fault].gauge + 1}/{message.type}")
        if message.type == "hit":
            self.scores.reactions[message.fault] = message.reaction
            self._log.values({"reaction_time": message.reaction})
        elif message.type == "miss":
            self.scores.reactions[message.fault] = None

    def _finish(self) -> None:
        """Only a whole block has totals, so that counts can be compared."""
        for fault in range(len(self.script.faults)):  # one that is still open is a miss
            self._hear_of_fault(TaskMessage(type="miss", fault=fault))
        missed = {"isa_missed": self.scores.isa_missed} if self.script.isa_onsets else {}
        self._log.values(self.scores.totals() | missed)
