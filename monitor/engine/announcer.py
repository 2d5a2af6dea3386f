"""Turns each reading into the messages that follow from it."""

import math
import secrets
from dataclasses import asdict, replace

import numpy as np

from calibration.experiment.aid import AidByBlock
from calibration.recording import Marker
from calibration.recording.headset import HeadsetStatus
from models.aid import Aid, Allocator
from models.automation import AutomationState
from models.measures import Measurement
from models.model import Model
from models.reading import WARNINGS, Reading, SignalReport
from monitor import lsl
from monitor.automation import Decision, Policy
from monitor.faults import Report
from monitor.messages import MAX_NAME_LENGTH, Message, shorten
from monitor.outputs.fanout import Fanout

# A warning stays in `state` this long after its last reading, so one that flickers is said once.
WARNING_HOLD_SECONDS = 5.0
# A `state` in which only the reason is new is sent at most this often.
REASON_EVERY_SECONDS = 5.0
HANDOVER_REASON = "The desk is being handed over."


def offline_state(
    model: Model | None,
    operator: str,
    policy: Policy,
    *,
    commands: bool = False,
    simulated: bool = False,
    handover: bool = False,
) -> Message:
    """The MQTT last will. Every other `state` message is a copy of it with fields changed."""
    return {
        "status": "offline",
        "level": None,
        "automation": "unknown",
        "time": lsl.to_unix(lsl.clock()),
        "operator": operator,
        "reason": "The monitor was cut off.",
        "automation_reason": "The monitor is offline.",
        "override": False,
        "model": model and _summary(model),
        "commands": commands,
        "simulated": simulated,
        "instance": secrets.token_hex(6),
        "warnings": [],
        "recording": False,
        "replay": False,
        "policy": asdict(policy),
        "faults": {},
        "handover": handover,
        "person": None,
    }


def _summary(model: Model) -> Message:
    held_out = model.held_out
    return {
        "id": model.id,
        "levels": list(model.levels),
        "recipe": model.recipe.name,
        "accuracy": held_out.accuracy,
        "chance": held_out.chance,
        "verdict": held_out.verdict,
        "summary": shorten(held_out.summary),
        "live": held_out.live and asdict(held_out.live),
    }


