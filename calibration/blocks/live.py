"""The blocks of a running monitor, from the messages that it publishes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from calibration.blocks.block import RunBlock
from calibration.blocks.rules import MarkerRules
from calibration.blocks.tracker import AS_IN_A_REPORT, Tracker
from calibration.recording import MARKER_KINDS, Marker
from calibration.recording.markers import kind_of_text
from models.clock import Clock


def marker_of(event: Mapping[str, Any]) -> Marker | None:
    """The marker that an `event` message announces, at the `elapsed` of the last reading."""
    if event["type"] not in ("marker", "value", "note"):
        return None
    label, duration, kind = event["value"] or "", event.get("duration") or 0.0, event.get("kind")
    if kind not in MARKER_KINDS:  # release 0.2.0 sends no kinds
        kind = kind_of_text(label, duration) if event["type"] == "marker" else "note"
    number = event.get("number")
    value = number if isinstance(number, int | float) else None
    return Marker(event.get("elapsed") or 0.0, duration, label, str(kind), value)


class LiveBlocks:
    """A marker counts from the last reading before it. Values and notes are left to the report.

    Each method that takes something returns the blocks that have ended by then.

    Attributes
    ----------
    now : float
        Seconds on the run's clock, which goes on while the EEG is missing.
    """

    def __init__(self, rules: MarkerRules = AS_IN_A_REPORT) -> None:
        self.now = self._elapsed = 0.0
        self._rules, self._clock = replace(rules, heeds_ends=True), Clock()
        self.tracker = Tracker(self._rules, self._clock.at)

    @property
    def running(self) -> RunBlock | None:
        return self.tracker.running

    def take(self, kind: str, message: Mapping[str, Any]) -> list[RunBlock]:
        """Take any published message, as an output gets it."""
        if kind == "reading":
            has_signal = message["status"] != "no_signal"
            return self.advance(message["elapsed"], message["time"], has_signal=has_signal)
        marker = marker_of(message) if kind == "event" else None
        return self.take_marker(marker) if marker else []

    def advance(self, elapsed: float, time: float, *, has_signal: bool = True) -> list[RunBlock]:
        """Take a reading's `elapsed` and Unix time."""
        self._elapsed = elapsed
        self.now = max(self.now, self._clock.follow(elapsed, time, has_signal=has_signal))
        return self.tracker.advance(elapsed)

    def take_marker(self, marker: Marker) -> list[RunBlock]:
        """Its own onset is not used."""
        if marker.kind == "baseline" or self._rules.skips(marker):
            return []
        ended = self.tracker.take(replace(marker, onset=self._elapsed, shift=0.0))
        self.tracker.notes.clear()
        return ended
