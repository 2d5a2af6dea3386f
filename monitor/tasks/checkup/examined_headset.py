"""The headset during a check-up, which records what a calibration would refuse."""

from dataclasses import replace
from typing import Any

import numpy as np

from calibration.checkup.examination import loss_finding
from calibration.checkup.finding import Finding, judged
from calibration.checkup.spectra import back_spectrum
from monitor.acquisition import Chunk, Notice, StreamEvent, WrongRate
from monitor.acquisition.timing import StreamTiming
from monitor.log_file import note
from monitor.sources.base import StreamInfo
from monitor.tasks.headset import BlockRecording, Headset

_SPECTRUM_SECONDS = 4.0
_LEAST_TIMED_SECONDS = 4.0
# Each is doubtful above its first limit, and failed above its second.
_RATE_LIMITS = (0.02, 0.05)  # shares of the declared rate
_JITTER_LIMITS = (0.02, 0.1)  # seconds
_LATENESS_LIMITS = (0.5, 1.5)  # seconds; the monitor gives no level above the second


class ExaminedHeadset(Headset):
    """Noise, lateness, loss and a wrong rate are findings here, and interrupt no step."""

    spectrum: dict[str, Any] | None = None  # of the last seconds, as `back_spectrum` gives it

    def _use(self, info: StreamInfo) -> None:
        super()._use(info)
        self._latest = np.zeros((len(info.ch_names), 0))

    def _take(self, event: StreamEvent | None) -> None:
        if isinstance(event, WrongRate):
            if self._lost or event.sfreq != self.info.sfreq:
                self._reconnect(replace(self.info, sfreq=event.sfreq))
            event = event.chunk
        if isinstance(event, Notice):
            note(event.text)
        super()._take(replace(event, late=False) if isinstance(event, Chunk) else event)

    def _lose(self, reason: str) -> None:
        if reason != self._lost:
            note(reason)
        super()._lose(reason)

    def _take_samples(self, chunk: Chunk) -> None:
        n_reports, info = self._n_reports, self.info
        super()._take_samples(chunk)
        kept = round(_SPECTRUM_SECONDS * info.sfreq)
        self._latest = np.hstack([self._latest, chunk.data])[:, -kept:]
        if self._n_reports > n_reports:
            self.spectrum = back_spectrum([self._latest], info.ch_names, info.sfreq)

    def _check_usable(self, recording: BlockRecording, measured_share: float) -> None:
        """Any signal will do."""

    def timing(self) -> StreamTiming:
        return self._acquisition.timing()


def stream_findings(timing: StreamTiming) -> list[Finding]:
    """The rate, jitter, loss and lateness, as far as they could be measured."""
    if timing.seconds < _LEAST_TIMED_SECONDS or timing.rate is None:
        return []
    declared = timing.declared_rate
    findings = [
        judged(
            "rate",
            abs(timing.rate / declared - 1),
            _RATE_LIMITS,
            f"It declares {declared:g} Hz, and delivers {timing.rate:.1f} samples a second.",
            "Set the same sampling rate in the device and its software, and restart the stream.",
        ),
        loss_finding(timing.loss, timing.gaps),
    ]
    if timing.jitter is not None:
        figure = f"95% lie within {1000 * timing.jitter:.1f} ms of an even pace."
        mend = "Markers are placed less exactly. Use the headset's own receiver, not Bluetooth."
        findings.append(judged("jitter", timing.jitter, _JITTER_LIMITS, figure, mend))
    if timing.lateness is not None:
        figure = f"95% arrive within {1000 * timing.lateness:.0f} ms."
        mend = "Close other programs, and have the sender push smaller chunks."
        findings.append(judged("lateness", timing.lateness, _LATENESS_LIMITS, figure, mend))
    return findings
