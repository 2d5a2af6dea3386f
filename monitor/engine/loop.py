"""The service's main loop: stream events, markers and commands in, readings out."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from calibration.recording import BASELINE_MARKER
from calibration.recording.markers import LATE_MARKER, MARKING_COMMANDS
from models.errors import WorkloadError
from models.model import Model
from models.reading import Reading
from monitor import lsl
from monitor.acquisition import (
    Acquisition,
    Connected,
    Ended,
    Gap,
    Lost,
    Notice,
    StreamEvent,
    WrongRate,
)
from monitor.engine.analysis import Analysis
from monitor.engine.announcer import Announcer
from monitor.engine.baseline import BaselineSchedule, cut_at_baselines
from monitor.engine.commands import Commands
from monitor.engine.markers import TaskEvents
from monitor.engine.people import Person
from monitor.faults import Faults, describe
from monitor.messages import Message
from monitor.outputs.recorder import Recorder
from monitor.sources.base import Chunk, StreamInfo
from monitor.sources.lsl_markers import MarkerFollower

logger = logging.getLogger(__name__)

NO_SIGNAL_EVERY_SECONDS = 0.5
# Acquisition reports a silent stream sooner. This is for when it cannot, being stuck in a driver.
SILENCE_SECONDS = 1.5

# Samples wake the loop at once. This only bounds how long a command or a stop request waits.
_LONGEST_WAIT_SECONDS = 0.25
_BACKLOG_SECONDS = 5.0  # the longest that a stop waits for EEG that has come already
_FILLING = "Waiting for a full window of signal."
_LATE = "The EEG is arriving late, so it says nothing about the present."


class Shift(NamedTuple):
    """What belongs to one person's turn at the desk."""

    model: Model | None
    announcer: Announcer
    recorder: Recorder | None


