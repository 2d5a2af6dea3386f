"""The loop at the heart of the service: stream events and commands in, readings out."""

import queue
import threading
from typing import Protocol

from calibration.recording import BASELINE_MARKER
from models.errors import WorkloadError
from models.model import Model
from models.pipeline import DEFAULT_BASELINE_SECONDS, Pipeline
from models.reading import Reading
from monitor import lsl
from monitor.acquisition import Connected, Ended, Gap, Lost, Notice, StreamEvent
from monitor.engine.announcer import Announcer
from monitor.faults import Faults
from monitor.messages import Message, parse
from monitor.outputs.recorder import Recorder
from monitor.sources.base import Chunk, StreamInfo

NO_SIGNAL_EVERY_SECONDS = 0.5
# Acquisition reports a silent stream sooner. This is for when it cannot, being stuck in a driver.
SILENCE_SECONDS = 1.5
MAX_WAITING_COMMANDS = 64

# Samples wake the loop at once. This only bounds how long a command or a stop request waits.
_LONGEST_WAIT_SECONDS = 0.25
_FILLING = "Waiting for a full window of signal."


class EventStream(Protocol):
    def get(self, timeout: float, min_samples: int = 1) -> StreamEvent | None: ...


class Commands:
    """Checked on the sender's thread, so a refusal is immediate; carried out on the engine's."""

    def __init__(self, model: Model) -> None:
        self._needs_baseline = model.needs_baseline
        self._waiting: queue.Queue[tuple[Message, float]] = queue.Queue(MAX_WAITING_COMMANDS)

    def submit(self, payload: bytes) -> None:
        command = parse("command", payload)
        if command["command"] == "baseline" and not self._needs_baseline:
            raise WorkloadError("This model was trained without a baseline, so it takes none.")
        if command.get("label", "").strip().casefold().startswith("workload/"):
            raise WorkloadError("Labels that start with workload/ are reserved. Choose another.")
        try:
            self._waiting.put_nowait((command, lsl.clock()))
        except queue.Full:
            raise WorkloadError(
                f"{MAX_WAITING_COMMANDS} commands are already waiting. Send them more slowly."
            ) from None

    def take(self) -> list[tuple[Message, float]]:
        """Each waiting command, with the LSL time it came at."""
        return [self._waiting.get_nowait() for _ in range(self._waiting.qsize())]


