"""Readings, measures and events as LSL streams, on the clock of the EEG they came from."""

import math
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any

from models.measures import EYE_UNITS, UNITS
from monitor import lsl
from monitor.faults import Faults
from monitor.messages import Kind, Message

_SENT_EVENTS = ("level", "status", "automation", "marker", "note", "baseline", "warnings", "person")
_STATE_FIELDS = ("status", "level", "automation")
_STATE_EVERY_SECONDS = 2.0
# The channels of the two streams that a `measures` message feeds. The eye measures have a stream
# of their own, since programs unpack the first by position.
_MEASURE_STREAMS = {"Measures": UNITS | {"quality": ""}, "Eyes": EYE_UNITS}
_LAST_DELIVERY_SECONDS = 0.1
_BUFFERED_HUNDREDS = 40  # of samples, kept for an inlet that falls behind


class LslOutput:
    def __init__(self, operator: str, levels: Sequence[str], model_id: str, faults: Faults) -> None:
        self.name = f"Workload-{operator}"
        self._levels, self._model_id, self._faults = tuple(levels), model_id, faults
        self._outlets: dict[str, Any] = {}
        self._state: dict[str, str] = {}
        self._stated_at: float | None = None  # None while the Events stream has no listener

    def start(self) -> None:
        pylsl = lsl.library()
        events = pylsl.StreamInfo(
            f"{self.name}-Events", "Markers", 1, pylsl.IRREGULAR_RATE, "string", self._source_id
        )
        streams = {"reading": self._describe_readings(), "event": events}
        for suffix, units in _MEASURE_STREAMS.items():
            name = f"{self.name}-{suffix}"
            streams[suffix] = _describe(name, f"Workload{suffix}", units, name.replace("'", "_"))
        self._outlets = {kind: _outlet(info) for kind, info in streams.items()}
        self._search = threading.Thread(target=self._look_for_namesake, daemon=True)
        self._search.start()

    def publish(self, kind: Kind, message: Message, lsl_time: float) -> None:
        if kind == "reading":
            self._outlets[kind].push_sample(self._sample(message), lsl_time)
            self._repeat_state(lsl_time)
        elif kind == "state":
            self._state = {name: message[name] or "" for name in _STATE_FIELDS}
            if (model := message.get("model")) and tuple(model["levels"]) != self._levels:
                # After a handover. A stream's channels are fixed, so other levels need a new one.
                self._levels, self._model_id = tuple(model["levels"]), model["id"]
                self._outlets["reading"] = _outlet(self._describe_readings())
        elif kind == "measures":
            for suffix, units in _MEASURE_STREAMS.items():
                values = [math.nan if message[name] is None else message[name] for name in units]
                self._outlets[suffix].push_sample(values, lsl_time)
        elif kind == "event" and message["type"] in _SENT_EVENTS:
            marker = f"{message['type']}:{message['value'] or ''}"
            self._outlets[kind].push_sample([marker], lsl_time)

    def close(self) -> None:
        self._search.join()
        time.sleep(_LAST_DELIVERY_SECONDS)  # liblsl drops what an outlet has not yet sent
        self._outlets.clear()

    @property
    def _source_id(self) -> str:
        """It lets an inlet find a restarted monitor, but only one with the same levels."""
        return f"{self.name}/{'/'.join(self._levels)}".replace("'", "_")

    def _describe_readings(self) -> Any:
        labels = ["index", "level", "quality", *(f"p_{level}" for level in self._levels)]
        readings = _describe(self.name, "Workload", dict.fromkeys(labels, ""), self._source_id)
        readings.desc().append_child_value("model", self._model_id)
        return readings

    def _repeat_state(self, lsl_time: float) -> None:
        """LSL keeps nothing for a late listener, and tells us only of the first one.

        The others get a marker of its own type, so that none takes a repeat for a change.
        """
        events, now = self._outlets["event"], time.monotonic()
        if not events.have_consumers():
            self._stated_at = None
        elif self._stated_at is None:
            self._stated_at = now
            for name, value in self._state.items():
                events.push_sample([f"{name}:{value}"], lsl_time)
        elif now - self._stated_at >= _STATE_EVERY_SECONDS:
            self._stated_at = now
            events.push_sample([f"state:{','.join(self._state.values())}"], lsl_time)

    def _sample(self, reading: Message) -> list[float]:
        if reading["status"] != "ok":
            return [math.nan, math.nan, reading["quality"], *[math.nan] * len(self._levels)]
        rank = self._levels.index(reading["level"])
        probabilities = [reading["probabilities"][level] for level in self._levels]
        return [reading["index"], rank, reading["quality"], *probabilities]

    def _look_for_namesake(self) -> None:
        if sum(stream.name == self.name for stream in lsl.find_streams()) > 1:
            self._faults.notice(
                f"Another monitor with the same operator ID also sends the LSL stream "
                f"{self.name}. Give each its own --operator.",
                "duplicate_operator",
            )


def _outlet(info: Any) -> Any:
    return lsl.library().StreamOutlet(info, max_buffered=_BUFFERED_HUNDREDS)


def _describe(name: str, type_: str, units: Mapping[str, str], source_id: str) -> Any:
    """A stream of numbers, with a channel for each label in `units`."""
    pylsl = lsl.library()
    # No nominal rate: readings pause and resume, and XDF readers would even out the stamps.
    info = pylsl.StreamInfo(name, type_, len(units), pylsl.IRREGULAR_RATE, "double64", source_id)
    channels = info.desc().append_child("channels")
    for label, unit in units.items():
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        if unit:
            channel.append_child_value("unit", unit)
    return info
