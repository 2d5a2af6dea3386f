"""What the dashboard knows about one operator."""

import math
import time
from statistics import median
from typing import Any

from calibration.evaluation.simulated import says_simulated
from calibration.review.states import is_override
from models.channels import region_of
from models.measures.measurement import UNITS
from models.model import VERDICT_NAMES
from models.reading import WARNINGS
from monitor.messages import MAX_FAULTS, Kind, Message, shorten
from monitor.web.dashboard.conditions import Conditions
from monitor.web.dashboard.history import History, Trend

STALE_SECONDS = 3.0
# A participant may see the page, so it does not tell the kind of aid. Values would crowd the log.
_UNLISTED_EVENTS = ("aid", "decided", "value", "why")
_STALE_HOPS = 2.5  # for a recipe whose readings come further apart
_LONGEST_HOP_SECONDS = 10.0
_LONGEST_CHANNEL_NAME = 32
_RHYTHM_REGIONS = {"theta": ("frontal",), "alpha": ("parietal", "occipital")}
_NO_LEVEL = {"level": None, "index": None, "probabilities": None}
_RHYTHM_MEASURES = {"theta": "frontal_theta", "alpha": "parietal_alpha"}
_TRUSTED_AFTER_SECONDS = 3.0
_JITTER_SECONDS = 1.0
_DRIFT = 0.001  # more than two computers' clocks part by


def stale_after(hop_seconds: float) -> float:
    """The seconds without a reading that count as a silence."""
    return max(STALE_SECONDS, _STALE_HOPS * hop_seconds)


class _ReadingAge:
    """How old a reading is when it arrives, though its sender's clock may differ from ours.

    The quickest delivery so far gives the clocks' offset. A slower one sat in a queue.
    """

    def __init__(self) -> None:
        self._offset = self._first_offset = math.inf
        self._offset_since = self._last_stamp = self._last_arrival = 0.0

    def on_arrival(self, stamp: float, now: float) -> float:
        """`stamp` is the reading's Unix time, and `now` is on this machine's steady clock."""
        delay = now - stamp
        set_back = stamp < self._last_stamp
        if set_back or delay < self._first_offset - _JITTER_SECONDS:
            self._offset, self._first_offset, self._offset_since = delay, delay, now
        self._offset = min(delay, self._offset + _DRIFT * (now - self._last_arrival))
        self._last_stamp, self._last_arrival = stamp, now
        if now - self._offset_since < _TRUSTED_AFTER_SECONDS:
            # A slow clock, or a backlog? Until the offset has held, believe the stamp.
            return max(delay - self._offset, time.time() - stamp)
        return delay - self._offset


