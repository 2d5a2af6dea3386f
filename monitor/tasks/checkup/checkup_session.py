"""A check-up of a live headset, from its fit check to its findings and their file."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from calibration.checkup.examination import examine, summary
from calibration.checkup.finding import Finding
from calibration.checkup.spectra import back_spectrum
from calibration.checkup.steps import EYES_CLOSED, EYES_OPEN, marked_steps
from calibration.readers import open_recording
from models.errors import WorkloadError
from monitor import lsl
from monitor.sources.base import Source, StreamInfo
from monitor.tasks.checkup.bug_report import BugReport
from monitor.tasks.checkup.checkup_steps import CheckupMessage, CheckupSteps
from monitor.tasks.checkup.examined_headset import ExaminedHeadset, stream_findings
from monitor.tasks.headset_session import HeadsetSession
from monitor.tasks.worker import Job

_LEAST_ROUND_SECONDS = 10.0  # a round that is stopped sooner leaves the last one's findings


class CheckupSession(HeadsetSession[CheckupMessage]):
    """The EEG lies in a temporary folder until the session closes.

    Each time there are findings, `report` is saved with them and `tell` hears them. A session that
    is closed before that does so with what it has.
    """

    _headset: ExaminedHeadset

    def __init__(
        self,
        source: Source,
        report: BugReport,
        tell: Callable[[list[Finding]], None] = lambda _: None,
    ) -> None:
        super().__init__(ExaminedHeadset(source), "check-up")
        self.report, self._tell = report, tell
        self.findings: list[Finding] = []  # the latest
        self._examining: Job[dict[str, Any]] | None = None
        self._result: dict[str, Any] | None = None
        self._n_rounds = 0

    def _connect(self, live: ExitStack) -> StreamInfo:
        folder = TemporaryDirectory(prefix="workload-checkup-", ignore_cleanup_errors=True)
        self._home = Path(live.enter_context(folder))
        self._info = super()._connect(live)
        self._begin()
        return self._info

    def _begin(self) -> None:
        self._n_rounds += 1
        self._began = lsl.clock()
        self._folder = self._home / str(self._n_rounds)
        self._headset.record_into(self._folder)
        self._steps, self._result = CheckupSteps(self._headset), None

    def _take_turn(self) -> None:
        try:
            self._obey()
        except WorkloadError as error:
            self._headset.fail(error)
        if self._examining and self._examining.is_done():
            self._result, self._examining = self._examining.result(), None
        headset = self._headset
        view = self._result or ({"phase": "examining"} if self._examining else self._steps.view())
        if view["phase"] in ("fit", "findings"):
            view = {**view, "traces": headset.traces, "spectrum": headset.spectrum}
        if self.ended.is_set():
            view = {"phase": "finished", "path": str(self.report.path)}
        self.view = {**headset.view(), "simulated": self._info.simulated, **view}

    def _obey(self) -> None:
        while self._unread:
            message = self._unread.popleft()
            if not self._steps.complete:
                self._steps.hear(message)
            elif self._result and message.type == "again":
                self._begin()
            elif self._result and message.type == "finish":
                self.ended.set()
        if not (self._result or self._examining):
            self._steps.advance()
            if self._steps.complete:
                self._examine()

    def _examine(self) -> None:
        headset, timing = self._headset, self._headset.timing()
        part = self._folder / headset.part if headset.part else None
        headset.record_into(None)
        stream = {
            "channels": self._info.ch_names,
            "rate": self._info.sfreq,
            "simulated": self._info.simulated,
            "replayed": self._info.replay,
            "timing": asdict(timing),
            "notes": headset.view()["notes"],
            "headset": headset.status and asdict(headset.status),
        }
        self.report.hide(self._info.name)
        on_the_stream = stream_findings(timing)
        self._examining = self._worker.start(lambda _: self._find(part, on_the_stream, stream))

    def _find(
        self, part: Path | None, on_the_stream: list[Finding], stream: dict[str, Any]
    ) -> dict[str, Any]:
        recording = None
        try:
            recording = open_recording(part) if part else None
        except WorkloadError as error:  # the findings on the stream are still worth having
            stream = stream | {"notes": [*stream["notes"], str(error)]}
        signals = marked_steps(recording) if recording else None
        self.findings = findings = examine(signals, on_the_stream)
        unsaved = None
        try:
            self.report.save(findings, stream, recording)
        except WorkloadError as error:
            unsaved = str(error)
        self._tell(findings)
        return {
            "phase": "findings",
            "findings": [finding.as_dict() for finding in findings],
            "summary": summary(findings),
            "rests": [
                signals and back_spectrum(signals.pieces[step], signals.ch_names, signals.sfreq)
                for step in (EYES_OPEN, EYES_CLOSED)
            ],
            "path": str(self.report.path),
            "with_eeg": self.report.with_eeg,
            "unsaved": unsaved,
        }

    def _wind_up(self) -> None:
        seconds = (lsl.clock() - self._began) * self._headset.speed
        is_worth_it = not self.findings or seconds >= _LEAST_ROUND_SECONDS
        if is_worth_it and not (self._result or self._examining):
            self._examine()
        if self._examining:
            self._examining.result()
