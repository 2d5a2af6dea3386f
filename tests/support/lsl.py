"""Real LSL outlets shaped like the vendors', kept on this machine."""

import threading
import time
import uuid

import numpy as np

from models.channels import EPOC_CHANNELS
from monitor import lsl

pylsl = lsl.library()

EMOTIV_COLUMNS = (
    "Timestamp", "Counter", "Interpolate", *EPOC_CHANNELS, "HardwareMarker", "Markers",
)  # fmt: skip


def unique_name(prefix="Test"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


class Outlet:
    """Sends (n_channels, n_samples) arrays, stamped by count. `fields` describe the channels."""

    def __init__(
        self,
        labels,
        sfreq=128.0,
        *,
        name=None,
        source_id=None,
        type="EEG",
        types=None,
        units=None,
        format="float32",
        fields=None,
    ):
        self.name = name or unique_name()
        self.spec = f"lsl:{self.name}"
        self.sfreq = sfreq
        self.n_sent = 0
        self.start_time = None
        source_id = self.name if source_id is None else source_id
        info = pylsl.StreamInfo(self.name, type, len(labels), sfreq, format, source_id)
        channels = info.desc().append_child("channels")
        for row, label in enumerate(labels):
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            for key, value in (("type", types), ("unit", units), *(fields or {}).items()):
                if value is not None:
                    channel.append_child_value(key, value if isinstance(value, str) else value[row])
        self._outlet = pylsl.StreamOutlet(info)
        self._closing = threading.Event()
        self._thread = None

    def wait_for_consumer(self, timeout=60):
        assert self._outlet.wait_for_consumers(timeout), "nothing connected to the outlet"

    def push(self, samples, stamp_at_push=False):
        if self.start_time is None:
            self.start_time = lsl.clock()
        numbers = self.n_sent + np.arange(samples.shape[1])
        self.n_sent += len(numbers)
        times = 0.0 if stamp_at_push else (self.start_time + numbers / self.sfreq).tolist()
        if not stamp_at_push and len(times) == 1:
            times = times[0]
        self._outlet.push_chunk(self._columns(samples, numbers).T, times)

    def skip(self, n_samples):
        """Drop samples, as a radio link does."""
        self.n_sent += n_samples

    def jump_clock(self, seconds):
        self.start_time += seconds

    def stream(self, samples, speed=1.0, chunk=None, stamp_at_push=False):
        """Push in real time, or faster. Speeds near 2 and 0.5 look like a wrong sampling rate."""
        chunk = chunk or max(1, round(self.sfreq / 16))
        start = time.monotonic()
        for first in range(0, samples.shape[1], chunk):
            if self._closing.wait(start + first / self.sfreq / speed - time.monotonic()):
                return
            self.push(samples[:, first : first + chunk], stamp_at_push)

    def stream_in_background(self, samples, **how):
        """Like `stream`, from the moment a consumer connects. Returns the thread."""

        def run():
            while not self._closing.is_set():
                if self._outlet.wait_for_consumers(0.1):
                    return self.stream(samples, **how)
            return None

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
        return self._thread

    def close(self):
        self._closing.set()
        if self._thread is not None:
            self._thread.join()
        self._outlet = None

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()

    def _columns(self, samples, numbers):
        return samples


class EmotivOutlet(Outlet):
    """EmotivPRO's 19 columns with blank types and units. Give it the 14 sensors in EPOC order."""

    def __init__(self, sfreq=128.0, *, name=None, made_up=None, **settings):
        """`made_up` tells by their numbers which samples are flagged as filled in."""
        self._made_up = made_up or np.zeros_like
        name = name or unique_name("EmotivDataStream-EEG")
        super().__init__(EMOTIV_COLUMNS, sfreq, name=name, **settings)

    def _columns(self, samples, numbers):
        zeros = np.zeros(len(numbers))
        unix = lsl.to_unix(self.start_time) + numbers / self.sfreq
        counter = numbers % round(self.sfreq)
        return np.vstack([unix, counter, self._made_up(numbers), samples, zeros, zeros])


def open_inlet(name, timeout=30):
    """A connected inlet on the stream of that name."""
    found = pylsl.resolve_byprop("name", name, timeout=timeout)
    assert found, f"no LSL stream called {name}"
    inlet = pylsl.StreamInlet(found[0], recover=False)
    inlet.open_stream(timeout)
    return inlet
