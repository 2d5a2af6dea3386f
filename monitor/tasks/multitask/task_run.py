"""A scenario from its practice to its last rating. The page plays each step, and this leads."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, Literal

from calibration.experiment.multitask.scenario import Scenario
from calibration.experiment.multitask.script import DIFFICULTIES, Rates
from calibration.manifest import BASELINE
from calibration.recording.markers import TLX_SCALES
from calibration.session.protocols import LEAD_IN_SECONDS
from calibration.simulation import level_loads
from monitor import lsl
from monitor.sources.simulated import SimulatedSource
from monitor.tasks.multitask.monitor_state import MonitorState
from monitor.tasks.multitask.playing import Playing
from monitor.tasks.multitask.task_log import TaskLog
from monitor.tasks.multitask.task_message import TaskMessage
from monitor.tasks.steps import Attempt, Interrupted, Steps


@dataclass(frozen=True)
class _Step:
    kind: Literal["practice", "rest", "block"]
    seconds: float
    number: int = 1  # from 1, among steps of its kind
    count: int = 1


class _Attempt(Attempt):
    def __init__(self, step: _Step, speed: int, playing: Playing | None) -> None:
        super().__init__(step.seconds, speed, LEAD_IN_SECONDS if playing else 0)
        self.playing = playing  # None at rest
        self.has_begun = False  # the monitor has been told of its condition or baseline
        self.has_ended = False  # and of its end, and will say whether its EEG is whole

    @property
    def is_played(self) -> bool:
        return self.has_ended

    def view(self) -> dict[str, Any]:
        return {**super().view(), "script": self.playing and self.playing.script}


class TaskRun(Steps[_Attempt, TaskMessage]):
    """The scenario's steps. Whoever shows the page keeps calling `advance`.

    The rest is the model's baseline if it `takes_baseline`, and else a condition of that name.
    A `simulated` headset follows the task's load, and sets its pace. A `demo` can start over.
    """

    def __init__(
        self,
        scenario: Scenario,
        log: TaskLog,
        monitor: MonitorState,
        *,
        rest_seconds: float,
        takes_baseline: bool,
        simulated: SimulatedSource | None = None,
        demo: bool = False,
        on_finished: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__()
        self.scenario, self.monitor = scenario, monitor
        monitor.on_end = self._take_verdict
        self._log, self._takes_baseline, self._on_finished = log, takes_baseline, on_finished
        self._simulated, self._demo = simulated, demo
        self._speed = simulated.speed if simulated else 1
        before = [_Step("practice", scenario.practice_seconds), _Step("rest", rest_seconds)]
        self._steps = [step for step in before if step.seconds] + [
            _Step("block", scenario.seconds_of(name), number, len(scenario.order))
            for number, name in enumerate(scenario.order, start=1)
        ]
        self._place = 0
        self._rating = False  # the step is played, and awaits its NASA-TLX

    @property
    def finished(self) -> bool:
        """Whether every block is played and rated."""
        return self._place == len(self._steps)

    @property
    def done(self) -> list[str]:
        """The conditions of the whole blocks so far."""
        played = self._steps[: self._place + self._rating]
        return self.scenario.order[: sum(step.kind == "block" for step in played)]

    @property
    def _step(self) -> _Step:
        return self._steps[self._place]

    @property
    def _condition(self) -> str | None:
        is_block = not self.finished and self._step.kind == "block"
        return self.scenario.order[self._step.number - 1] if is_block else None

    @property
    def _may_practise(self) -> bool:
        return self._place == 1 and self._steps[0].kind == "practice" and not self._rating

    @property
    def _has_signal(self) -> bool:
        return self._step.kind == "practice" or self.monitor.status not in ("offline", "no_signal")

    def hear(self, message: TaskMessage) -> None:
        super().hear(message)
        if message.type == "left" and self._simulated and self._demo:
            self._simulated.hold_load(None)

    def stop(self) -> None:
        """The monitor is stopping, so a block that is under way cannot count."""
        self.interrupt("The monitor was stopped.")

    def _watch(self, attempt: _Attempt) -> None:
        if attempt.playing:
            attempt.check_page_keeps_up()
            return
        is_over = lsl.clock() >= attempt.due and not attempt.has_ended
        if is_over and self.monitor.status not in ("baseline", "no_signal"):
            self._end(attempt)

    def _choose(self, message: TaskMessage) -> None:
        if self.finished:
            if message.type == "again" and self._demo:
                self._place = 0
        elif self._rating:
            if message.type == "tlx" and set(message.tlx) == set(TLX_SCALES):
                self._log.values(message.tlx)
                self._next_step()
        elif message.type == "practise" and self._may_practise:
            self._place, self._remark = 0, None
        elif message.type == "start" and self._has_signal and not self._pause_left:
            self._start(self._step)

    def _start(self, step: _Step) -> None:
        playing = None
        if step.kind == "practice":
            playing = Playing(self.scenario.practice_script(), TaskLog(lambda _: None))
        elif condition := self._condition:
            playing = Playing(self.scenario.block_script(step.number - 1), self._log)
            self.monitor.await_condition(condition)
        self._start_attempt(attempt := _Attempt(step, self._speed, playing))
        self._simulate(None)
        if step.kind == "rest":
            attempt.has_begun = True
            if self._takes_baseline:
                self._log.baseline(step.seconds)
            else:
                self._log.begin(BASELINE)

    def _follow(self, attempt: _Attempt, message: TaskMessage) -> None:
        condition = self._condition
        if attempt.playing is None:
            return  # the monitor times a rest
        if message.type == "began" and condition and not attempt.has_begun:
            self._log.begin(condition)
            attempt.has_begun = True
        attempt.playing.hear(message)
        if message.type == "ended":
            self._end(attempt)
        elif message.type in ("began", "control") and condition:
            self._simulate(self.scenario.conditions[condition].rates, message.control)

    def _end(self, attempt: _Attempt) -> None:
        is_condition = attempt.has_begun and (attempt.playing or not self._takes_baseline)
        if is_condition:
            self._log.end()
            attempt.has_ended = True
        else:
            self._complete(attempt)

    def _take_verdict(self, cut: str | None) -> None:
        """A block that the report will call cut is played again."""
        with self._lock:
            if (attempt := self._attempt) and attempt.has_ended:
                if cut:
                    self.interrupt(f"That {self._step.kind} cannot count: {cut}.")
                else:
                    self._complete(attempt)

    def _complete(self, attempt: _Attempt) -> None:
        kind = self._step.kind
        if attempt.playing and kind == "practice":
            self._remark = f"Practice: {attempt.playing.scores.feedback()}."
        self._attempt = None
        self._simulate(None)
        if kind == "block":
            self._pause_for(self.scenario.pause_seconds / self._speed)
            self._rating = self.scenario.tlx
        if not self._rating:
            self._next_step()

    def _next_step(self) -> None:
        self._place, self._rating = self._place + 1, False
        if self.finished:
            self._on_finished()

    def _abandon(self, attempt: _Attempt, reason: str) -> None:
        """Faults that are open at this moment count neither as hits nor as misses."""
        self._simulate(None)
        if attempt.has_ended:
            return  # the recording already says whether it is whole
        with suppress(Interrupted):  # the monitor's refusal may be the reason
            self._log.note(f"{reason} The {self._step.kind} was interrupted.")
            if attempt.has_begun:
                self._log.abort()

    def _simulate(self, rates: Rates | None, control: str = "manual") -> None:
        if self._simulated:
            self._simulated.hold_load(simulated_load(rates, control == "manual") if rates else 0.0)

    def view(self) -> dict[str, Any]:
        """What the page shows. It holds no condition, kind of aid or level."""
        with self._lock:
            always = {"follows_task": self._simulated is not None, "demo": self._demo}
            return always | ({"phase": "done"} if self.finished else self._step_view())

    def _step_view(self) -> dict[str, Any]:
        view = super()._step_view() | {
            "step": asdict(self._step),
            "isa": bool(self.scenario.isa_every_seconds),
        }
        if self._rating:
            return view | {"phase": "tlx"}
        if (attempt := self._attempt) is None:
            return view | {"may_practise": self._may_practise, "has_signal": self._has_signal}
        if attempt.playing is None:
            overdue = lsl.clock() > attempt.due + LEAD_IN_SECONDS
            return view | {"phase": "resting", "overdue": overdue}
        return view

    def progress(self) -> dict[str, Any]:
        """Where things stand, for the experimenter."""
        with self._lock:
            return {
                "phase": self.view()["phase"],
                "condition": self._condition,
                "done": self.done,
                "order": self.scenario.order,
                "remark": self._remark,
            }


def simulated_load(rates: Rates, manual: bool) -> float:
    """From the lowest simulated level at `easy` to the highest at `hard`, half from each task."""
    easy, hard = DIFFICULTIES["easy"], DIFFICULTIES["hard"]
    shares = (
        manual * (rates.drift_speed - easy.drift_speed) / (hard.drift_speed - easy.drift_speed),
        (rates.faults_per_minute - easy.faults_per_minute)
        / (hard.faults_per_minute - easy.faults_per_minute),
    )
    lowest, highest = level_loads(2)
    return min(1.0, max(0.0, lowest + (highest - lowest) * fmean(shares)))
