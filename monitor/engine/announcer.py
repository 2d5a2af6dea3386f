"""Turns each reading into the messages that follow from it."""

import secrets
from dataclasses import replace

import numpy as np

from models.automation import AutomationState
from models.model import Model
from models.reading import Reading, SignalReport
from monitor import lsl
from monitor.automation import Automation, Decision, Policy
from monitor.messages import Message, shorten
from monitor.outputs.fanout import Fanout


def offline_state(
    model: Model, operator: str, *, commands: bool = False, simulated: bool = False
) -> Message:
    """A run's last will. Its other `state` messages are this one with fields changed."""
    held_out = model.held_out
    return {
        "status": "offline",
        "level": None,
        "automation": "unknown",
        "time": lsl.to_unix(lsl.clock()),
        "operator": operator,
        "reason": "The monitor was cut off.",
        "automation_reason": "The monitor is offline.",
        "override": False,
        "model": {
            "id": model.id,
            "levels": list(model.levels),
            "recipe": model.recipe.name,
            "accuracy": held_out.accuracy,
            "chance": held_out.chance,
            "verdict": held_out.verdict,
            "summary": shorten(held_out.summary),
        },
        "commands": commands,
        "simulated": simulated,
        "instance": secrets.token_hex(6),
    }


class Announcer:
    def __init__(self, outputs: Fanout, offline: Message, policy: Policy) -> None:
        self._outputs, self._offline = outputs, offline
        self._automation = Automation(policy)
        self._state = offline
        self._seq = 0
        self._unsent_signal: tuple[SignalReport, float, float] | None = None

    def reading(self, reading: Reading, lsl_time: float) -> None:
        self.signal()
        reading = replace(
            reading,
            operator=self._offline["operator"],
            seq=self._seq,
            time=lsl.to_unix(lsl_time),
            reason=reading.reason and shorten(reading.reason),
        )
        self._seq += 1
        self._outputs.publish("reading", reading.to_dict(), lsl_time)
        decision = self._automation.update(reading)
        self._change(lsl_time, reading.status, reading.level, reading.reason, decision)
        if reading.signal is not None:
            self._unsent_signal = (reading.signal, reading.time, lsl_time)

    def signal(self) -> None:
        """Send the last reading's band powers. Working them out at once would hold it up."""
        if self._unsent_signal:
            (report, time, lsl_time), self._unsent_signal = self._unsent_signal, None
            self._outputs.publish("signal", _signal(report, time), lsl_time)

    def online(self, status: str, reason: str) -> None:
        """The state before the first reading."""
        self._change(lsl.clock(), status, None, reason, self._automation.decision)

    def offline(self) -> None:
        self.signal()
        decision = Decision("unknown", self._offline["automation_reason"])
        self._change(lsl.clock(), "offline", None, "The monitor was stopped.", decision)

    def override(self, state: AutomationState | None, lsl_time: float) -> None:
        self._automation.override(state)
        now = self._state
        self._change(
            lsl_time, now["status"], now["level"], now["reason"], self._automation.decision
        )

    def event(self, type_: str, value: str | None, reason: str | None, lsl_time: float) -> None:
        message = {
            "time": lsl.to_unix(lsl_time),
            "type": type_,
            "value": value,
            "reason": reason,
            "automation": self._state["automation"],
        }
        self._outputs.publish("event", message, lsl_time)

    def _change(
        self,
        lsl_time: float,
        status: str,
        level: str | None,
        reason: str | None,
        decision: Decision,
    ) -> None:
        before = self._state
        now = {
            "status": status,
            "level": level,
            "automation": decision.state,
            "override": decision.override,
        }
        changed = {name for name, value in now.items() if before[name] != value}
        # Other reasons move with each window, but a new cause for having no signal is news.
        if not changed and (status != "no_signal" or reason == before["reason"]):
            return
        why = decision.reason
        if before["override"] and not decision.override and status != "offline":
            why = f"The override was lifted. {why}"
        details = {"time": lsl.to_unix(lsl_time), "reason": reason, "automation_reason": why}
        self._state = self._offline | now | details
        self._outputs.publish("state", self._state, lsl_time)
        if "status" in changed:
            self.event("status", status, reason, lsl_time)
        if "level" in changed:
            self.event("level", level, reason, lsl_time)
        if changed & {"automation", "override"}:
            self.event("automation", decision.state, why, lsl_time)


def _signal(report: SignalReport, time: float) -> Message:
    return {
        "time": time,
        "channels": list(report.ch_names),
        "quality": _rounded(report.quality),
        "faults": list(report.faults),
        "bands": {band: _rounded(powers) for band, powers in report.band_powers().items()},
    }


def _rounded(values: np.typing.ArrayLike) -> list[float]:
    """Short on the wire, and finite: JSON has no NaN."""
    finite = np.nan_to_num(np.asarray(values, dtype=float), posinf=0.0, neginf=0.0)
    return list(finite.round(3).tolist())
