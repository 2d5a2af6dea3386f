"""Markers over LSL: ours going out, and those of a lab's task software coming in."""

import contextlib
import threading
import time
from collections import deque
from typing import Any

from calibration.recording.labels import clean_label
from monitor import lsl
from monitor.printing import printable
from monitor.sources.base import SourceUnavailable
from monitor.sources.lsl_choice import has_made_up_id

MAX_LABEL_LENGTH = 200

_MAX_UNREAD = 10_000
_PULL_SAMPLES = 1024
_PULL_SECONDS = 0.2
_LOOK_SECONDS = 0.05  # a marker that is sent before we have connected is lost
# A stamp this far before its outlet was made, or after now, is from some other clock.
_CLOCK_ERROR_SECONDS = 5.0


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


class _Connection:
    """An open inlet on one marker outlet."""

    def __init__(self, stream: lsl.FoundStream) -> None:
        pylsl = lsl.library()
        self.stream = stream
        self._inlet = pylsl.StreamInlet(stream.handle, recover=False, as_numpy=True)
        try:
            self._inlet.open_stream(timeout=3.0)  # first, so that no more markers are missed
            self._column = _value_column(self._inlet.info(3.0)) if stream.n_channels > 1 else 0
            self.offset = lsl.clock_offset(self._inlet, timeout=2.0)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            name = printable(stream.name)
            raise SourceUnavailable(f"The marker stream '{name}' does not answer.") from None
        self._held = "0"

    def pull(self, timeout: float) -> list[tuple[str, float]]:
        try:
            samples, times = self._inlet.pull_chunk(timeout, _PULL_SAMPLES, min_samples=1)
        except lsl.library().util.LostError:
            raise SourceUnavailable("The marker stream has closed.") from None
        with contextlib.suppress(lsl.library().util.LostError):  # its last markers still count
            self.offset = lsl.clock_offset(self._inlet)
        markers = []
        for row, at in zip(samples, times, strict=True):
            label = _label(row[self._column])
            if self._is_news(label):
                markers.append((label, float(at) + self.offset))
        return markers

    def _is_news(self, label: str) -> bool:
        """A stream with a sampling rate holds its code like a trigger line, and rests at 0."""
        if not self.stream.sfreq or self.stream.is_text:
            return bool(label)
        before, self._held = self._held, label
        return label not in (before, "0")


class MarkerFollower:
    """Follows the marker stream NAME or NAME@SOURCE_ID on a thread of its own.

    The task software may start later, end, and start again. Any thread may call the methods, and
    only `start` with a timeout waits.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._shown = printable(name)
        self._markers: deque[tuple[str, float]] = deque(maxlen=_MAX_UNREAD)
        self._notes: deque[str] = deque(maxlen=100)
        self._last_note = ""
        self._connection: _Connection | None = None
        self._known: lsl.FoundStream | None = None
        self._strangers: set[str] = set()  # outlets that ran beside ours, and so are other tasks
        self._failed: dict[str, float] = {}  # when; a dead outlet stays listed for a while
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="markers", daemon=True)

    def start(self, timeout: float | None = None) -> None:
        """With a timeout, raise SourceUnavailable unless just one such stream is there by then."""
        if timeout is not None:
            self._connection = _Connection(_find(self.name, timeout))
            self._known = self._connection.stream
        self._thread.start()

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def take(self) -> list[tuple[str, float]]:
        """The label and the time on our LSL clock of each marker since the last call."""
        return [self._markers.popleft() for _ in range(len(self._markers))]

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
            if self._connection is None:
                self._closing.wait(_LOOK_SECONDS)
            else:
                self._pull(self._connection, _PULL_SECONDS)
            namesakes = [each for each in watch.streams() if each.answers_to(self.name)]
            if stream := self._choose(namesakes):
                self._connect(stream)
            elif not (namesakes or self._known) and time.monotonic() - started > lsl.FORGET_SECONDS:
                self._note(
                    f"Waiting for the marker stream '{self._shown}'. If the task runs on another "
                    "computer, add --lsl-scope link."
                )
        self._connection = None

    def _pull(self, connection: _Connection, timeout: float) -> None:
        try:
            markers = connection.pull(timeout)
        except SourceUnavailable:
            self._connection, self._failed[connection.stream.uid] = None, time.monotonic()
            self._note(f"The marker stream '{self._shown}' has closed. Waiting for it to return.")
            return
        now, made_at = lsl.clock(), connection.stream.created_at + connection.offset
        for label, at in markers:
            if not made_at - _CLOCK_ERROR_SECONDS < at < now + _CLOCK_ERROR_SECONDS:
                at = now
                self._note(
                    f"The timestamps of '{self._shown}' are not on the LSL clock, so its markers "
                    "are placed where they arrive. Send them without a timestamp."
                )
            self._markers.append((label, at))

    def _choose(self, namesakes: list[lsl.FoundStream]) -> lsl.FoundStream | None:
        """The outlet to change to, if any."""
        known, long_ago = self._known, time.monotonic() - lsl.FORGET_SECONDS
        self._failed = {uid: at for uid, at in self._failed.items() if at > long_ago}
        fitting = [each for each in namesakes if each.uid not in {*self._failed, *self._strangers}]
        if known is not None:
            fitting = [each for each in fitting if each.host == known.host]
        elif len({_origin(each) for each in fitting}) > 1:
            self._note(_several(self.name, fitting, namesakes))
            return None
        newest = max(fitting, key=lambda each: each.created_at, default=None)
        if newest is None or known is None or not self.connected:
            return newest
        if newest.created_at <= known.created_at:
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
            connection = _Connection(stream)
        except SourceUnavailable as error:
            self._failed[stream.uid] = time.monotonic()
            self._note(str(error))
            return
        if self._connection is not None:
            self._pull(self._connection, 0.0)
        self._connection, self._known = connection, stream
        self._note(f"Following the marker stream '{self._shown}'.")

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
            others = [stream.selector(streams) for stream in streams if not stream.is_ours]
            names = ", ".join(others) or "nothing"
            raise SourceUnavailable(
                printable(f"No LSL marker stream is called '{name}'. Found: {names}. ")
                + "Start the task software first; if it is on another computer, add "
                "--lsl-scope link."
            )


def _several(name: str, matches: list[lsl.FoundStream], among: list[lsl.FoundStream]) -> str:
    names = ", ".join(sorted(stream.selector(among) for stream in matches))
    return printable(f"Several streams are called '{name}'. Choose: {names}.")


def _value_column(info: Any) -> int:
    """EmotivPRO's marker stream has times on either side of the value."""
    labels = [label.casefold() for label in lsl.channel_fields(info, "label")]
    return labels.index("markervalue") if "markervalue" in labels else 0


def _label(value: Any) -> str:
    if isinstance(value, bytes):
        return clean_label(value)[:MAX_LABEL_LENGTH]
    return str(int(value)) if float(value).is_integer() else str(value)
