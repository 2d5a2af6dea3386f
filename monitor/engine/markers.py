"""Markers and notes from the task, from commands and from a replayed file, each with its kind."""

import math
from collections import deque
from dataclasses import replace

from calibration.blocks.rules import MarkerRules
from calibration.blocks.tracker import AS_IN_A_REPORT
from calibration.recording import Marker
from calibration.recording.markers import (
    MARKING_COMMANDS,
    STREAM_LOST_MARKER,
    command_markers,
    is_command,
    kind_of_text,
)
from models.errors import WorkloadError
from monitor.engine.announcer import Announcer
from monitor.engine.commands import check_label, is_reserved
from monitor.faults import Faults
from monitor.messages import Message, parse, shorten
from monitor.outputs.recorder import Recorder
from monitor.sources.base import Chunk
from monitor.sources.lsl_markers import MarkerFollower, StreamGone, TaskMarker

_FROM_TASK = "The task sent this marker."


class TaskEvents:
    """Records and publishes each marker. Here a marker's `onset` is a time on the LSL clock."""

    def __init__(
        self,
        announcer: Announcer,
        faults: Faults,
        recorder: Recorder | None,
        follower: MarkerFollower | None,
        trial_markers: tuple[str, ...] = (),
    ) -> None:
        self._trials = MarkerRules(ignored=trial_markers)
        self._announcer, self._faults = announcer, faults
        self._recorder, self._follower = recorder, follower
        self._from_source: deque[Marker] = deque()
        self._task_holds_condition = False  # the marker stream began the running condition

    def mark(self, marker: Marker, reason: str, recorded_at: float | None = None) -> None:
        if marker.kind in ("marker", "condition", "end", "abort") and not marker.duration:
            is_start = not AS_IN_A_REPORT.takes_as_end(marker)
            self._task_holds_condition = is_start and reason == _FROM_TASK
        if self._recorder:
            at = marker.onset if recorded_at is None else recorded_at
            self._recorder.mark(marker.label, at, marker.duration, marker.kind, marker.value)
        self._announcer.marker(marker, reason)

    def obey(self, command: Message, lsl_time: float, recorded_at: float) -> None:
        """Carry out one of `MARKING_COMMANDS`."""
        for marker in command_markers(command, lsl_time):
            self.mark(marker, "A marker was set.", recorded_at)

    def expect(self, chunk: Chunk) -> None:
        """Hold a chunk's markers, so that each acts on the aid between the right two readings."""
        for lsl_time, label, duration, *details in chunk.markers:
            marker = Marker(lsl_time, duration, label, *details)
            if marker.kind == "marker" and self._trials.ignores(label):
                marker = replace(marker, kind="trial")
            if not is_reserved(label):
                self._from_source.append(marker)

    def take_from_source(self, until: float = math.inf) -> None:
        while self._from_source and self._from_source[0].onset <= until:
            self.mark(self._from_source.popleft(), "The source has this marker.")

    def take_from_task(self) -> None:
        if self._follower is None:
            return
        for event in self._follower.take_events():
            if isinstance(event, TaskMarker):
                self._take_text(event.label, event.time)
            elif isinstance(event, StreamGone) and self._task_holds_condition:
                self._end_condition(self._follower.name, event.time)
        problem = self._follower.problem
        for note in self._follower.take_notes():
            if note != problem:
                self._faults.notice(note, "markers")
        if problem:
            self._faults.report("markers", problem)
        else:
            self._faults.clear("markers", "The marker stream is there.")

    def _take_text(self, text: str, lsl_time: float) -> None:
        if not is_command(text):
            label = f"task:{text}" if is_reserved(text) else text
            kind = "trial" if self._trials.ignores(label) else kind_of_text(label)
            self.mark(Marker(lsl_time, 0.0, label, kind), _FROM_TASK)
            return
        try:
            command = parse("command", text.encode())
            check_label(command)
            if command["command"] not in MARKING_COMMANDS:
                raise WorkloadError(f"A marker cannot give the command {command['command']}.")
        except WorkloadError as error:
            refused = Marker(
                lsl_time, 0.0, f"Refused the marker {shorten(text, 200)}. {error}", "fault"
            )
            self.mark(refused, _FROM_TASK)
        else:
            for marker in command_markers(command, lsl_time):
                self.mark(marker, _FROM_TASK)

    def _end_condition(self, stream: str, lsl_time: float) -> None:
        text = f"The marker stream '{stream}' went away, which ends its last condition here."
        self.mark(Marker(lsl_time, 0.0, text, "fault"), text)
        self.mark(Marker(lsl_time, 0.0, STREAM_LOST_MARKER, "end"), text)
