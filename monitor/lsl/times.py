"""The LSL clock, and conversions from and to other clocks."""

import time
from typing import Any

from models.arrays import Floats
from monitor.lsl.loading import library

_CLOCK_STEP_SECONDS = 0.005


def clock() -> float:
    return float(library().local_clock())


def to_unix(lsl_time: float) -> float:
    return lsl_time + (time.time() - clock())


def unix_offset() -> float:
    """Unix time less LSL time. The least of three, in case a thread switch parts the readings."""
    return min(-clock() + time.time() for _ in range(3))


class UnixTimes:
    """Puts a device's Unix times on the LSL clock, also after the system's time has been set."""

    def __init__(self) -> None:
        self._offset = unix_offset()

    def to_lsl(self, times: Floats) -> Floats:
        # Small changes are left to add up, so that regular stamps stay regular.
        if abs((offset := unix_offset()) - self._offset) > _CLOCK_STEP_SECONDS:
            self._offset = offset
        return times - self._offset


def clock_offset(inlet: Any, timeout: float = 0.0) -> float:
    """What to add to an inlet's timestamps to put them on our clock; 0 until that is known."""
    try:
        offset = float(inlet.time_correction(timeout))
    except library().util.TimeoutError:
        return 0.0
    # Programs on one machine share the clock, and then the estimate is only its own error.
    return offset if abs(offset) > 0.005 else 0.0
