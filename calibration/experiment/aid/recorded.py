"""The states and the kinds of aid in the log of a recorded run."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeGuard, get_args

from calibration.experiment.aid.blocks import bounds_a_block, condition_of
from calibration.recording import Marker
from calibration.recording.markers import MARKER_KINDS, kind_of_text
from calibration.recording.provenance import LOG_NAMES, read_log, read_provenance
from models.aid import StateSeries
from models.automation import AutomationState
from models.errors import WorkloadError

_Event = dict[str, Any]


@dataclass(frozen=True)
class RecordedAid:
    """Times are the live run's `elapsed`.

    Attributes
    ----------
    given : StateSeries
        The states that the task was given, overrides included.
    decided : StateSeries or None
        The policy's own decisions. None in a recording of format 2.
    kinds : list of (float, str)
        Each kind of aid, and the second from which it held.
    blocks : tuple of (str, float, float)
        The condition, start and end of each block that was not broken off.
    notes : list of str
        A sentence for each time that a partner's run was too short.
    """

    given: StateSeries
    decided: StateSeries | None
    kinds: list[tuple[float, str]]
    blocks: tuple[tuple[str, float, float], ...]
    notes: list[str]


def recorded_aid(folder: Path) -> RecordedAid | None:
    """What a folder that `--record` wrote tells of its aid. None for one of format 1."""
    origin = read_provenance(folder)
    if origin.version is None:
        return None
    events: defaultdict[str, list[_Event]] = defaultdict(list)
    seconds = 0.0
    for event in read_log(folder, "event"):
        if not _is_sound(event):
            raise WorkloadError(
                f"{folder / LOG_NAMES['event']} holds a damaged event. Copy the folder again."
            )
        seconds = event["elapsed"]
        if (event["type"], event["value"]) == ("status", "offline"):
            break  # what follows only says that the monitor has stopped
        events[event["type"]].append(event)
    else:  # the run was killed
        times = (reading.get("elapsed") for reading in read_log(folder, "reading"))
        seconds = max([seconds, *(time for time in times if _is_time(time))])

    def timed(type_: str) -> list[tuple[float, Any]]:
        return [(event["elapsed"], event["value"]) for event in events[type_]]

    return RecordedAid(
        given=StateSeries.of(timed("automation"), seconds),
        decided=None if origin.closed is None else StateSeries.of(timed("decided"), seconds),
        kinds=list(dict([(0.0, "adaptive"), *timed("aid")]).items()),
        blocks=_blocks(events["marker"], seconds),
        notes=[event["reason"] for event in events["aid"] if event.get("kind") == "ran_out"],
    )


def _is_time(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 <= value < math.inf


def _is_sound(event: _Event) -> bool:
    type_, value = event.get("type"), event.get("value", 0)
    if not (isinstance(type_, str) and isinstance(value, str | None)):
        return False
    is_state = type_ not in ("automation", "decided") or value in get_args(AutomationState)
    return is_state and _is_time(event.get("elapsed")) and _is_time(event.get("duration") or 0)


def _blocks(events: list[_Event], seconds: float) -> tuple[tuple[str, float, float], ...]:
    blocks: list[tuple[str, float, float]] = []
    for event in events:
        label, duration = event["value"] or "", event.get("duration") or 0.0
        kind = event.get("kind")
        if kind not in MARKER_KINDS:  # format 2 has no kinds
            kind = kind_of_text(label, duration)
        marker = Marker(event["elapsed"], duration, label, str(kind))
        if not bounds_a_block(marker):
            continue
        condition = condition_of(marker)
        if blocks and blocks[-1][2] > marker.onset:
            if blocks[-1][0] == condition and not duration:
                continue
            running, start, _ = blocks.pop()
            if marker.kind != "abort" and start < marker.onset:
                blocks.append((running, start, marker.onset))
        if condition is not None:
            blocks.append((condition, marker.onset, marker.onset + (duration or math.inf)))
    return tuple((condition, start, min(end, seconds)) for condition, start, end in blocks)
