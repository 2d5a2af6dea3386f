"""The states that a run gave, and why each `unknown` was."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from calibration.review.logs import StoredEvent, StoredReading, time_of
from models.aid.allocator import BLIND_REASON
from models.automation import CHANCE_REASON, Policy
from models.reading import WARNINGS

# An event and the reading that led to it are stamped apart, by far less than this.
SAME_MOMENT_SECONDS = 0.1
_WITHOUT_LEVEL = {
    "baseline": "The rest baseline was being taken.",
    "poor_signal": "The signal was poor.",
    "no_signal": "There was no signal.",
    "no_model": "There was no model.",
}
_NO_READING = "There was no reading."
_SETTLING = "There was a level, but it had not yet lasted long enough for a decision."


@dataclass(frozen=True)
class Stretch:
    """A state from `start` to `end`, in Unix seconds. `cut`: no event tells that it ended."""

    start: float
    end: float
    state: str
    reason: str | None
    override: bool = False
    cut: bool = False


def is_override(kind: str | None, reason: str | None) -> bool:
    """Whether a person caused an `automation` event. Up to 0.3.0 only its reason tells."""
    return kind == "override" or (reason or "").startswith("A person set ")


def after_their_readings(
    events: Sequence[StoredEvent], readings: Sequence[StoredReading]
) -> list[StoredEvent]:
    """The events by time, with no change of state before the one that it followed.

    The samples of a replay or a simulation that runs fast are ahead of the clock.
    """
    with_signal = [reading for reading in readings if reading.status != "no_signal"]
    placed, latest = [], 0.0
    for event in events:
        if event.type in ("automation", "why", "decided", "status"):
            n_before = bisect_right(with_signal, event.elapsed or 0, key=lambda one: one.elapsed)
            if n_before and with_signal[n_before - 1].time > event.time + SAME_MOMENT_SECONDS:
                latest = max(latest, with_signal[n_before - 1].time)
            latest = max(latest, event.time)
            placed.append(replace(event, time=latest))
        else:
            placed.append(event)
    return sorted(placed, key=time_of)


class States:
    """`is_barred` tells whether the policy refused the run's model. It is seldom called."""

    def __init__(
        self,
        readings: Sequence[StoredReading],
        events: Sequence[StoredEvent],
        policy: Policy | None,
        is_barred: Callable[[], bool],
    ) -> None:
        self._readings, self._is_barred = readings, is_barred
        self._policy = policy or Policy()
        self._changes = [event for event in events if event.type in ("automation", "why")]
        self._aids = [event for event in events if event.type == "aid"]
        self._decisions = [event for event in events if event.type == "decided"]
        # In an experiment the given state hides its reason, and the policy's own does not.
        self._reasons = [
            event
            for event in events
            if event.type in ("automation", "why", "decided")
            and event.value == "unknown"
            and event.reason not in (None, BLIND_REASON)
        ]

    def between(self, start: float, end: float) -> list[Stretch]:
        """Stretches that cover the whole run. An `unknown` one ends where its cause changes."""
        first, last = (StoredEvent(time, "automation", "unknown") for time in (start, end))
        stretches: list[Stretch] = []
        for change, following in pairwise([first, *self._changes, last]):
            state, is_held = change.value or "unknown", is_override(change.kind, change.reason)
            given = Stretch(change.time, following.time, state, change.reason, is_held)
            if state != "unknown":
                reason = self._behind(given) if given.reason == BLIND_REASON else given.reason
                stretches.append(replace(given, reason=reason, cut=following is last))
            elif given.end > given.start:
                stretches += self._by_cause(given)
        return stretches

    def _aid_at(self, time: float) -> str | None:
        latest = _latest(self._aids, time)
        return latest.value if latest else None

    def _behind(self, given: Stretch) -> str | None:
        """The reason that an experiment hid from the participant."""
        if (aid := self._aid_at(given.start)) not in (None, "adaptive"):
            return f"The aid was set to {aid}."
        latest = _latest(self._decisions, given.start)
        return latest.reason if latest and latest.value == given.state else given.reason

    def _by_cause(self, unknown: Stretch) -> Iterator[Stretch]:
        first, stop = (
            bisect_left(self._readings, time - SAME_MOMENT_SECONDS, key=time_of)
            for time in (unknown.start, unknown.end)
        )
        runs = [list(run) for _, run in groupby(self._readings[first:stop], _cause)]
        starts = [run[0].time for run in runs]
        if starts and starts[0] < unknown.start + SAME_MOMENT_SECONDS:
            starts[0] = unknown.start
        else:
            until = starts[0] if starts else unknown.end
            said = self._said(unknown.start, max(until, unknown.start + 2 * SAME_MOMENT_SECONDS))
            yield replace(unknown, end=until, reason=said or _NO_READING)
        for run, (start, end) in zip(runs, pairwise([*starts, unknown.end]), strict=True):
            yield Stretch(start, end, "unknown", self._why(run, start, end))

    def _said(self, start: float, end: float) -> str | None:
        """The first reason that was published in this time."""
        first = bisect_left(self._reasons, start - SAME_MOMENT_SECONDS, key=time_of)
        found = self._reasons[first : first + 1]
        return found[0].reason if found and found[0].time < end - SAME_MOMENT_SECONDS else None

    def _why(self, run: Sequence[StoredReading], start: float, end: float) -> str:
        status, reason = run[0].status, run[0].reason
        if status != "ok":
            detail = reason if status in ("poor_signal", "no_signal") else None
            return " ".join(filter(None, (_WITHOUT_LEVEL.get(status, status), detail)))
        if (aid := self._aid_at(start)) in ("yoked", "random"):
            return f"The aid was {aid}, and the partner's state was unknown."
        return self._said(start, end) or self._inferred(run, end - start)

    def _inferred(self, run: Sequence[StoredReading], seconds: float) -> str:
        """Up to 0.3.0, a new reason for a state that stayed `unknown` was not stored."""
        policy = self._policy
        if self._is_barred():
            return CHANCE_REASON
        has_settled = seconds > 2 * policy.dwell_seconds + 1
        if has_settled and not policy.allow_unfamiliar and "unfamiliar" in run[0].warnings:
            return WARNINGS["unfamiliar"]
        if seconds <= 2 * policy.dwell_seconds + policy.cooldown_seconds:
            return _SETTLING
        return "There was a level, and the recording does not tell why no state followed."


def _latest(events: Sequence[StoredEvent], time: float) -> StoredEvent | None:
    n_before = bisect_right(events, time + SAME_MOMENT_SECONDS, key=time_of)
    return events[n_before - 1] if n_before else None


def _cause(reading: StoredReading) -> tuple[str, str | None]:
    """A poor signal's reason moves with each window, and that for no signal does not."""
    return reading.status, reading.reason if reading.status == "no_signal" else None


def episodes(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Each unbroken time of `assist`, with the reason that began it."""
    found = []
    for state, group in groupby(stretches, lambda stretch: stretch.state):
        if state == "assist":
            parts = list(group)
            was_held = any(part.override for part in parts)
            found.append(replace(parts[0], end=parts[-1].end, override=was_held, cut=parts[-1].cut))
    return found
