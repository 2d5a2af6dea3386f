"""An OpenMATB plugin that closes the loop with the workload monitor.

It hands a task to OpenMATB's automatic solver while the state is `assist`, and sends the monitor
each block's condition and the participant's own performance. Copy it and workload_client.py into
OpenMATB's `plugins` folder; docs/openmatb.md has the steps.
"""

from __future__ import annotations

import math
from collections import defaultdict
from statistics import fmean
from typing import Any

from core import validation
from core.constants import REPLAY_MODE
from core.event import Event
from plugins.abstractplugin import AbstractPlugin

_TASKS = ["track", "sysmon", "resman", "communications"]
_COUNTED = {"HIT": "hits", "MISS": "misses", "FA": "false_alarms"}


class Workload(AbstractPlugin):
    def __init__(self) -> None:
        super().__init__("Workload", "invisible", 20)
        self.parameters.update(
            operator="default", stream="OpenMATB-Workload", scope="machine", task="track", marker=""
        )
        self.parameters["performance"] = True
        self.validation_dict = {
            "performance": validation.is_boolean,
            "operator": validation.is_string,
            "stream": validation.is_string,
            "marker": validation.is_string,
            "scope": (validation.is_in_list, ["machine", "link", "site"]),
            "task": (validation.is_in_list, [*_TASKS, "none"]),
        }
        self._client: Any = None
        self._handed_over: Any = None
        self._performance: _Performance | None = None

    def on_scenario_loaded(self, scenario: Any) -> None:
        self._tasks = {name: each for name, each in scenario.plugins.items() if name in _TASKS}

    def start(self) -> None:
        super().start()
        if not REPLAY_MODE:  # a replay takes the changes of hands from the session's log
            # Imported here, so that OpenMATB's other scenarios still run without pylsl.
            from plugins.workload_client import WorkloadClient

            settings = (self.parameters[name] for name in ("stream", "operator", "scope"))
            self._client = WorkloadClient(*settings)

    def update(self, scenario_time: float) -> None:
        super().update(scenario_time)
        if self._client is None:
            return
        if self._performance:
            self._performance.collect(scenario_time)
        if marker := self.parameters["marker"].strip():
            self.parameters["marker"] = ""
            self._mark(marker)
        is_aided = self._client.state == "assist"
        self._hand_over(self._tasks.get(self.parameters["task"]) if is_aided else None)

    def stop(self) -> None:
        if self._client is not None:
            if self._performance and self.win.alive:
                self._mark("end")
            elif self._performance:  # the window was closed in the middle of a block
                self._client.end(abort=True)
            self._hand_over(None)
            self._client.close()
            self._client = None
        super().stop()

    def _mark(self, marker: str) -> None:
        if self._performance:
            self._performance.finish()
        self._performance = None
        if self.parameters["performance"] and marker not in ("baseline", "end", "finish"):
            self._performance = _Performance(self._tasks, self._client.values)
        self._client.condition(marker)

    def _hand_over(self, task: Any) -> None:
        """Give this task, and no other, to the solver."""
        if task is self._handed_over:
            return
        for changed, is_automatic in ((self._handed_over, False), (task, True)):
            if changed is not None:
                changed.set_parameter("automaticsolver", is_automatic)
                command = ["automaticsolver", is_automatic]
                self.logger.record_event(Event(0, int(self.scenario_time), changed.alias, command))
        self._handed_over = task


class _Performance:
    """One block's performance, from what the tasks log while the participant has them."""

    def __init__(self, tasks: dict[str, Any], send: Any) -> None:
        self._tasks, self._send = tasks, send
        self._n_read = {
            (name, measure): len(entries)
            for name, task in tasks.items()
            for measure, entries in getattr(task, "performance", {}).items()
        }
        self._own: defaultdict[str, list[Any]] = defaultdict(list)
        self._second: list[float] = []  # of tracking errors
        self._manual_seconds = 0.0
        self._collected_at: float | None = None
        self._solver_until = -math.inf

    def collect(self, now: float) -> None:
        """Call it on each frame, before a task changes hands."""
        step, self._collected_at = now - (self._collected_at or now), now
        self._collect_tracking(step)
        self._collect_monitoring(now)
        for tank in "ab":
            self._own["tanks"] += self._news("resman", f"{tank}_deviation")

    def finish(self) -> None:
        """Send the block's totals."""
        own = self._own
        totals = {"tank_rms": _rms(own["tanks"])}
        if "track" in self._tasks:
            totals["tracking_rms"] = _rms(own["errors"])
            totals["on_target"] = fmean(own["on_target"]) if own["on_target"] else None
            totals["manual_seconds"] = self._manual_seconds
        if "sysmon" in self._tasks:
            totals.update({name: own["outcomes"].count(key) for key, name in _COUNTED.items()})
        self._send(totals)

    def _collect_tracking(self, step: float) -> None:
        self._own["on_target"] += self._news("track", "cursor_in_target")
        pixels = self._news("track", "center_deviation")
        if not self._is_manual("track"):
            return
        half_width = self._tasks["track"].reticle.container.w / 2
        errors = [distance / half_width for distance in pixels]
        self._own["errors"] += errors
        self._second += errors
        before, self._manual_seconds = self._manual_seconds, self._manual_seconds + step
        if int(before) != int(self._manual_seconds):
            self._send(tracking_error=_rms(self._second))
            self._second = []

    def _collect_monitoring(self, now: float) -> None:
        task = self._tasks.get("sysmon")
        if task is not None and task.parameters["automaticsolver"]:
            delay = task.parameters["automaticsolverdelay"] + 2 * task.parameters["taskupdatetime"]
            self._solver_until = now + delay / 1000
        outcomes = self._news("sysmon", "signal_detection")
        for outcome, milliseconds in zip(outcomes, self._news("sysmon", "response_time")):
            # A failure that began under the solver keeps the solver's short time-out.
            if outcome != "MISS" or now > self._solver_until:
                self._own["outcomes"].append(outcome)
            if outcome == "HIT":
                self._send(reaction_time=milliseconds / 1000)

    def _is_manual(self, name: str) -> bool:
        task = self._tasks.get(name)
        return task is not None and not (task.is_paused() or task.parameters["automaticsolver"])

    def _news(self, name: str, measure: str) -> list[Any]:
        """What a task has logged since the last call, unless that was the solver's doing."""
        entries = getattr(self._tasks.get(name), "performance", {}).get(measure, [])
        first, self._n_read[name, measure] = self._n_read.get((name, measure), 0), len(entries)
        return entries[first:] if self._is_manual(name) else []


def _rms(values: list[float]) -> float | None:
    return math.sqrt(fmean(value**2 for value in values)) if values else None
