"""Markers over LSL: ours going out, and those of a lab's task software coming in."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Any

from models.wording import first_few
from monitor import lsl
from monitor.printing import printable
from monitor.sources.base import SourceUnavailable
from monitor.sources.lsl_choice import GIVE_UP_SECONDS, has_made_up_id
from monitor.sources.marker_inlet import MarkerInlet

_MAX_UNREAD = 10_000
_PULL_SECONDS = 0.2
_LOOK_SECONDS = 0.05  # a marker that is sent before we have connected is lost
# A stamp this far before its outlet was made, or after now, is from some other clock.
_CLOCK_ERROR_SECONDS = 5.0


@dataclass(frozen=True)
class TaskMarker:
    label: str
    time: float  # on our LSL clock


@dataclass(frozen=True)
class StreamGone:
    """The outlet closed, was replaced by a restarted one, or no longer answers."""

    time: float  # its last sign of life


@dataclass(frozen=True)
class StreamBack:
    """An outlet is followed again."""

    time: float


MarkerEvent = TaskMarker | StreamGone | StreamBack


class MarkerOutlet:
    def __init__(self, name: str, source_id: str | None = None) -> None:
        pylsl = lsl.library()
        info = pylsl.StreamInfo(name, "Markers", 1, 0.0, pylsl.cf_string, source_id or name)
        self._outlet: Any = pylsl.StreamOutlet(info)

    def push(self, label: str, lsl_time: float | None = None) -> None:
        if (outlet := self._outlet) is not None:
            outlet.push_sample([label], lsl.clock() if lsl_time is None else lsl_time)

    def close(self) -> None:
        self._outlet = None


class MarkerFollower:
    """Follows the marker stream NAME or NAME@SOURCE_ID on a thread of its own.

    The task software may start later, end, and start again. Any thread may call the methods, and
    only `start` with a timeout waits.

    Attributes
    ----------
    problem : str or None
        Why no stream is followed, and the mend. None while one is, and in the first seconds.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.problem: str | None = None
        self._shown = printable(name)
        self._events: deque[MarkerEvent] = deque(maxlen=_MAX_UNREAD)
        self._notes: deque[str] = deque(maxlen=100)
        self._last_note = ""
        self._inlet: MarkerInlet | None = None
        self._alive_at = 0.0  # when its outlet last sent a marker or answered a search
        self._known: lsl.FoundStream | None = None
        self._strangers: set[str] = set()  # outlets that ran beside ours, and so are other tasks
        self._failed: dict[str, float] = {}  # when; a dead outlet stays listed for a while
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="markers", daemon=True)

    def start(self, timeout: float | None = None) -> None:
        """With a timeout, raise SourceUnavailable unless just one such stream is there by then."""
        if timeout is not None:
            self._follow(MarkerInlet(_find(self.name, timeout)))
        self._thread.start()

    @property
    def connected(self) -> bool:
        return self._inlet is not None

    def take_events(self) -> list[MarkerEvent]:
        """The markers, and the stream's going and coming, in order, since the last call."""
        return [self._events.popleft() for _ in range(len(self._events))]

    def take(self) -> list[tuple[str, float]]:
        """Like `take_events`, but only the label and the time of each marker."""
        return [(e.label, e.time) for e in self.take_events() if isinstance(e, TaskMarker)]

    def take_notes(self) -> list[str]:
        """Messages for the user about the stream, since the last call."""
        return [self._notes.popleft() for _ in range(len(self._notes))]

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(2.0)

    def _run(self) -> None:
        watch, started = lsl.StreamWatch(), time.monotonic()
        while not self._closing.is_set():
            if self._inlet is None:
                self._closing.wait(_LOOK_SECONDS)
            else:
                self._pull(self._inlet, _PULL_SECONDS)
            streams = watch.streams()
            namesakes = [each for each in streams if each.answers_to(self.name)]
            self._check_on_outlet(namesakes)
            if stream := self._choose(namesakes):
                self._connect(stream)
            elif not (namesakes or self._known) and time.monotonic() - started > lsl.FORGET_SECONDS:
                self._report(_not_found(self.name, streams))
        self._inlet = None

    def _pull(self, inlet: MarkerInlet, timeout: float) -> None:
        note = inlet.note
        try:
            markers = inlet.pull(timeout)
        except SourceUnavailable:
            self._drop(inlet, "has closed", lsl.clock())
            return
        if inlet.note and inlet.note != note:
            self._note(inlet.note)
        now, made_at = lsl.clock(), inlet.stream.created_at + inlet.offset
        for label, at in markers:
            if not made_at - _CLOCK_ERROR_SECONDS < at < now + _CLOCK_ERROR_SECONDS:
                at = now
                self._note(
                    f"The timestamps of '{self._shown}' are not on the LSL clock, so its markers "
                    "are placed where they arrive. Send them without a timestamp."
                )
            self._events.append(TaskMarker(label, at))
            self._alive_at = max(self._alive_at, at, now)

    def _check_on_outlet(self, namesakes: list[lsl.FoundStream]) -> None:
        """The connection to a computer that has crashed stays open, so only a search tells."""
        if self._inlet is None:
            return
        ours, now = self._inlet.stream, lsl.clock()
        if ours.uid in {each.uid for each in namesakes}:
            self._alive_at = max(self._alive_at, now - lsl.FORGET_SECONDS)
            return
        has_successor = any(_origin(each) == _origin(ours) for each in namesakes)
        if now - self._alive_at > (lsl.FORGET_SECONDS if has_successor else GIVE_UP_SECONDS):
            self._drop(self._inlet, "no longer answers", self._alive_at)

    def _drop(self, inlet: MarkerInlet, why: str, at: float) -> None:
        self._inlet, self._failed[inlet.stream.uid] = None, time.monotonic()
        self._events.append(StreamGone(at))
        self._report(f"The marker stream '{self._shown}' {why}. Waiting for it to return.")

    def _choose(self, namesakes: list[lsl.FoundStream]) -> lsl.FoundStream | None:
        """The outlet to change to, if any."""
        known, long_ago = self._known, time.monotonic() - lsl.FORGET_SECONDS
        self._failed = {uid: at for uid, at in self._failed.items() if at > long_ago}
        fitting = [each for each in namesakes if each.uid not in {*self._failed, *self._strangers}]
        if known is not None:
            fitting = [each for each in fitting if each.host == known.host]
        elif len({_origin(each) for each in fitting}) > 1:
            self._report(_several(self.name, fitting, namesakes))
            return None
        newest = max(fitting, key=lambda each: each.created_at, default=None)
        if newest is None or known is None or not self.connected:
            return newest
        if newest.created_at <= known.created_at:  # both are listed, so they share a clock
            return None
        if _origin(newest) == _origin(known):  # restarted, while its earlier outlet lingers
            return newest
        self._strangers.add(newest.uid)
        self._note(
            f"A second marker stream is called '{self._shown}', and is not followed. "
            "Give each task's stream a name of its own."
        )
        return None

    def _connect(self, stream: lsl.FoundStream) -> None:
        try:
            inlet = MarkerInlet(stream)
        except SourceUnavailable as error:
            self._failed[stream.uid] = time.monotonic()
            (self._note if self.connected else self._report)(str(error))
            return
        if self._inlet is not None:
            self._pull(self._inlet, 0.0)
        if self._inlet is not None:
            self._events.append(StreamGone(max(self._alive_at, stream.created_at + inlet.offset)))
        if self._known is not None:
            self._events.append(StreamBack(lsl.clock()))
        self._follow(inlet)
        self._note(f"Following the marker stream '{self._shown}'.")

    def _follow(self, inlet: MarkerInlet) -> None:
        self._inlet, self._known = inlet, inlet.stream
        self._alive_at, self.problem = lsl.clock(), None
        if inlet.note:
            self._note(inlet.note)

    def _report(self, problem: str) -> None:
        self.problem = problem
        self._note(problem)

    def _note(self, text: str) -> None:
        if text != self._last_note:
            self._last_note = text
            self._notes.append(text)


def _origin(stream: lsl.FoundStream) -> tuple[str, str]:
    """What stays the same when a program is started again."""
    return stream.host, "" if has_made_up_id(stream) else stream.source_id


def _find(name: str, timeout: float) -> lsl.FoundStream:
    deadline = time.monotonic() + timeout
    while True:
        streams = lsl.find_streams()
        matches = [stream for stream in streams if stream.answers_to(name)]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise SourceUnavailable(_several(name, matches, streams))
        if time.monotonic() >= deadline:
            raise SourceUnavailable(_not_found(name, streams))


def _not_found(name: str, streams: list[lsl.FoundStream]) -> str:
    names = first_few(sorted(each.selector(streams) for each in streams if not each.is_ours))
    return printable(
        f"No LSL marker stream is called '{name}'. Found: {names or 'nothing'}. Check the name and "
        "start the task software; if it is on another computer, add --lsl-scope link."
    )


def _several(name: str, matches: list[lsl.FoundStream], among: list[lsl.FoundStream]) -> str:
    names = ", ".join(sorted(stream.selector(among) for stream in matches))
    return printable(f"Several streams are called '{name}'. Choose: {names}.")