class Announcer:
    def __init__(
        self,
        outputs: Fanout,
        offline: Message,
        allocator: Allocator,
        *,
        recording: bool = False,
        model: Model | None = None,
        follows: "Announcer | None" = None,
    ) -> None:
        """After a handover it `follows` another, and numbers the readings on from there."""
        if model:
            offline = offline | {"model": _summary(model)}
        self._outputs, self._offline, self._allocator = outputs, offline, allocator
        self._aid = AidByBlock(allocator)
        self.headset: HeadsetStatus | None = None  # goes out with each `signal` message
        self._state = offline
        self._recording = self._has_recorder = recording
        self._faults: dict[str, str] = {}
        self._decided = "unknown"
        self._cause: str | None = None
        self._seq: int = follows._seq if follows else 0
        self._elapsed = self._stated_at = 0.0
        self._warned_at: dict[str, float] = {}

    def reading(self, reading: Reading, lsl_time: float) -> None:
        reading = replace(
            reading,
            operator=self._offline["operator"],
            seq=self._seq,
            time=lsl.to_unix(lsl_time),
            reason=reading.reason and shorten(reading.reason),
        )
        self._seq, self._elapsed = self._seq + 1, reading.elapsed
        self._outputs.publish("reading", reading.to_dict(), lsl_time)
        self._hold_warnings(reading)
        self._aid.update(reading)
        self._give(lsl_time, reading.status, reading.level, reading.reason)
        if reading.signal is not None:
            signal = _signal(reading.signal, self.headset or HeadsetStatus(), reading.time)
            self._outputs.publish("signal", signal, lsl_time)

    def measures(self, measurement: Measurement, lsl_time: float) -> None:
        message = {
            "time": lsl.to_unix(lsl_time),
            "elapsed": measurement.elapsed,
            "quality": measurement.quality,
            **measurement.values,
        }
        self._outputs.publish("measures", message, lsl_time)

    def online(self, status: str, reason: str) -> None:
        """The state before the first reading."""
        self._give(lsl.clock(), status, None, shorten(reason))
        self._stated_at = -math.inf  # so that the first reading's reason replaces this one

    def offline(self) -> None:
        self._recording, self._warned_at, self._faults = False, {}, {}
        decision = Decision("unknown", self._offline["automation_reason"])
        self._change(lsl.clock(), "offline", None, "The monitor was stopped.", decision)

    def hand_over(self, lsl_time: float) -> None:
        """The last state of a person's turn."""
        self._warned_at, decision = {}, Decision("unknown", HANDOVER_REASON)
        self._change(lsl_time, "no_signal", None, HANDOVER_REASON, decision)

    def new_person(self, lsl_time: float) -> None:
        person = self._offline["person"]
        self.event("person", person, f"{person or 'Another person'} has taken the desk.", lsl_time)

    def override(self, state: AutomationState | None, lsl_time: float) -> None:
        self._allocator.override(state)
        self._restate(lsl_time)

    def aid(self, aid: Aid, lsl_time: float) -> None:
        self._allocator.command(aid)
        self._restate(lsl_time)

    def report(self, report: Report) -> None:
        """A fault, a recovery or a notice."""
        self.event(*report, lsl.clock())

    def faults(self, active: dict[str, str]) -> None:
        """Keep the state's list of faults current."""
        if active != self._faults:
            self._faults, self._recording = active, self._has_recorder and "recorder" not in active
            self._restate(lsl.clock())

    def marker(self, marker: Marker, reason: str) -> None:
        """Its onset is on the LSL clock. A note's whole text is the event's reason."""
        type_ = "marker"
        if marker.kind in ("note", "fault"):
            type_, reason = "note", shorten(marker.label)
        elif marker.kind in ("value", "rating"):
            type_ = "value"
        # A dashboard does not know a study's conditions, and must not start one here.
        kind = "trial" if self._aid.passes_over(marker) else marker.kind
        details = marker.duration or None, kind, marker.value
        self.event(type_, marker.label, reason, marker.onset, *details)
        self._aid.take_marker(marker)
        self._restate(lsl.clock())

    def event(
        self,
        type_: str,
        value: str | None,
        reason: str | None,
        lsl_time: float,
        duration: float | None = None,
        kind: str | None = None,
        number: float | None = None,
    ) -> None:
        message = {
            "time": lsl.to_unix(lsl_time),
            "type": type_,
            "value": value and shorten(value, MAX_NAME_LENGTH),
            "reason": reason,
            "automation": self._state["automation"],
            "elapsed": self._elapsed,
            "duration": duration,
            "kind": kind,
            "number": number,
        }
        self._outputs.publish("event", message, lsl_time)

    def _hold_warnings(self, reading: Reading) -> None:
        oldest = reading.elapsed - WARNING_HOLD_SECONDS
        held = {name: at for name, at in self._warned_at.items() if at > oldest}
        if reading.status == "no_signal":  # its `elapsed` stands still, so they would never end
            held = {}
        self._warned_at = held | dict.fromkeys(reading.warnings, reading.elapsed)

    def _restate(self, lsl_time: float) -> None:
        now = self._state
        self._give(lsl_time, now["status"], now["level"], now["reason"])

    def _give(self, lsl_time: float, status: str, level: str | None, reason: str | None) -> None:
        """The state goes out first. What lay behind it follows, for the experimenter."""
        self._change(lsl_time, status, level, reason, self._allocator.decision)
        for change in self._allocator.take_changes():
            kind = "ran_out" if change.ran_out else None
            self.event("aid", change.kind, shorten(change.reason), lsl_time, kind=kind)
        if (decided := self._allocator.decided).state != self._decided:
            self._decided = decided.state
            self.event("decided", decided.state, decided.reason, lsl_time)

    def _change(
        self,
        lsl_time: float,
        status: str,
        level: str | None,
        reason: str | None,
        decision: Decision,
    ) -> None:
        before, warnings = self._state, sorted(self._warned_at)
        now = {
            "status": status,
            "level": level,
            "automation": decision.state,
            "override": decision.override,
            "warnings": warnings,
            "recording": self._recording,
            "faults": self._faults,
        }
        changed = {name for name, value in now.items() if before[name] != value}
        # A new cause for having no signal is news. Other reasons may move with each window.
        is_due = status == "no_signal" or self._elapsed >= self._stated_at + REASON_EVERY_SECONDS
        # So is a new cause, of a few fixed ones, for `unknown` while there is a level.
        cause = decision.reason if (status, decision.state) == ("ok", "unknown") else None
        is_new_cause, self._cause = cause not in (None, self._cause), cause
        if not (changed or is_new_cause or (is_due and reason != before["reason"])):
            return
        self._stated_at = self._elapsed
        why = decision.reason
        if before["override"] and not decision.override and status != "offline":
            held = "The last decision holds again: " * (decision.state != "unknown")
            why = f"The override was lifted. {held}{why}"
        details = {"time": lsl.to_unix(lsl_time), "reason": reason, "automation_reason": why}
        self._state = self._offline | now | details
        self._outputs.publish("state", self._state, lsl_time)
        if "status" in changed:
            self.event("status", status, reason, lsl_time)
        if "level" in changed:
            self.event("level", level, reason, lsl_time)
        if changed & {"automation", "override"}:
            kind = "override" if decision.override else None
            self.event("automation", decision.state, why, lsl_time, kind=kind)
        elif is_new_cause:
            self.event("why", decision.state, why, lsl_time)
        if "warnings" in changed:
            advice = " ".join(WARNINGS.get(name, name) for name in warnings)
            self.event("warnings", ",".join(warnings) or None, advice or None, lsl_time)


def _signal(report: SignalReport, headset: HeadsetStatus, time: float) -> Message:
    return {
        "time": time,
        "channels": list(report.ch_names),
        "quality": _rounded(report.quality),
        "faults": list(report.faults),
        "bands": {band: _rounded(powers) for band, powers in report.band_powers().items()},
        "contact": headset.grades(report.ch_names),
        "battery": headset.battery,
    }


def _rounded(values: np.typing.ArrayLike) -> list[float]:
    """To three decimals, with 0 for NaN and infinity, which JSON lacks."""
    finite = np.nan_to_num(np.asarray(values, dtype=float), posinf=0.0, neginf=0.0)
    return list(finite.round(3).tolist())
