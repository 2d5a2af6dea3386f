"""What the dashboard knows about one operator."""

from statistics import median
from typing import Any

from models.channels import region_of
from monitor.messages import Kind, Message, shorten
from monitor.web.dashboard.history import History
from monitor.web.dashboard.reading_age import ReadingAge

STALE_SECONDS = 3.0
_STALE_HOPS = 2.5  # for a recipe whose readings come further apart
_LONGEST_HOP_SECONDS = 10.0
_LONGEST_CHANNEL_NAME = 32
_RHYTHM_REGIONS = {"theta": ("frontal",), "alpha": ("parietal", "occipital")}
_NO_LEVEL = {"level": None, "index": None, "probabilities": None}


class OperatorRecord:
    """Times named `now` are on this machine's steady clock. A message's own may be far off it."""

    def __init__(self, name: str, now: float) -> None:
        self.name = name
        self.history = History()
        self.heard = now
        self.revision = 0
        self.offline = False
        self.state: Message = {}
        self.channels: tuple[str, ...] = ()
        self._reading: Message = {}
        self._made: float | None = None  # when the latest reading was made
        self._age = ReadingAge()
        self._hops = (0.0, 0.0)
        self._signal: Message | None = None
        self._signal_heard = now
        self._rhythm_rows: dict[str, list[int]] = {}

    def take(self, kind: Kind, message: Message, now: float, max_bytes: int) -> None:
        if kind == "reading":
            self._take_reading(message, now)
            self.history.add("readings", _history_row(message), max_bytes)
        elif kind == "state":
            self._take_state(message)
        elif kind == "signal":
            self._take_signal(message, now)
            self.history.add("rhythms", self._rhythms(message), max_bytes)
        elif kind == "event":
            row = {key: message.get(key) for key in ("time", "type", "value", "reason")}
            self.history.add("events", row, max_bytes)
        self.heard = now

    def _take_reading(self, reading: Message, now: float) -> None:
        self._made = now - self._age.on_arrival(reading["time"], now)
        hop = reading["elapsed"] - self._reading.get("elapsed", reading["elapsed"])
        self._hops = (self._hops[1], min(hop, _LONGEST_HOP_SECONDS))
        self._reading = {**reading, "bad_channels": None}
        self.offline = False

    def _take_state(self, state: Message) -> None:
        self.offline = state["status"] == "offline"
        if self.offline:
            self._age = ReadingAge()
            self.state = {**self.state, "automation": "unknown"}  # a last will says little else
        else:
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
        }
        self._signal_heard = now

    def _rhythms(self, signal: Message) -> Message:
        """Frontal theta and posterior alpha: the middle value of the working electrodes."""
        rhythms = {"time": round(signal["time"], 3)}
        for band, rows in self._rhythm_rows.items():
            powers = signal["bands"].get(band)
            working = [powers[row] for row in rows if not signal["faults"][row]] if powers else []
            rhythms[band] = float(f"{min(median(working), 1e12):.4g}") if working else None
        return rhythms

    def summary(self, now: float) -> dict[str, Any]:
        """Enough for a tile in the overview."""
        model = self.state.get("model") or {}
        known = self._reading.get("probabilities") or {}
        same_model = model.get("id") == self._reading.get("model")
        if known and not same_model:
            model = {"levels": list(known)}
        return {
            "name": self.name,
            "offline": self.offline,
            "age": None if self._made is None else round(now - self._made, 3),
            "stale_after": max(STALE_SECONDS, _STALE_HOPS * min(self._hops)),
            **{key: self._reading.get(key) for key in ("status", "level", "index")},
            "levels": model.get("levels", []),
            "automation": self.state.get("automation"),
            "simulated": self.state.get("simulated", False),
        }

    def detail(self, now: float) -> dict[str, Any]:
        return {
            **self.summary(now),
            **{key: self._reading.get(key) for key in ("probabilities", "reason")},
            **{key: self.state.get(key) for key in ("model", "automation_reason", "override")},
            "signal": self._signal,
            "signal_age": round(now - self._signal_heard, 3),
        }


def _history_row(reading: Message) -> Message:
    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rounded(item) for key, item in value.items()}
        return round(value, 4) if isinstance(value, float) else value

    return {
        key: rounded(value)
        for key, value in reading.items()
        if key not in ("schema", "operator") and value not in (None, [])
    }
