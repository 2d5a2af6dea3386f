"""EEG from an LSL outlet."""

import time
from typing import Any

import numpy as np

from calibration.recording.channels import pick_eeg
from calibration.recording.units import common_unit
from monitor import lsl
from monitor.printing import printable
from monitor.sources import lsl_choice
from monitor.sources.base import (
    Chunk,
    Device,
    SeveralDevices,
    SourceUnavailable,
    StreamInfo,
)
from monitor.sources.options import SourceOptions
from monitor.sources.scaling import UnitCheck

REPLAY_TAG = "workload_replay"  # in the description of a stream that `workload play` sends

_COUNTER_LABELS = ("counter", "samplecounter")
_ANSWER_SECONDS = 3.0
_LOOK_AROUND_AFTER = 1.0  # seconds of silence
_GIVE_UP_AFTER = 10.0  # seconds in which the outlet neither sends nor answers discovery
_INLET_SAMPLES = 200_000


class LslSource:
    """Stays with the device that it first found, through silences and restarts."""

    def __init__(self, selector: str, options: SourceOptions) -> None:
        self._selector, self._options = selector, options
        self._stream: lsl.FoundStream | None = None
        self._strangers: set[str] = set()
        self._inlet: Any = None
        self._resolver: lsl.StreamWatch | None = None

    def open(self) -> StreamInfo:
        pylsl = lsl.library()
        stream = self._find_first() if self._stream is None else self._find_again(self._stream)
        self._name = printable(stream.name)
        # Recovery would hide a lost stream, and take it back with another rate or other labels.
        inlet = pylsl.StreamInlet(
            stream.handle,
            max_buflen=max(10, round(_INLET_SAMPLES / stream.sfreq)),
            recover=False,
            as_numpy=True,
        )
        try:
            info = self._describe(stream, inlet.info(_ANSWER_SECONDS))
            lsl.clock_offset(inlet, timeout=1.0)
            inlet.open_stream(_ANSWER_SECONDS)  # last, since a sender may start the moment we do
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            raise SourceUnavailable(
                f"The LSL stream '{self._name}' was found but does not answer. "
                "Restart its outlet, and check that no firewall blocks it."
            ) from None
        self._stream, self._inlet = stream, inlet
        self._max_samples = max(1024, round(stream.sfreq / 4))
        self._last_sample_at = self._last_seen_at = time.monotonic()
        return info

    def read(self, timeout: float) -> Chunk | None:
        return self.read_batch(timeout, 1)

    def read_batch(self, timeout: float, min_samples: int) -> Chunk | None:
        try:
            samples, timestamps = self._inlet.pull_chunk(
                timeout, self._max_samples, min_samples=min(min_samples, self._max_samples)
            )
            offset = lsl.clock_offset(self._inlet)
        except lsl.library().util.LostError:
            if held := self._units.flush():
                return held
            raise SourceUnavailable(f"The LSL stream '{self._name}' has closed.") from None
        if not len(timestamps):
            self._check_on_outlet()
            return self._units.push(None)
        self._last_sample_at = self._last_seen_at = time.monotonic()
        self._resolver = None
        data = samples.T[self._rows]
        if self._factors is not None:
            data = data * self._factors
        elif data.dtype.kind != "f":
            data = data.astype(float)
        counter = None if self._counter is None else samples[:, self._counter].astype(float)
        return self._units.push(Chunk(data, timestamps + offset, counter))

    def close(self) -> None:
        self._inlet = self._resolver = None  # pylsl destroys each with its last reference

    def _find_first(self) -> lsl.FoundStream:
        deadline = time.monotonic() + self._options.timeout
        while True:
            streams = lsl.find_streams()
            matches = lsl_choice.matching(streams, self._selector)
            if len(matches) > 1:
                raise SeveralDevices([lsl_choice.as_device(match, streams) for match in matches])
            if matches:
                self._strangers = {stream.uid for stream in streams} - {matches[0].uid}
                return matches[0]
            if time.monotonic() >= deadline:
                raise lsl_choice.not_found(streams, self._selector)

    def _find_again(self, known: lsl.FoundStream) -> lsl.FoundStream:
        streams = lsl.find_streams()
        if stream := lsl_choice.same_device(streams, known, self._strangers):
            return stream
        reason = f"The LSL stream '{self._name}' has closed."
        if lsl_choice.matching(streams, known.name):
            reason += (
                " A stream of that name is there, but from another device. "
                "Start again to change to it."
            )
        raise SourceUnavailable(reason)

    def _describe(self, stream: lsl.FoundStream, full_info: Any) -> StreamInfo:
        read = self._options.read
        labels, types, units = _channel_fields(full_info, stream.n_channels)
        rows, names = pick_eeg(labels, types, read.montage)
        self._rows = np.array(rows)
        self._counter = next(
            (row for row, label in enumerate(labels) if label.lower() in _COUNTER_LABELS), None
        )
        declared, factors = common_unit([units[row] for row in rows])
        self._factors = None if read.unit or (factors == 1).all() else factors[:, None]
        self._units = UnitCheck(stream.sfreq, declared, read.unit)
        notes = []
        if read.sfreq not in (None, stream.sfreq):
            notes.append(f"The stream declares {stream.sfreq:g} Hz, so --sfreq is not used.")
        replay = not full_info.desc().child(REPLAY_TAG).empty()
        return StreamInfo(self._name, tuple(names), stream.sfreq, tuple(notes), replay)

    def _check_on_outlet(self) -> None:
        """A silent outlet keeps its inlet, unless it has been replaced or has vanished."""
        now = time.monotonic()
        if self._stream is None or now - self._last_sample_at < _LOOK_AROUND_AFTER:
            return
        if self._resolver is None:  # looks in the background, so no sample waits for it
            self._resolver = lsl.StreamWatch()
        streams = self._resolver.streams()
        current = lsl_choice.same_device(streams, self._stream, self._strangers)
        if current == self._stream:
            self._last_seen_at = now
        elif current is not None and current.created_at > self._stream.created_at:
            raise SourceUnavailable(f"The LSL stream '{self._name}' has been restarted.")
        elif now - self._last_seen_at > _GIVE_UP_AFTER:
            raise SourceUnavailable(f"The LSL stream '{self._name}' no longer answers.")


def _channel_fields(info: Any, n_channels: int) -> tuple[list[str], list[str], list[str]]:
    """Labels, types and units. pylsl's own getters print to stdout when some are missing."""
    labels, types, units = [], [], []
    channel = info.desc().child("channels").child("channel")
    for number in range(1, n_channels + 1):
        label = channel.child_value("label").strip() or channel.child_value("name").strip()
        labels.append(printable(label) or f"Ch{number}")
        types.append(channel.child_value("type").strip())
        units.append(printable(channel.child_value("unit").strip()))
        channel = channel.next_sibling("channel")
    return labels, types, units


def make(argument: str, options: SourceOptions) -> LslSource:
    return LslSource(argument, options)


def candidates(argument: str, options: SourceOptions) -> list[Device]:
    streams = lsl.find_streams()
    return [lsl_choice.as_device(each, streams) for each in lsl_choice.matching(streams, argument)]
