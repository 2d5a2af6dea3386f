"""The headset during a session: its fit, its recording, and whether a block's EEG is whole."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calibration.recording.headset import HeadsetStatus
from calibration.session.record import BlockRecord
from calibration.simulation import level_loads
from models.channels import channel_key
from models.cleaning.signal_check import SignalCheck
from models.errors import WorkloadError
from models.reading import SignalReport
from monitor import lsl
from monitor.acquisition import Acquisition, Chunk, Connected, Ended, Gap, Lost, Notice, StreamEvent
from monitor.head_layout import head_layout
from monitor.sources.base import Source, StreamInfo
from monitor.sources.simulated import SimulatedSource
from monitor.tasks.eeg_track import EegTrack
from monitor.tasks.steps import Interrupted

_TICK_SECONDS = 0.05
_LATEST_SAMPLES_SECONDS = 5.0
_LEAST_COVERAGE = 0.8
_OFF_HEAD_SHARE = 0.75  # of the electrodes
_DISK_RETRY_SECONDS = 3.0
_NOTES_KEPT = 4
_LATE = "The EEG is arriving late. Move the headset nearer its receiver, and close other programs."


@dataclass
class BlockRecording:
    """A block being recorded. Times are on the LSL clock."""

    level: str
    breaks: int
    n_reports: int
    n_off_head: int
    start: float | None = None
    end: float | None = None


class Headset:
    """For use by one thread, which keeps calling `listen`."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._acquisition = Acquisition(source)
        # Seconds of signal in a second of the clock. The session keeps pace with the signal.
        self.speed = source.speed if isinstance(source, SimulatedSource) else 1
        self._folder: Path | None = None
        self._track: EegTrack | None = None
        self._report: SignalReport | None = None
        self._traces: list[list[int]] = []
        self._notes: list[str] = []
        self._lost: str | None = None
        self._late = False
        self._disk_fault: str | None = None
        self._disk_retry = 0.0
        self._breaks = self._n_reports = self._n_off_head = 0

    def start(self) -> StreamInfo:
        """Connect. Raises WorkloadError if the source cannot be opened."""
        self.simulate_level(None, [])
        self._first = self._acquisition.start()
        self._use(self._first)
        return self._first

    def stop(self) -> None:
        """Disconnect, and close the recording."""
        self._acquisition.stop()
        self._end_track()

    @property
    def problem(self) -> str | None:
        """Why no block can be recorded at present."""
        return self._lost or self._disk_fault or (_LATE if self._late else None)

    @property
    def disk_fault(self) -> str | None:
        """The last write error, until a write succeeds."""
        return self._disk_fault

    @property
    def part(self) -> str | None:
        """The name of the file that is being recorded."""
        return self._track.name if self._track else None

    @property
    def status(self) -> HeadsetStatus | None:
        """The headset's own contact grades and battery, if it sends them."""
        return self._acquisition.headset

    @property
    def traces(self) -> list[list[int]] | None:
        """The latest raw signal, as `SignalCheck.traces` gives it."""
        return self._traces if self._report else None

    def simulate_level(self, level: str | None, levels: list[str]) -> None:
        """A simulated headset follows the task, so that there is something to learn."""
        if isinstance(self._source, SimulatedSource):
            loads = dict(zip(levels, level_loads(len(levels)), strict=True))
            self._source.hold_load(loads.get(level or "", 0.0))
            self._source.follow_cue(None)

    def simulate_marker(self, label: str) -> None:
        """A simulated person does what a marker such as `eyes/left` or `jaw/start` asks."""
        if isinstance(self._source, SimulatedSource):
            self._source.follow_cue(label.removeprefix("eyes/").removesuffix("/start"))

    def record_into(self, folder: Path | None) -> None:
        """Record from now on, or with None stop. Another folder starts a new part."""
        if folder != self._folder:
            self._end_track()
        self._folder = folder

    def listen(self) -> None:
        """Take in what the headset sends, for a short moment."""
        wanted = max(1, round(self.info.sfreq * _TICK_SECONDS))
        self._take(self._acquisition.get(_TICK_SECONDS, wanted))

    def _take(self, event: StreamEvent | None) -> None:
        match event:
            case Chunk() if not self._lost:
                self._take_samples(event)
            case Gap():
                self._gap()
            case Lost():
                self._lose(f"The headset is lost. {event.reason}")
            case Ended():
                self._lose("The source has ended. Run the command again to go on.")
            case Connected():
                self._reconnect(event.info)
            case Notice():
                self._notes = [*self._notes, event.text][-_NOTES_KEPT:]

    def _use(self, info: StreamInfo) -> None:
        self.info = info
        self._check = SignalCheck(info.ch_names, info.sfreq)
        self._notes = list(info.notes)

    def _gap(self) -> None:
        self._check.gap()
        if self._track:
            self._track.gap()

    def _lose(self, reason: str) -> None:
        self._lost, self._report = reason, None
        self._breaks += 1
        self._gap()

    def _reconnect(self, info: StreamInfo) -> None:
        if set(map(channel_key, info.ch_names)) != set(map(channel_key, self._first.ch_names)):
            self._lose(
                f"The headset came back with other channels: {', '.join(info.ch_names)}. "
                "Connect the one that this session began with."
            )
            return
        if (info.ch_names, info.sfreq) != (self.info.ch_names, self.info.sfreq):
            self._end_track()
        try:
            self._use(info)
            self._lost = None
        except WorkloadError as error:
            self._lose(str(error))

    def _take_samples(self, chunk: Chunk) -> None:
        now = lsl.clock()
        if now >= self._disk_retry:
            try:
                if self._folder and self._track is None:
                    began = lsl.to_unix(now) - len(chunk.timestamps) / self.info.sfreq
                    self._track = EegTrack(self._folder, self.info, began)
                if self._track:
                    self._track.write(chunk, now)
                self._disk_fault = None
            except WorkloadError as error:
                self.fail(error)
        self._late = chunk.late
        if chunk.late:
            # It is kept, but its place among the stimuli is in doubt and it shows an earlier fit.
            self._breaks += 1
            self._report = None
            self._check.gap()
            return
        for report in self._check.push(chunk.data):
            self._report = report
            self._traces = self._check.traces().round().astype(int).tolist()
            self._n_reports += 1
            # Hum is filtered out, so it does not spoil a block.
            faulty = sum(fault not in (None, "mains") for fault in report.faults)
            self._n_off_head += faulty >= _OFF_HEAD_SHARE * len(report.faults)

    def fail(self, error: WorkloadError) -> None:
        """The disk refused something. Recording goes on, after a gap, once it can."""
        self._disk_fault = str(error)
        self._disk_retry = lsl.clock() + _DISK_RETRY_SECONDS
        self._breaks += 1
        if self._track:
            self._track.gap()

    def _end_track(self) -> None:
        track, self._track = self._track, None
        if track:
            with suppress(WorkloadError):  # every finished block was flushed when it was kept
                track.close()

    def mark(self, label: str, time: float) -> None:
        """Put a marker into the recording, at a time on the LSL clock."""
        if self._track and not (self._lost or self._disk_fault):
            self._track.mark(label, time)

    def seconds_at(self, time: float) -> float:
        """How far into the recording a time on the LSL clock is."""
        assert self._track is not None
        return self._track.seconds_at(time)

    def begin(self, level: str, start: float | None = None) -> BlockRecording:
        """Start a block, to be handed to `settle`."""
        return BlockRecording(level, self._breaks, self._n_reports, self._n_off_head, start)

    def settle(self, recording: BlockRecording) -> BlockRecord | None:
        """The block once its last sample is on disk, and None until then. Raises Interrupted."""
        if recording.breaks != self._breaks or self.problem:
            raise Interrupted("The EEG broke off, or came late.")
        if recording.start is None or recording.end is None:
            return None
        if self._track is None or not self._track.has_reached(recording.end):
            if lsl.clock() > recording.end + _LATEST_SAMPLES_SECONDS:
                raise Interrupted("The headset’s samples came too late.")
            return None
        start, end = self._track.seconds_at(recording.start), self._track.seconds_at(recording.end)
        measured = self._track.measured_seconds(recording.start, recording.end)
        self._check_usable(recording, measured / ((recording.end - recording.start) * self.speed))
        self._track.flush()
        return BlockRecord(level=recording.level, part=self._track.name, start=start, end=end)

    def _check_usable(self, recording: BlockRecording, measured_share: float) -> None:
        if measured_share < _LEAST_COVERAGE:
            raise Interrupted("Too many samples were lost. Move the headset nearer its receiver.")
        if 2 * (self._n_off_head - recording.n_off_head) > self._n_reports - recording.n_reports:
            raise Interrupted("Most electrodes had no usable signal. Check the fit.")

    def view(self) -> dict[str, Any]:
        """What the page shows of the electrodes and the link."""
        report, status = self._report, self.status
        signal = report and {
            "channels": report.ch_names,
            "quality": [round(float(quality), 2) for quality in report.quality],
            "faults": report.faults,
            "not_eeg": self._check.not_eeg,
            "contact": status and status.grades(report.ch_names),
            "battery": status and status.battery,
        }
        return {
            "follows_task": isinstance(self._source, SimulatedSource),
            "problem": self.problem,
            "notes": self._notes,
            "signal": signal,
            "layout": report and head_layout(report.ch_names),
        }
