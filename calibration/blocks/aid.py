"""The aid that a person was given, beside what the policy alone decided."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Self, TypeVar, get_args

from calibration.blocks.block import RunBlock
from calibration.blocks.log import Event, RunLog
from calibration.blocks.own_markers import AID, DECIDED, GIVEN, PARTNER, changes_in
from calibration.blocks.tracker import AS_IN_A_REPORT
from calibration.recording import Marker
from models.aid import StateSeries
from models.automation import AutomationState
from models.clock import Clock

_ROUNDING = 1e-6
_OF_THE_AID = ("marker", "automation", "decided", "aid")  # types of event
_PROMPT_SECONDS = 0.4  # what a marker causes is logged before the next reading
_STATES: dict[str, AutomationState] = {name: name for name in get_args(AutomationState)}
# The multitask's page says who steers. Through the warning of a hand-back, the automation does.
_STEERING: dict[str, AutomationState] = {
    "tracking/manual": "normal", "tracking/automation": "assist", "tracking/warning": "assist"
}  # fmt: skip
_PARTNER_IN_REASON = re.compile(r"Its partner is (.*), which lasts", re.DOTALL)
_PARTNERS_BLOCK = re.compile(r"""(block \d+ of (?:'.*?'|".*?")) in (.*)""", re.DOTALL)

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Assistance:
    """Of a run or a block, in seconds on the clock. What is not known is None or empty.

    `kinds` and `partners` have each value with the second from which it held.
    """

    given: StateSeries | None = None
    decided: StateSeries | None = None
    kinds: Sequence[tuple[float, str]] = ()
    partners: Sequence[tuple[float, str]] = ()

    @classmethod
    def from_markers(cls, markers: Sequence[Marker], clock: Clock, seconds: float) -> Self:
        given, decided = (
            StateSeries.of(states, seconds) if states else None
            for prefix in (GIVEN, DECIDED)
            for changes in [changes_in(markers, prefix, clock)]
            for states in [[(at, _STATES[name]) for at, name in changes if name in _STATES]]
        )
        kinds, partners = (changes_in(markers, prefix, clock) for prefix in (AID, PARTNER))
        return cls(given, decided, kinds, partners)

    def kind_at(self, seconds: float) -> str | None:
        return _at(self.kinds, seconds)

    @property
    def partner(self) -> tuple[str | None, str | None]:
        """The run that yoked or random aid first copied, and the block of it, if it was one."""
        source = next((source for _, source in self.partners if source), None)
        found = _PARTNERS_BLOCK.fullmatch(source or "")
        return (found[2], found[1]) if found else (source, None)

    def between(self, start: float, end: float) -> Self:
        """The part in a block, with time counted from its start."""
        given, decided = (s and s.between(start, end) for s in (self.given, self.decided))
        kinds, partners = (_between(each, start, end) for each in (self.kinds, self.partners))
        return type(self)(given, decided, kinds, partners)


def _at(changes: Sequence[tuple[float, str]], seconds: float) -> str | None:
    passed = bisect_right(changes, seconds + _ROUNDING, key=itemgetter(0))
    return changes[passed - 1][1] if passed else None


def _between(
    changes: Sequence[tuple[float, str]], start: float, end: float
) -> list[tuple[float, str]]:
    first = [(0.0, value)] if (value := _at(changes, start)) else []
    inside = (change for change in changes if start + _ROUNDING < change[0] < end - _ROUNDING)
    return first + [(at - start, value) for at, value in inside]


def logged_assistance(
    log: RunLog, markers: Sequence[Marker], clock: Clock, seconds: float, *, has_decided: bool
) -> Assistance:
    """What the monitor gave. `seconds` is the run's end on the clock."""
    at_markers = replace(log, events=_at_their_markers(log, markers, clock))
    partners = [
        (at, found[1] if (found := _PARTNER_IN_REASON.search(str(event.get("reason")))) else "")
        for at, event in at_markers.events
        if event["type"] == "aid" and event.get("kind") != "ran_out"
    ]
    return Assistance(
        StateSeries.of(at_markers.changes("automation"), seconds),
        StateSeries.of(at_markers.changes("decided"), seconds) if has_decided else None,
        _last_at_each_time([(0.0, "adaptive"), *at_markers.changes("aid")]),
        _last_at_each_time(partners) if any(source for _, source in partners) else (),
    )


def _last_at_each_time(changes: Iterable[tuple[float, _Value]]) -> list[tuple[float, _Value]]:
    return list(dict(changes).items())


def _at_their_markers(log: RunLog, markers: Sequence[Marker], clock: Clock) -> list[Event]:
    """The log stamps a block's aid with the last reading's time, but it began at the marker."""
    edges = [
        (clock.at(marker.onset) + marker.shift, marker.label)
        for marker in markers
        if marker.kind != "baseline" and not AS_IN_A_REPORT.skips(marker)
    ]
    events = [event for event in log.events if event.message["type"] in _OF_THE_AID]
    moves: dict[int, tuple[float, float]] = {}  # by the event's place: from, and to
    cause = None  # the place of a marker that nothing but its effects has followed
    for place, (at, event) in enumerate(events):
        if cause is not None and at > events[cause].clock + _PROMPT_SECONDS:
            cause = None
        if event["type"] == "marker":
            cause = place
        elif event["type"] == "aid" and at and event.get("kind") != "ran_out":
            label = None if cause is None else events[cause].message["value"]
            named = [time for time, own in edges if own == label]
            near = (time for time, _ in edges if abs(time - at) < 1)
            if (to := _nearest(named or near, at)) is not None:
                first = cause + 1 if named and cause is not None else place
                moves |= dict.fromkeys(range(first, place + 1), (at, to))

    def moved(place: int, at: float) -> float:
        passed = (move for move in moves.values() if min(move) <= at <= max(move))
        return (moves.get(place) or next(passed, (at, at)))[1]

    timed = (Event(moved(place, at), event) for place, (at, event) in enumerate(events))
    return sorted(timed, key=itemgetter(0))


def _nearest(times: Iterable[float], at: float) -> float | None:
    return min(times, key=lambda time: abs(time - at), default=None)


def as_the_page_gave(
    given: StateSeries, blocks: Sequence[RunBlock], markers: Sequence[Marker], clock: Clock
) -> StateSeries:
    """Within the multitask's blocks, `assist` is when its page had the automation steer."""
    said = [
        (clock.at(marker.onset) + marker.shift, _STEERING[marker.label])
        for marker in markers
        if marker.kind == "trial" and marker.label in _STEERING
    ]
    changes: list[tuple[float, AutomationState]] = []
    for block in blocks:
        own = [(at, state) for at, state in said if block.began <= at < block.ended]
        changes += [(block.began, "normal"), *own, (block.ended, "unknown")]
    page = StateSeries.of(changes, given.seconds)

    def state_at(time: float) -> AutomationState:
        steering, state = page.at(time), given.at(time)
        return steering if "assist" in (steering, state) and steering != "unknown" else state

    times = sorted(at for at, _ in (*page.changes, *given.changes))
    return StateSeries.of([(time, state_at(time)) for time in times], given.seconds)
