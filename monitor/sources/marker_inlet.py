"""Reads the samples of one LSL marker outlet as labels."""

import contextlib
import time
from collections import deque
from typing import Any

import numpy as np

from calibration.readers.triggers.streams import MarkerFilter
from calibration.recording.labels import marker_channel, marker_label
from monitor import lsl
from monitor.printing import printable
from monitor.sources.base import SourceUnavailable

MAX_LABEL_LENGTH = 200
_MAX_COMMAND_LENGTH = 4096
_PULL_SAMPLES = 1024
_SAMPLES_TO_JUDGE = 5  # whether a stream keeps the rate that it declares


class MarkerInlet:
    """An open inlet. Raises SourceUnavailable if the outlet does not answer, or has closed."""

    def __init__(self, stream: lsl.FoundStream) -> None:
        pylsl, name = lsl.library(), printable(stream.name)
        self.stream = stream
        self._inlet = pylsl.StreamInlet(stream.handle, recover=False, as_numpy=True)
        try:
            self._inlet.open_stream(timeout=3.0)  # first, so that no more markers are missed
            info = self._inlet.info(3.0) if stream.n_channels > 1 else None
            self.offset = lsl.clock_offset(self._inlet, timeout=2.0)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            raise SourceUnavailable(f"The marker stream '{name}' does not answer.") from None
        labels = lsl.channel_fields(info, "label") if info else []
        self._column, self.note = marker_channel(labels, name)
        self._times: deque[float] = deque(maxlen=4 * _SAMPLES_TO_JUDGE)
        self._filter = MarkerFilter(name)

    def pull(self, timeout: float) -> list[tuple[str, float]]:
        """The label and the time on our LSL clock of each new marker."""
        lost = lsl.library().util.LostError
        try:
            # One by itself, since a pull that the outlet's closing interrupts gives nothing.
            samples = self._take(timeout, 1)
        except lost:
            raise SourceUnavailable("The marker stream has closed.") from None
        if not samples:
            return []
        with contextlib.suppress(lost):
            samples += self._take(0.0, _PULL_SAMPLES)
            if self.stream.sfreq and not self._times:  # see whether more follow at that rate
                time.sleep(min(_SAMPLES_TO_JUDGE / self.stream.sfreq + 0.1, 1.0))
                samples += self._take(0.0, _PULL_SAMPLES)
            self.offset = lsl.clock_offset(self._inlet)
        self._times.extend(at for _, at in samples)
        sampled = self._keeps_its_rate()
        labels = [(self._filter.marker(text, at, sampled=sampled), at) for text, at in samples]
        self.note = self._filter.note or self.note
        return [(label, at + self.offset) for label, at in labels if label]

    def _take(self, timeout: float, most: int) -> list[tuple[str, float]]:
        rows, times = self._inlet.pull_chunk(timeout, most)
        return [(_label(row[self._column]), float(at)) for row, at in zip(rows, times, strict=True)]

    def _keeps_its_rate(self) -> bool:
        """LSL4Unity's outlets declare the frame rate, even if they send only on events."""
        if not self.stream.sfreq or len(self._times) < _SAMPLES_TO_JUDGE:
            return False
        return float(np.median(np.diff(self._times))) < 1.5 / self.stream.sfreq


def _label(value: Any) -> str:
    if isinstance(value, bytes):
        text = marker_label(value)
        is_command = text.startswith("{") and '"command"' in text
        return text[: _MAX_COMMAND_LENGTH if is_command else MAX_LABEL_LENGTH]
    return str(int(value)) if float(value).is_integer() else str(value)
