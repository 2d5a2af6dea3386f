"""A scenario from its practice to its last rating. The page plays each step, and this leads."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, Literal

from calibration.experiment.multitask.scenario import Scenario
from calibration.experiment.multitask.script import DIFFICULTIES, Rates
from calibration.manifest import BASELINE
from calibration.session.protocols import LEAD_IN_SECONDS
from calibration.simulation import level_loads
from models.errors import WorkloadError
from monitor import lsl
from monitor.sources.simulated import SimulatedSource
from monitor.tasks.multitask.monitor_state import MonitorState
from monitor.tasks.multitask.playing import Playing
from monitor.tasks.multitask.task_log import TaskLog
from monitor.tasks.multitask.task_message import TaskMessage

_OVERRUN_SECONDS = 10.0
_N_TLX_SCALES = 6
_ABORTS = {"stopped": "The task was stopped with Esc.", "hidden": "The page was hidden."}


@dataclass(frozen=True)
class _Step:
    kind: Literal["practice", "rest", "block"]
    seconds: float
    number: int = 1  # from 1, among steps of its kind
    count: int = 1


@dataclass
class _Attempt:
    number: int
    due: float  # when it should end, on the LSL clock
    playing: Playing | None  # None at rest
    in_condition: bool = False


class TaskRun:
    """For one thread, which keeps calling `advance`. Only `stop` may come from another.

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
        self.scenario, self.monitor = scenario, monitor
        self._log, self._takes_baseline, self._on_finished = log, takes_baseline, on_finished
        self._simulated, self._demo = simulated, demo
        self._speed = simulated.speed if simulated else 1
        before = [_Step("practice", scenario.practice_seconds), _Step("rest", rest_seconds)]
        self._steps = [step for step in before if step.seconds] + [
            _Step("block", scenario.seconds_of(name), number, len(scenario.order))
            for number, name in enumerate(scenario.order, start=1)
        ]
        self._place = self._n_attempts = 0
        self._attempt: _Attempt | None = None
        self._rating = False  # the step is played, and awaits its NASA-TLX
        self._pause_until = 0.0
        self._remark: str | None = None
        self._lock = threading.RLock()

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
        """Take a choice, or an event of the running step."""
        with self._lock:
            try:
                if self._attempt is None:
                    self._choose(message)
                elif message.attempt == self._attempt.number:
                    self._follow(self._attempt, message)
            except WorkloadError as error:
                self._interrupt(f"The monitor could not take the task’s data. {error}")

    def advance(self) -> None:
        """End a rest that is over, and give up a step that should long have ended."""
        attempt, now = self._attempt, lsl.clock()
        if attempt is None or now < attempt.due:
            return
        if attempt.playing and now > attempt.due + _OVERRUN_SECONDS:
            self._interrupt("The browser fell behind. Close other programs.")
        elif not attempt.playing and self.monitor.status not in ("baseline", "no_signal"):
            self.hear(TaskMessage(type="ended", attempt=attempt.number))

    def page_left(self) -> None:
        """The page has gone, or another window has taken its place."""
        self._interrupt("The page was closed or reloaded.")
        if self._simulated and self._demo:
            self._simulated.hold_load(None)

    def stop(self) -> None:
        """The monitor is stopping, so a block that is under way cannot count."""
        with self._lock:
            self._interrupt("The monitor was stopped.")

    def _choose(self, message: TaskMessage) -> None:
        if self.finished:
            if message.type == "again" and self._demo:
                self._place = 0
        elif self._rating:
            if message.type == "tlx" and len(message.tlx) == _N_TLX_SCALES:
                self._log.values(dict(message.tlx.items()))
                self._next_step()
        elif message.type == "practise" and self._may_practise:
            self._place, self._remark = 0, None
        elif message.type == "start" and self._has_signal and lsl.clock() >= self._pause_until:
            self._start(self._step)

    def _start(self, step: _Step) -> None:
        playing = None
        if step.kind == "practice":
            playing = Playing(self.scenario.practice_script(), TaskLog(lambda _: None))
        elif condition := self._condition:
            playing = Playing(self.scenario.block_script(step.number - 1), self._log)
            self.monitor.await_condition(condition)
        self._n_attempts += 1
        due = lsl.clock() + (step.seconds + LEAD_IN_SECONDS * bool(playing)) / self._speed
        self._attempt, self._remark = _Attempt(self._n_attempts, due, playing), None
        self._simulate(None)
        if step.kind == "rest" and self._takes_baseline:
            self._log.baseline(step.seconds)
        elif step.kind == "rest":
            self._begin(self._attempt, BASELINE)

    def _begin(self, attempt: _Attempt, condition: str) -> None:
        self._log.begin(condition)
        attempt.in_condition = True

    def _follow(self, attempt: _Attempt, message: TaskMessage) -> None:
        condition = self._condition
        if message.type in _ABORTS:
            self._interrupt(_ABORTS[message.type])
        elif message.type == "ended":
            self._complete(attempt)
        elif attempt.playing:
            if message.type == "began" and condition and not attempt.in_condition:
                self._begin(attempt, condition)
            attempt.playing.hear(message)
            if message.type in ("began", "control") and condition:
                self._simulate(self.scenario.conditions[condition].rates, message.control)

    def _complete(self, attempt: _Attempt) -> None:
        if attempt.playing:
            attempt.playing.send_totals()
            if self._step.kind == "practice":
                self._remark = f"Practice: {attempt.playing.scores.feedback()}."
        if attempt.in_condition:
            self._log.end()
        self._attempt = None
        self._simulate(None)
        if self._step.kind == "block":
            self._pause_until = lsl.clock() + self.scenario.pause_seconds / self._speed
            self._rating = self.scenario.tlx
        if not self._rating:
            self._next_step()

    def _next_step(self) -> None:
        self._place, self._rating = self._place + 1, False
        if self.finished:
            self._on_finished()

    def _interrupt(self, reason: str) -> None:
        """Faults that are open at this moment count neither as hits nor as misses."""
        attempt, self._attempt = self._attempt, None
        if attempt is None:
            return
        self._remark = f"{reason} This step starts again, and all before it are kept."
        self._simulate(None)
        with suppress(WorkloadError):  # the monitor's refusal may be the reason
            self._log.note(f"{reason} The {self._step.kind} was interrupted.")
            if attempt.in_condition:
                self._log.abort()

    def _simulate(self, rates: Rates | None, control: str = "manual") -> None:
        if self._simulated:
            self._simulated.hold_load(simulated_load(rates, control == "manual") if rates else 0.0)

    def view(self) -> dict[str, Any]:
        """What the page shows. It holds no condition, kind of aid or level."""
        always: dict[str, Any] = {"follows_task": self._simulated is not None, "demo": self._demo}
        if self.finished:
            return {**always, "phase": "done"}
        always |= {"step": asdict(self._step), "isa": bool(self.scenario.isa_every_seconds)}
        if self._rating:
            return {**always, "phase": "tlx"}
        if (attempt := self._attempt) is None:
            return {
                **always,
                "phase": "ready",
                "remark": self._remark,
                "may_practise": self._may_practise,
                "has_signal": self._has_signal,
                "pause_left": max(0, math.ceil(self._pause_until - lsl.clock())),
            }
        if attempt.playing is None:
            overdue = lsl.clock() > attempt.due + LEAD_IN_SECONDS
            return {
                **always,
                "phase": "resting",
                "attempt": {"id": attempt.number},
                "overdue": overdue,
            }
        timing = {"id": attempt.number, "lead_in": LEAD_IN_SECONDS, "speed": self._speed}
        return {
            **always,
            "phase": "running",
            "attempt": {**timing, "script": attempt.playing.script},
        }

    def progress(self) -> dict[str, Any]:
        """Where things stand, for the experimenter."""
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