class OperatorRecord:
    """One operator's latest messages and history. Any field may be absent that a monitor of the
    first release does not send.

    Times named `now` are on this machine's steady clock. A message's own may be far off it.
    """

    def __init__(self, name: str, now: float) -> None:
        self.name = name
        self.history = History()
        self.heard = now
        self.revision = 0
        self.offline = False
        self.state: Message = {}
        self.channels: tuple[str, ...] = ()
        self._faults: dict[str, str] = {}
        self._reading: Message = {}
        self._made: float | None = None  # when the latest reading was made
        self._age = _ReadingAge()
        self._hops = (0.0, 0.0)
        self._signal: Message | None = None
        self._signal_heard = now
        self._rhythm_rows: dict[str, list[int]] = {}
        self._measures: Message | None = None
        self._measures_heard = now
        self._baseline_seconds = 0.0
        self._trend = Trend()
        self._conditions = Conditions()

    def take(self, kind: Kind, message: Message, now: float, max_bytes: int) -> None:
        """Take a checked message, and keep the history within `max_bytes`."""
        if kind == "reading":
            self._take_reading(message, now)
            given = {key: self.state.get(key) for key in ("automation", "override")}
            row = _history_row(message | given)
            self.history.add("readings", row, max_bytes)
        elif kind == "state":
            self._take_state(message)
        elif kind == "signal":
            self._take_signal(message, now)
            if self._measures is None:
                self.history.add("rhythms", self._rhythms(message), max_bytes)
        elif kind == "measures":
            self._measures = {name: _rounded(message.get(name)) for name in UNITS}
            self._measures_heard = now
            rhythms = {band: self._measures[name] for band, name in _RHYTHM_MEASURES.items()}
            self.history.add("rhythms", {"time": round(message["time"], 3), **rhythms}, max_bytes)
        elif kind == "event" and message["type"] not in _UNLISTED_EVENTS:
            row = {key: message.get(key) for key in ("time", "type", "value", "reason", "kind")}
            if row["type"] == "automation" and is_override(row["kind"], row["reason"]):
                row["kind"] = "override"
            self.history.add("events", row, max_bytes)
            self._take_fault(row)
            self._conditions.take(message)
            if row["type"] == "person":
                self._conditions.stop()
        self.heard = now

    def _take_reading(self, reading: Message, now: float) -> None:
        self._made = now - self._age.on_arrival(reading["time"], now)
        hop = reading["elapsed"] - self._reading.get("elapsed", reading["elapsed"])
        self._hops = (self._hops[1], min(hop, _LONGEST_HOP_SECONDS))
        self._reading = {**reading, "bad_channels": None}
        remaining = reading.get("baseline_remaining")
        self._baseline_seconds = max(self._baseline_seconds, remaining) if remaining else 0.0
        self._trend.add(reading["index"], now)
        self._conditions.advance(reading["time"])
        self.offline = False

    def _take_fault(self, event: Message) -> None:
        """Monitors before 0.3.0 do not list their faults in the state."""
        if event["type"] == "fault" and len(self._faults) < MAX_FAULTS:
            self._faults[event["value"] or ""] = event["reason"] or ""
        elif event["type"] == "recovered":
            self._faults.pop(event["value"], None)

    def _take_state(self, state: Message) -> None:
        self._faults = dict(state.get("faults") or {})
        self.offline = state["status"] == "offline"
        if self.offline or state.get("instance") != self.state.get("instance"):
            self._conditions.stop()
        if self.offline:
            self._age = _ReadingAge()
            # A last will may lack the rest.
            self.state = self.state | {"automation": "unknown", "override": False, "person": None}
        else:
            if state.get("instance") != self.state.get("instance"):
                self._measures = None  # this monitor may be one that sends none
            self.state = state
        if state["status"] != "ok" and self._reading:
            # Readings may be lost on the way, and the state is not.
            self._reading |= {**_NO_LEVEL, "status": state["status"], "reason": state.get("reason")}

    def _take_signal(self, signal: Message, now: float) -> None:
        channels = tuple(shorten(name, _LONGEST_CHANNEL_NAME) for name in signal["channels"])
        if channels != self.channels or not self._rhythm_rows:
            self.channels = channels
            regions = [region_of(name) for name in channels]
            self._rhythm_rows = {
                band: [row for row, region in enumerate(regions) if region in wanted]
                or list(range(len(channels)))
                for band, wanted in _RHYTHM_REGIONS.items()
            }
        self._signal = {
            "channels": self.channels,
            "quality": signal["quality"],
            "faults": [fault and fault[:_LONGEST_CHANNEL_NAME] for fault in signal["faults"]],
            **{key: signal.get(key) for key in ("contact", "battery")},
        }
        self._signal_heard = now

    def _rhythms(self, signal: Message) -> Message:
        """For a monitor that sends no measures: the median of each region's working electrodes."""
        rhythms = {"time": round(signal["time"], 3)}
        for band, rows in self._rhythm_rows.items():
            powers = signal["bands"].get(band)
            working = [powers[row] for row in rows if not signal["faults"][row]] if powers else []
            rhythms[band] = _rounded(median(working)) if working else None
        return rhythms

    def summary(self, now: float) -> dict[str, Any]:
        """The fields that a tile in the overview shows."""
        model = self.state.get("model") or {}
        known = self._reading.get("probabilities") or {}
        same_model = model.get("id") == self._reading.get("model")
        if known and not same_model:
            model = {"levels": list(known)}
        verdict = model.get("verdict")
        # The state holds a warning for some seconds, which stops it from flickering.
        warnings = [*self.state.get("warnings", ()), *self._reading.get("warnings", ())]
        return {
            "name": self.name,
            "offline": self.offline,
            "age": None if self._made is None else round(now - self._made, 3),
            "stale_after": stale_after(min(self._hops)),
            **{key: self._reading.get(key) for key in ("status", "level", "index", "quality")},
            **{key: self._reading.get(key) for key in ("reason", "baseline_remaining")},
            "warnings": list(dict.fromkeys(warnings)),
            "faults": dict(self._faults),
            "levels": model.get("levels", []),
            "verdict": verdict,
            "verdict_name": VERDICT_NAMES.get(verdict, verdict) if verdict else None,
            "automation": self.state.get("automation"),
            **{key: bool(self.state.get(key)) for key in ("simulated", "recording", "replay")},
            "trend": self._trend.percents(),
            "measures": self._measures if self._reading.get("status") == "no_model" else None,
        }

    def detail(self, now: float) -> dict[str, Any]:
        """The fields that the operator's own page shows."""
        summary = self.summary(now)
        return {
            **summary,
            **{key: self.state.get(key) for key in ("model", "automation_reason", "override")},
            **{key: self.state.get(key) for key in ("handover", "person")},
            "simulated_model": says_simulated((self.state.get("model") or {}).get("summary")),
            "probabilities": self._reading.get("probabilities"),
            "warning_texts": [WARNINGS.get(name, "") for name in summary["warnings"]],
            "baseline_seconds": self._baseline_seconds,
            "blocks": self._conditions.shown(),
            "policy": self.state.get("policy"),
            "signal": self._signal,
            "signal_age": round(now - self._signal_heard, 3),
            "measures": self._measures,
            "measures_age": round(now - self._measures_heard, 3),
            "units": UNITS,
        }


def _rounded(value: float | None) -> float | None:
    """To four figures, and small enough that rounding cannot make it infinite."""
    return None if value is None else float(f"{max(-1e12, min(value, 1e12)):.4g}")


def _history_row(reading: Message) -> Message:
    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rounded(item) for key, item in value.items()}
        return round(value, 4) if isinstance(value, float) else value

    return {
        key: rounded(value)
        for key, value in reading.items()
        if key not in ("schema", "operator") and value not in (None, []) and value is not False
    }
