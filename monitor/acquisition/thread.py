"""The thread that reads a source, watches over it, and connects again when it is lost."""

import logging
import threading

from calibration.recording.headset import HeadsetStatus
from models.errors import WorkloadError
from monitor import lsl
from monitor.acquisition.checks import StreamChecks
from monitor.acquisition.stream_events import (
    Connected,
    Ended,
    EventQueue,
    Gap,
    Lost,
    StreamEvent,
)
from monitor.acquisition.timing import StreamTiming, TimingMeter
from monitor.sources.base import Chunk, Source, SourceEnded, SourceUnavailable, StreamInfo

logger = logging.getLogger(__name__)

SILENCE_SECONDS = 1.2  # a sender may push once a second, and `no_signal` is due within two
_READ_SECONDS = 0.2
_RETRY_SECONDS = 0.25
_RETRY_AFTER_REFUSAL_SECONDS = 1.0  # and doubling: a try may cost one of a licence's sessions
_LONGEST_PAUSE_SECONDS = 30.0
_STOP_SECONDS = 4.0


class Acquisition:
    """Gives one consumer the samples and the events between them, in stream order."""

    def __init__(self, source: Source, buffer_seconds: float | None = None) -> None:
        self.source = source
        self.reconnects = 0
        self._buffer_seconds = buffer_seconds
        self._queue: EventQueue | None = None
        self._meter: TimingMeter | None = None
        self._dropped_by_device = 0
        self._lost_reason: str | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None

    @property
    def overruns(self) -> int:
        return 0 if self._queue is None else self._queue.overruns

    @property
    def dropped_samples(self) -> int:
        """Samples that the device is known to have lost, filled in or not, plus overruns."""
        return self._dropped_by_device + (0 if self._queue is None else self._queue.overrun_samples)

    @property
    def headset(self) -> HeadsetStatus | None:
        """The headset's own contact grades and battery, while the source has them."""
        return None if self._lost_reason else getattr(self.source, "headset", None)

    def timing(self, seconds: float = 60.0) -> StreamTiming:
        """The measured rate, jitter, loss and lateness of the last `seconds` of signal."""
        if self._meter is None:
            raise RuntimeError("Acquisition.timing() needs start() first")
        return self._meter.measure(seconds)

    def start(self) -> StreamInfo:
        """Open the source, and read it from then on. Raises WorkloadError if it is not there."""
        try:
            info = self.source.open()
        except BaseException:
            self.source.close()
            raise
        self._queue = queue = EventQueue(info, self._buffer_seconds)
        self._meter = TimingMeter(info)
        self._thread = threading.Thread(
            target=self._run, args=(info, queue), name="acquisition", daemon=True
        )
        self._thread.start()
        return info

    def get(self, timeout: float, min_samples: int = 1) -> StreamEvent | None:
        """Wait for `min_samples` samples or another event. At the timeout, give what there is."""
        if self._queue is None:
            raise RuntimeError("Acquisition.get() needs start() first")
        return self._queue.get(timeout, min_samples)

    def stop(self) -> None:
        self._stopping.set()
        if self._thread is not None:
            self._thread.join(_STOP_SECONDS)

    def _run(self, first: StreamInfo, queue: EventQueue) -> None:
        info: StreamInfo | None = first
        refusal_pause = _RETRY_AFTER_REFUSAL_SECONDS
        while True:
            pause, reconnects = _RETRY_SECONDS, self.reconnects
            try:
                if not self._stopping.is_set():
                    self._follow(info or self.source.open(), queue)
            except SourceEnded:
                queue.put(Ended())
                return
            except SourceUnavailable as error:
                self._lose(queue, str(error))
            except Exception as error:  # a driver's fault must not end the monitoring
                if self.reconnects > reconnects:
                    refusal_pause = _RETRY_AFTER_REFUSAL_SECONDS
                pause, refusal_pause = refusal_pause, min(2 * refusal_pause, _LONGEST_PAUSE_SECONDS)
                expected = isinstance(error, WorkloadError)
                self._lose(queue, str(error) if expected else f"The source failed: {error!r}")
                logger.debug("The source failed", exc_info=True)
            finally:
                self._close_source()
            info = None
            if self._stopping.wait(pause):
                return

    def _close_source(self) -> None:
        try:
            self.source.close()
        except Exception as error:
            logger.warning("The source did not close cleanly: %r", error)

    def _follow(self, info: StreamInfo, queue: EventQueue) -> None:
        """Read one connection until it fails or we are stopped."""
        if self._meter is None or self._meter.info.sfreq != info.sfreq:
            self._meter = TimingMeter(info)
        checks = StreamChecks(info, getattr(self.source, "real_times", None), self._meter)
        last_arrival = lsl.clock()
        try:
            while not self._stopping.is_set():
                chunk = self.source.read(_READ_SECONDS)
                now = lsl.clock()
                if chunk is None or not len(chunk.timestamps):
                    self._deliver(info, queue, checks.push(None, now))
                    if now - last_arrival > SILENCE_SECONDS:
                        self._deliver(info, queue, checks.flush(now))
                        self._lose(queue, f"No samples are coming from '{info.name}'.")
                elif len(chunk.data) != len(info.ch_names):
                    raise WorkloadError(
                        f"'{info.name}' sent {len(chunk.data)} channels, not {len(info.ch_names)}."
                    )
                else:
                    last_arrival = now
                    self._deliver(info, queue, checks.push(chunk, now))
        finally:
            self._deliver(info, queue, checks.flush(lsl.clock()))

    def _deliver(self, info: StreamInfo, queue: EventQueue, events: list[StreamEvent]) -> None:
        for event in events:
            if isinstance(event, Lost):
                self._lose(queue, event.reason)
                continue
            if isinstance(event, Gap):
                self._dropped_by_device += event.n_samples
            if not isinstance(event, Chunk):
                queue.put(event)
                continue
            if self._lost_reason is not None:
                self._lost_reason = None
                self.reconnects += 1
                queue.put(Connected(info))
            if event.filled is not None:
                self._dropped_by_device += int(event.filled.sum())
            queue.write(event)

    def _lose(self, queue: EventQueue, reason: str) -> None:
        if reason != self._lost_reason:
            self._lost_reason = reason
            queue.put(Lost(reason))
