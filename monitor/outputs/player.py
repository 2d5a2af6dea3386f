"""Sends a recording as a live LSL stream."""

import time
import zlib

from monitor import lsl
from monitor.sources.base import Source, SourceEnded, StreamInfo
from monitor.sources.lsl_stream import REPLAY_TAG, SIMULATED_TAG

_STEP_SECONDS = 0.2  # no call into liblsl lasts longer, so Ctrl-C is heard
_LINGER_SECONDS = 1.0


class Player:
    def __init__(self, source: Source, info: StreamInfo, name: str) -> None:
        pylsl = lsl.library()
        self._source = source
        # The same for any file, so that a monitor takes the next one for the same device.
        source_id = f"workload-play-{zlib.crc32(name.encode()):08x}"
        stream = pylsl.StreamInfo(
            name, "EEG", len(info.ch_names), info.sfreq, pylsl.cf_float32, source_id
        )
        stream.set_channel_labels(list(info.ch_names))
        stream.set_channel_types("EEG")
        stream.set_channel_units("microvolts")
        stream.desc().append_child_value(REPLAY_TAG, "true")
        if info.simulated:
            stream.desc().append_child_value(SIMULATED_TAG, "true")
        self._outlet = pylsl.StreamOutlet(stream, max_buffered=max(10, round(1e6 / info.sfreq)))

    def wait_for_listener(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not self._outlet.wait_for_consumers(_STEP_SECONDS):
            pass

    def play(self) -> None:
        try:
            while True:
                if (chunk := self._source.read(_STEP_SECONDS)) is not None:
                    # A chunk has no gap inside, so liblsl can date it back from its last sample.
                    self._outlet.push_chunk(chunk.data.T, float(chunk.timestamps[-1]))
        except SourceEnded:
            if self._outlet.have_consumers():
                time.sleep(_LINGER_SECONDS)  # an inlet drops what it holds when its outlet closes

    def close(self) -> None:
        self._outlet = None
        self._source.close()