class Engine:
    def __init__(
        self,
        model: Model,
        pipeline: Pipeline,
        info: StreamInfo,
        announcer: Announcer,
        faults: Faults,
        *,
        baseline_seconds: float,
        commands: Commands,
        recorder: Recorder | None = None,
    ) -> None:
        """`pipeline` is fresh, and made for this model and stream."""
        self._model, self._pipeline, self._info = model, pipeline, info
        self._announcer, self._faults = announcer, faults
        self._commands, self._recorder = commands, recorder
        self._baseline_seconds = baseline_seconds
        self._next_baseline = baseline_seconds if model.needs_baseline else None
        self._refused = False  # the stream came back in a shape that the model cannot read
        self._n_samples = 0  # since the pipeline was given this stream
        self._sampled_at = self._heard_at = self._published_at = lsl.clock()
        self._missing: str | None = None  # why there are no readings from the signal

    def run(self, stream: EventStream, stop: threading.Event, duration: float | None) -> None:
        """Until `stop` is set, `duration` seconds have passed or the source ends."""
        self._heard_at = lsl.clock()
        end = self._heard_at + (float("inf") if duration is None else duration)
        if self._recorder:
            self._recorder.begin(self._info)
        self._announcer.online("baseline" if self._next_baseline else "no_signal", _FILLING)
        try:
            while not stop.is_set() and (now := lsl.clock()) < end:
                due = self._published_at + NO_SIGNAL_EVERY_SECONDS if self._missing else end
                timeout = max(0.0, min(_LONGEST_WAIT_SECONDS, due - now, end - now))
                event = stream.get(timeout, self._pipeline.samples_until_reading)
                if isinstance(event, Ended):
                    break
                self._handle(event)
                if self._published_at < now:  # no reading is on its way out
                    self._announcer.signal()
                self._keep_saying_no_signal()
                for command, lsl_time in self._commands.take():
                    self._obey(command, lsl_time)
                self._announce_faults()
        finally:
            self._announce_faults()
            self._announcer.offline()

    def _handle(self, event: StreamEvent | None) -> None:
        match event:
            case Chunk() if not self._refused:
                self._push(event)
            case Gap() if not self._refused:
                self._break_signal(event.reason)
            case Lost():
                self._break_signal(event.reason)
            case Connected():
                self._reconnect(event.info)
            case Notice():
                self._faults.notice(event.text, "source")
            case None if not self._missing and lsl.clock() - self._heard_at > SILENCE_SECONDS:
                self._break_signal("No samples are arriving from the source.")

    def _push(self, chunk: Chunk) -> None:
        # A baseline starts with a sample in hand, so its marker always has one to stand on.
        if self._next_baseline is not None:
            if self._next_baseline:
                self._pipeline.start_baseline(self._next_baseline)
            if self._recorder:
                self._recorder.mark(BASELINE_MARKER, duration_seconds=self._next_baseline)
            self._next_baseline = None
        for reading in self._pipeline.push(chunk.data):
            self._missing = None
            last = reading.sample - self._n_samples - 1
            self._publish(reading, chunk.timestamps[max(last, 0)] + min(last, 0) / self._info.sfreq)
        self._n_samples += chunk.data.shape[1]
        self._sampled_at, self._heard_at = float(chunk.timestamps[-1]), lsl.clock()
        if self._recorder:
            self._recorder.write(chunk.data, lsl.to_unix(float(chunk.timestamps[0])))

    def _break_signal(self, reason: str) -> None:
        """No window may span this point, and the last level no longer holds."""
        self._pipeline.gap()
        if self._recorder:
            self._recorder.gap()
        had_signal, self._missing = not self._missing, reason
        if had_signal:
            self._say_no_signal()

    def _reconnect(self, info: StreamInfo) -> None:
        self._refused = False
        self._break_signal(_FILLING)
        for note in set(info.notes) - set(self._info.notes):
            self._faults.notice(note, "source")
        if (info.ch_names, info.sfreq) == (self._info.ch_names, self._info.sfreq):
            return
        try:
            self._pipeline.set_input(info.ch_names, info.sfreq)
        except WorkloadError as error:
            self._refused = True
            self._missing = f"The stream came back changed, and is refused. {error}"
            return
        self._info, self._n_samples = info, 0
        if self._recorder:
            self._recorder.begin(info)
        shape = f"{len(info.ch_names)} channels at {info.sfreq:g} Hz"
        self._faults.notice(f"The stream came back with {shape}.", "source")

    def _keep_saying_no_signal(self) -> None:
        if self._missing and lsl.clock() >= self._published_at + NO_SIGNAL_EVERY_SECONDS:
            self._say_no_signal()

    def _say_no_signal(self) -> None:
        reading = Reading(
            elapsed=self._pipeline.elapsed,
            status="no_signal",
            model=self._model.id,
            reason=self._missing,
        )
        self._publish(reading, lsl.clock())

    def _publish(self, reading: Reading, lsl_time: float) -> None:
        self._published_at = lsl.clock()
        self._announcer.reading(reading, float(lsl_time))

    def _obey(self, command: Message, lsl_time: float) -> None:
        match command["command"]:
            case "baseline":
                seconds = command["seconds"] or self._baseline_seconds or DEFAULT_BASELINE_SECONDS
                self._next_baseline = seconds
                reason = f"A new rest baseline of {seconds:g} s was asked for."
                self._announcer.event("baseline", f"{seconds:g}", reason, lsl_time)
            case "marker":
                if self._recorder:
                    # No command waits longer, whatever the sender's timestamps claim.
                    ago = min(self._sampled_at - lsl_time, _LONGEST_WAIT_SECONDS)
                    self._recorder.mark(command["label"], max(1, round(ago * self._info.sfreq)))
                self._announcer.event("marker", command["label"], "A marker was set.", lsl_time)
            case "override":
                self._announcer.override(command["state"], lsl_time)

    def _announce_faults(self) -> None:
        for report in self._faults.take_reports():
            self._announcer.event(*report, lsl.clock())