class Engine:
    """Analyses each chunk and records it. A chunk is recorded even if its analysis fails."""

    def __init__(
        self,
        model: Model | None,
        info: StreamInfo,
        announcer: Announcer,
        faults: Faults,
        *,
        baseline_seconds: float | None,
        commands: Commands,
        recorder: Recorder | None = None,
        markers: MarkerFollower | None = None,
        trial_markers: tuple[str, ...] = (),
        heartbeat: Callable[[], None] = lambda: None,
        next_shift: Callable[[Person, StreamInfo], Shift] | None = None,
    ) -> None:
        """Raises WorkloadError if the model cannot read the stream, unless it is to be recorded."""
        self._info = commands.stream = info
        self._faults, self._commands, self._heartbeat = faults, commands, heartbeat
        self._baseline_seconds, self._next_shift = baseline_seconds, next_shift
        self._markers, self._trial_markers = markers, trial_markers
        self._sampled_at = self._heard_at = self._published_at = lsl.clock()
        self._missing: str | None = None  # why there are no readings from the signal
        self.refusal: str | None = None  # why the model cannot read the present stream
        self.ever_accepted = False
        self._begin(Shift(model, announcer, recorder))
        if self.refusal and not recorder:
            raise WorkloadError(self.refusal)

    def _begin(self, shift: Shift) -> None:
        self._model, self._announcer, self._recorder = model, announcer, recorder = shift
        self._events = TaskEvents(
            announcer, self._faults, recorder, self._markers, self._trial_markers
        )
        self._analysis = Analysis(model)
        self._baseline = BaselineSchedule(model, self._baseline_seconds)
        self._recorded: StreamInfo | None = None  # the stream as the recorder knows it
        self._record_as(self._info)
        self._connect()

    def _go_online(self) -> None:
        starts_at_rest = self._baseline.due and not self._missing
        self._announcer.online(
            "baseline" if starts_at_rest else "no_signal", self._missing or _FILLING
        )

    def run(
        self,
        stream: Acquisition,
        stop: threading.Event,
        duration: float | None,
        on_ending: Callable[[], None] = lambda: None,
    ) -> None:
        """Until `stop` is set, `duration` seconds have passed or the source ends.

        Commands that `on_ending` submits are still carried out.
        """
        self._heard_at = lsl.clock()
        end = self._heard_at + (float("inf") if duration is None else duration)
        self._go_online()
        try:
            while not stop.is_set() and (now := lsl.clock()) < end:
                due = self._published_at + NO_SIGNAL_EVERY_SECONDS if self._missing else end
                timeout = max(0.0, min(_LONGEST_WAIT_SECONDS, due - now, end - now))
                event = stream.get(timeout, self._samples_wanted)
                if isinstance(event, Ended):
                    break
                self._announcer.headset = stream.headset
                self._handle(event)
                self._keep_saying_no_signal()
                self._serve_others()
                self._heartbeat()
            if stop.is_set():
                self._take_backlog(stream)
        finally:
            on_ending()
            self._serve_others()
            self._announcer.offline()

    def _take_backlog(self, stream: Acquisition) -> None:
        """EEG from before the stop belongs in the recording, however far the loop fell behind."""
        stopped = lsl.clock()
        while self._recorder and self._sampled_at < stopped:
            self._serve_others()
            event = stream.get(0, self._samples_wanted)
            if not isinstance(event, Chunk | Gap) or lsl.clock() > stopped + _BACKLOG_SECONDS:
                return
            self._handle(event)

    @property
    def _samples_wanted(self) -> int:
        return round(self._info.sfreq) if self.refusal else self._analysis.samples_until_reading

    def _handle(self, event: StreamEvent | None) -> None:
        match event:
            case Chunk():
                self._take(event)
            case Gap():
                self._break_signal(self._refused_reason if self.refusal else event.reason)
            case Lost():
                self._break_signal(event.reason)
            case WrongRate():
                self._keep(event)
            case Connected():
                self._reconnect(event.info)
            case Notice(fault=True):
                self._faults.report("source", event.text)
            case Notice():
                self._faults.notice(event.text, "source")
            case None if not self._missing and lsl.clock() - self._heard_at > SILENCE_SECONDS:
                self._break_signal("No samples are arriving from the source.")

    def _take(self, chunk: Chunk) -> None:
        self._events.expect(chunk)
        for piece, baseline_seconds in cut_at_baselines(chunk):
            if baseline_seconds is not None:
                self._baseline.replayed(baseline_seconds, self._analysis.elapsed)
            if not self.refusal:
                self._analyse(piece)
            if self._recorder:
                if piece.late:
                    self._recorder.mark(LATE_MARKER, None, len(piece.timestamps) / self._info.sfreq)
                self._recorder.write(piece)
        if not chunk.late:
            self._faults.clear("source", "The EEG arrives in time again.")
        self._sampled_at, self._heard_at = float(chunk.timestamps[-1]), lsl.clock()
        self._events.take_from_source()

    def _keep(self, wrong: WrongRate) -> None:
        if self._recorder:
            if self._record_as(replace(self._info, sfreq=wrong.sfreq)):
                kept = f"The EEG is recorded all the same, as {wrong.sfreq:g} Hz, in a new part."
                self._faults.notice(kept, "recorder")
            self._recorder.write(wrong.chunk)
        self._events.expect(wrong.chunk)
        self._events.take_from_source()

    def _record_as(self, info: StreamInfo) -> bool:
        """Start a new part of the recording if channels or rate changed. Returns whether so."""
        before, self._recorded = self._recorded, info
        if not self._recorder or (before and _has_same_shape(info, before)):
            return False
        self._recorder.begin(info)
        return True

    def _analyse(self, chunk: Chunk) -> None:
        if chunk.late:
            self._withdraw_level(_LATE)
        else:
            self._start_baseline_if_due(chunk)
        try:
            self._read(chunk)
        except Exception as error:  # one chunk must not end the monitoring, nor the recording
            logger.debug("The analysis failed", exc_info=True)
            reason = f"The EEG could not be analysed: {describe(error)}."
            self._faults.report("pipeline", f"{reason} Trying again with the next samples.")
            self._analysis.connect(self._info)
            self._withdraw_level(reason)

    def _read(self, chunk: Chunk) -> None:
        """Late samples are analysed but not published, so that `score` gives the same readings."""
        readings, measured = self._analysis.push(chunk)
        if chunk.late:
            return
        for reading, lsl_time in readings:
            self._publish(reading, lsl_time)
        for measurement, lsl_time in measured:
            if self._model is None:
                self._publish(measurement.as_reading(), lsl_time)
            self._announcer.measures(measurement, lsl_time)
        if measured:
            self._faults.clear("pipeline", "The EEG can be analysed again.")

    def _start_baseline_if_due(self, chunk: Chunk) -> None:
        """A baseline starts only when a chunk arrives, so that its marker has a sample."""
        first, last = map(float, chunk.timestamps[[0, -1]])
        if self._baseline.resume(first, last, lsl.clock()):
            seconds = f"{self._baseline.due:g}"
            reason = f"The signal was lost during the baseline, so its {seconds} s start again."
            self._announcer.event("baseline", seconds, reason, first)
        if (due := self._baseline.take()) is not None:
            due = round(due * self._info.sfreq) / self._info.sfreq  # as the recording holds it
            self._analysis.start_baseline(due)
            if self._recorder:
                self._recorder.mark(BASELINE_MARKER, None, due)

    def _break_signal(self, reason: str) -> None:
        """No window may span this point."""
        self._analysis.gap()
        if self._recorder:
            self._recorder.gap()
        self._withdraw_level(reason)

    def _withdraw_level(self, reason: str) -> None:
        if self._analysis.taking_baseline:
            self._baseline.interrupt()
        had_signal, self._missing = not self._missing, reason
        if had_signal:
            self._say_no_signal()

    def _reconnect(self, info: StreamInfo) -> None:
        before, self._info, self._commands.stream = self._info, info, info
        is_changed = not _has_same_shape(info, before)
        self._break_signal(self._refused_reason if self.refusal else _FILLING)
        for note in set(info.notes) - set(before.notes):
            self._faults.notice(note, "source")
        self._record_as(info)
        if is_changed:
            self._connect()
        if is_changed and not self.refusal:
            self._missing = _FILLING
            shape = f"{len(info.ch_names)} channels at {info.sfreq:g} Hz"
            self._faults.notice(f"The stream came back with {shape}.", "source")

    def _connect(self) -> None:
        try:
            self._analysis.connect(self._info)
        except WorkloadError as error:
            self.refusal = str(error)
            self._missing = self._refused_reason
        else:
            self.refusal, self.ever_accepted = None, True

    @property
    def _refused_reason(self) -> str:
        changed = " came back changed, and" if self.ever_accepted else ""
        kept = " Its EEG is recorded all the same." if self._recorder else ""
        return f"The stream{changed} is refused. {self.refusal}{kept}"

    def _keep_saying_no_signal(self) -> None:
        if self._missing and lsl.clock() >= self._published_at + NO_SIGNAL_EVERY_SECONDS:
            self._say_no_signal()

    def _say_no_signal(self) -> None:
        reading = Reading(
            elapsed=self._analysis.elapsed,
            status="no_signal",
            model=self._model.id if self._model else "",
            reason=self._missing,
        )
        self._publish(reading, lsl.clock())

    def _publish(self, reading: Reading, lsl_time: float) -> None:
        if reading.status != "no_signal":
            self._missing = None
            self._events.take_from_source(until=lsl_time)
        self._published_at = lsl.clock()
        self._announcer.reading(reading, lsl_time)

    def _serve_others(self) -> None:
        """Handle the task's markers, the commands and the faults that other threads queued."""
        self._events.take_from_task()
        for command, lsl_time in self._commands.take():
            self._obey(command, lsl_time)
        for report in self._faults.take_reports():
            self._announcer.report(report)
        self._announcer.faults(self._faults.active())

    def _obey(self, command: Message, lsl_time: float) -> None:
        match command["command"]:
            case "baseline":
                seconds = self._baseline.ask(command["seconds"])
                reason = f"A new rest baseline of {seconds:g} s was asked for."
                self._announcer.event("baseline", f"{seconds:g}", reason, lsl_time)
            case name if name in MARKING_COMMANDS:
                # No command waits longer, whatever the sender's timestamps claim.
                at = max(lsl_time, self._sampled_at - _LONGEST_WAIT_SECONDS)
                self._events.obey(command, lsl_time, recorded_at=at)
            case "aid":
                self._announcer.aid(command["aid"], lsl_time)
            case "override":
                self._announcer.override(command["state"], lsl_time)
            case "person":
                self._hand_over(command["person"])

    def _hand_over(self, person: Person | None) -> None:
        """The stream and the outputs go on. All else starts anew, an override too."""
        if person is None or self._next_shift is None:
            self._faults.notice("That person is at the desk already.", "person")
            return
        self._announcer.hand_over(lsl.clock())
        if self.refusal:
            self._missing = _FILLING
        self._begin(self._next_shift(person, self._info))
        self._go_online()
        self._announcer.new_person(lsl.clock())


def _has_same_shape(one: StreamInfo, other: StreamInfo) -> bool:
    return (one.ch_names, one.sfreq) == (other.ch_names, other.sfreq)
