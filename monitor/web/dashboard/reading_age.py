"""How old a reading is when it arrives, though its sender's clock may differ from ours."""

import math
import time

_TRUSTED_AFTER_SECONDS = 3.0
_JITTER_SECONDS = 1.0
_DRIFT = 0.001  # more than two computers' clocks part by


class ReadingAge:
    """The quickest delivery so far gives the clocks' offset. A slower one sat in a queue."""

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
