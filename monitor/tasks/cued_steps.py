"""Steps whose cues the page shows and times, while a `Headset` records the EEG."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Generic, TypeVar

from pydantic import Field

from calibration.session.record import BlockRecord
from calibration.session.trials import Trial
from monitor import lsl
from monitor.tasks.headset import Headset
from monitor.tasks.steps import FELL_BEHIND, Attempt, Interrupted, StepMessage, Steps

_OVERRUN_SECONDS = 3.0


class TimedMessage(StepMessage):
    """A message from a page that knows the EEG's clock."""

    trial: int = Field(default=0, ge=0)
    time: float = 0.0  # on the LSL clock


AnyTimed = TypeVar("AnyTimed", bound=TimedMessage)


class CuedAttempt(Attempt, Generic[AnyTimed]):
    """The page shows `trials` at even intervals, and reports when each appeared."""

    def __init__(
        self, headset: Headset, level: str, seconds: float, trials: Sequence[Trial]
    ) -> None:
        super().__init__(seconds, headset.speed)
        self.recording = headset.begin(level)
        self.trials = trials
        self.onsets: dict[int, float] = {}  # by trial, on the LSL clock

    @property
    def is_played(self) -> bool:
        return self.recording.end is not None

    def label(self, event: str) -> str:
        """The marker for the step's start, end or interruption."""
        return f"{self.recording.level}/{event}"

    def cue_label(self, trial: Trial) -> str:
        """The marker for a trial's onset."""
        return f"eyes/{trial.stimulus}"

    def hear(self, message: AnyTimed) -> str | None:
        """The marker for this message, if it makes one. Raises Interrupted."""
        recording = self.recording
        if not self.asked <= message.time <= lsl.clock() + 1:
            raise Interrupted("The browser’s clock jumped.")
        if message.type == "began" and recording.start is None:
            recording.start = message.time
            return self.label("start")
        if message.type == "ended" and recording.start is not None:
            overrun = message.time - recording.start - self.seconds / self.speed
            if not -0.1 < overrun < _OVERRUN_SECONDS or len(self.onsets) < len(self.trials):
                raise Interrupted(FELL_BEHIND)
            recording.end = message.time
            return self.label("end")
        if message.type == "stimulus" and message.trial < len(self.trials):
            self.onsets[message.trial] = message.time
            return self.cue_label(self.trials[message.trial])
        return None

    def view(self) -> dict[str, Any]:
        return {**super().view(), "trials": [asdict(trial) for trial in self.trials]}


AnyCued = TypeVar("AnyCued", bound=CuedAttempt[Any])


class CuedSteps(Steps[AnyCued, AnyTimed]):
    """Marks each attempt's course in the recording, and keeps it once its EEG is whole."""

    def __init__(self, headset: Headset) -> None:
        super().__init__()
        self._headset = headset
        self._checking_fit = True

    @abstractmethod
    def _keep(self, attempt: AnyCued, block: BlockRecord) -> None:
        """Take a step that was recorded to its end."""

    def _follow(self, attempt: AnyCued, message: AnyTimed) -> None:
        if marker := attempt.hear(message):
            self._mark(marker, message.time)
            self._headset.simulate_marker(marker)

    def _watch(self, attempt: AnyCued) -> None:
        attempt.check_page_keeps_up()
        if block := self._headset.settle(attempt.recording):
            self._attempt = None
            self._headset.simulate_level(None, [])
            self._keep(attempt, block)

    def _abandon(self, attempt: AnyCued, reason: str) -> None:
        self._mark(attempt.label("interrupted"), lsl.clock())
        self._headset.simulate_level(None, [])

    def _mark(self, label: str, time: float) -> None:
        self._headset.mark(label, time)
