"""Markers over LSL: ours going out, and those of a lab's task software coming in."""

import time
from typing import Any

from monitor import lsl
from monitor.printing import printable
from monitor.sources.base import SourceUnavailable

MAX_LABEL_LENGTH = 200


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


class MarkerInlet:
    """The marker stream that answers to NAME or NAME@SOURCE_ID. For use by one thread."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._inlet: Any = None

    def open(self, timeout: float = 5.0) -> None:
        """Raises SourceUnavailable, a WorkloadError, unless just one such stream is there."""
        pylsl = lsl.library()
        stream = self._find(timeout)
        inlet = pylsl.StreamInlet(stream.handle, recover=False, as_numpy=True)
        try:
            lsl.clock_offset(inlet, timeout=2.0)
            inlet.open_stream(timeout=3.0)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            raise SourceUnavailable(f"The marker stream '{self.name}' does not answer.") from None
        self._inlet = inlet

    def pull(self, timeout: float = 0.0) -> list[tuple[str, float]]:
        """(label, time on our LSL clock) of each new marker; the number 3.0 reads as "3".

        While the stream is lost, each call looks for it again, which takes up to two seconds.
        """
        try:
            if self._inlet is None:
                self.open(timeout=0.0)
            samples, times = self._inlet.pull_chunk(timeout, 256, min_samples=1)
            offset = lsl.clock_offset(self._inlet)
        except (SourceUnavailable, lsl.library().util.LostError):
            self.close()
            return []
        return [
            (_label(row[0]), float(at) + offset) for row, at in zip(samples, times, strict=True)
        ]

    @property
    def connected(self) -> bool:
        return self._inlet is not None

    def close(self) -> None:
        self._inlet = None

    def _find(self, timeout: float) -> lsl.FoundStream:
        deadline = time.monotonic() + timeout
        while True:
            streams = lsl.find_streams()
            matches = [stream for stream in streams if stream.answers_to(self.name)]
            if len(matches) == 1:
                return matches[0]
            if matches or time.monotonic() >= deadline:
                break
        names = ", ".join(printable(stream.selector(streams)) for stream in matches or streams)
        if matches:
            raise SourceUnavailable(f"Several streams are called '{self.name}'. Choose: {names}.")
        raise SourceUnavailable(
            f"No LSL marker stream is called '{self.name}'. Found: {names or 'nothing'}. Start "
            "the task software first; if it is on another computer, add --lsl-scope link."
        )


def _label(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode("utf-8", errors="replace")[:MAX_LABEL_LENGTH]
    return str(int(value)) if float(value).is_integer() else str(value)
