"""An operator's latest blocks, from the markers that their monitor publishes."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from calibration.blocks.block import RunBlock
from calibration.blocks.live import marker_of
from calibration.blocks.tracker import Tracker
from monitor.messages import Message

_MOST_BLOCKS = 100
_BOUNDING_KINDS = ("marker", "condition", "end", "abort")


class Conditions:
    """The tracker is given Unix times for onsets, so its blocks are on the timeline's clock."""

    def __init__(self) -> None:
        self._tracker = Tracker()
        self._ended: deque[dict[str, Any]] = deque(maxlen=_MOST_BLOCKS)
        self._now = 0.0

    def take(self, event: Message) -> None:
        marker = marker_of(event)
        if marker and marker.kind in _BOUNDING_KINDS:
            self._now = max(self._now, event["time"])
            self._keep(self._tracker.take(replace(marker, onset=event["time"])))
            self._tracker.notes.clear()

    def advance(self, time: float) -> None:
        self._now = time
        self._keep(self._tracker.advance(time))

    def stop(self) -> None:
        """The run has ended, or another person's has begun."""
        self._keep(self._tracker.stop(self._now))
        self._tracker = Tracker()

    def shown(self) -> list[dict[str, Any]]:
        """The blocks that have ended, and then the running one, whose `end` is None."""
        running = self._tracker.running
        if running is None or not running.condition:
            return list(self._ended)
        return [*self._ended, {"name": running.condition, "start": running.start, "end": None}]

    def _keep(self, blocks: Iterable[RunBlock]) -> None:
        self._ended += (
            {"name": block.condition, "start": block.start, "end": block.end}
            | ({"remark": block.cut} if block.ending in ("abort", "task_lost") else {})
            for block in blocks
            if block.condition
        )
