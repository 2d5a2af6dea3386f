"""The event log of a recorded run, on the clock that the live run kept."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard, get_args

from calibration.blocks.live import marker_of
from calibration.recording import Marker
from calibration.recording.provenance import LOG_NAMES, read_log
from models.automation import AutomationState
from models.clock import Clock, Gap
from models.errors import WorkloadError

Message = dict[str, Any]


class Event(NamedTuple):
    """A logged message, and its second on the run's clock."""

    clock: float
    message: Message

    @property
    def marker(self) -> Marker | None:
        """The marker that it announced, at the `elapsed` of the last reading before it."""
        return marker_of(self.message)


@dataclass(frozen=True)
class RunLog:
    """`clock` goes from the live run's `elapsed` to the run's clock, and `seconds` is its end."""

    events: list[Event]
    clock: Clock
    seconds: float
    readings: list[tuple[float, float]]  # Unix time and `elapsed`; read only if the run had a gap

    @property
    def ran_out(self) -> list[str]:
        """A sentence for each time that a partner's run was too short."""
        return [event["reason"] for _, event in self.events if event.get("kind") == "ran_out"]

    def changes(self, type_: str) -> list[tuple[float, Any]]:
        """The second on the clock and the value of each event of a type."""
        return [(at, event["value"]) for at, event in self.events if event["type"] == type_]


def read_run_log(folder: Path, *, has_gaps: bool = False, gaps: Sequence[Gap] = ()) -> RunLog:
    """Raises WorkloadError for a damaged log. `gaps` serve where no reading was logged."""
    events, last = [], None
    for event in read_log(folder, "event"):
        if not _is_sound(event):
            raise WorkloadError(
                f"{folder / LOG_NAMES['event']} holds a damaged event. Copy the folder again."
            )
        if (event["type"], event["value"]) == ("status", "offline"):
            last = event
            break  # what follows only says that the monitor has stopped
        events.append(event)
    statuses = (e["value"] for e in events if e["type"] == "status" and e["elapsed"])
    # The readings of eight hours take a while to parse, and only tell of gaps and of a kill.
    is_plain = last is not None and not has_gaps and "no_signal" not in statuses
    clock, readings = _followed(() if is_plain else read_log(folder, "reading"))
    clock = clock if readings else Clock(gaps)
    timed = [Event(clock.of_event(e["elapsed"], _time_of(e)), e) for e in events]
    ends = [event.clock for event in timed]
    if last:
        ends.append(clock.of_event(last["elapsed"], _time_of(last)))
    elif readings:
        ends.append(clock.at(readings[-1][1]))
    return RunLog(timed, clock, max(ends, default=0.0), readings)


def _followed(readings: Iterable[Message]) -> tuple[Clock, list[tuple[float, float]]]:
    clock, times = Clock(), []
    for reading in readings:
        elapsed, time = reading.get("elapsed"), _time_of(reading)
        if _is_time(elapsed) and time is not None:
            clock.follow(elapsed, time, has_signal=reading.get("status") != "no_signal")
            times.append((time, elapsed))
    return clock, times


def _time_of(message: Message) -> float | None:
    return time if _is_time(time := message.get("time")) else None


def _is_time(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 <= value < math.inf


def _is_sound(event: Message) -> bool:
    type_, value = event.get("type"), event.get("value", 0)
    if not (isinstance(type_, str) and isinstance(value, str | None)):
        return False
    is_state = type_ not in ("automation", "decided") or value in get_args(AutomationState)
    return is_state and _is_time(event.get("elapsed")) and _is_time(event.get("duration") or 0)
