"""EEG from an LSL outlet."""

import time
from typing import Any

import numpy as np

from calibration.recording.channels import choose_channels
from calibration.recording.headset import HeadsetStatus
from calibration.recording.units import common_unit, scaling_factors
from monitor import lsl
from monitor.lsl.contact import ContactFollower
from monitor.printing import printable
from monitor.sources import lsl_choice
from monitor.sources.base import Chunk, Device, SeveralDevices, SourceUnavailable, StreamInfo
from monitor.sources.options import SourceOptions
from monitor.sources.scaling import UnitCheck
from monitor.sources.triggers import LiveTriggers

# In the description of a stream that `workload play` sends.
REPLAY_TAG, SIMULATED_TAG = "workload_replay", "workload_simulated"

_ANSWER_SECONDS = 3.0
_LOOK_AROUND_AFTER = 1.0  # seconds of silence
# Between pulls, so that a sender of single samples does not wake Python for each. It is short
# because liblsl discards what an inlet still holds when its outlet closes.
_PULL_SECONDS = 0.01
_INLET_SAMPLES = 200_000
_IRREGULAR_BUFFER_UNIT = 100  # samples; liblsl counts so, not in seconds, if there is no rate


class LslSource:
    """Reads one LSL stream, and reconnects only to the device that it first found."""

    def __init__(self, selector: str, options: SourceOptions) -> None:
        self._selector, self._options = selector, options
        self._stream: lsl.FoundStream | None = None
        self._strangers: set[str] = set()
        self._inlet: Any = None
        self._resolver: lsl.StreamWatch | None = None
        self._contact: ContactFollower | None = None

    @property
    def headset(self) -> HeadsetStatus | None:
        return contact.status if (contact := self._contact) else None

    def open(self) -> StreamInfo:
        pylsl = lsl.library()
        stream = self._find_first() if self._stream is None else self._find_again(self._stream)
        self._name = printable(stream.name)
        sfreq = stream.sfreq or self._options.read.sfreq or 0.0
        # Recovery would hide a lost stream, and take it back with another rate or other labels.
        inlet = pylsl.StreamInlet(
            stream.handle,
            max_buflen=max(10, round(_INLET_SAMPLES / (stream.sfreq or _IRREGULAR_BUFFER_UNIT))),
            recover=False,
            as_numpy=True,
        )
        try:
            info = self._describe(inlet.info(_ANSWER_SECONDS), sfreq)
            lsl.clock_offset(inlet, timeout=1.0)
            inlet.open_stream(_ANSWER_SECONDS)  # last, since a sender may start the moment we do
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            raise SourceUnavailable(
                f"The LSL stream '{self._name}' was found but does not answer. "
                "Restart its outlet, and check that no firewall blocks it."
            ) from None
        self._stream, self._inlet = stream, inlet
        self._contact = ContactFollower(stream) if "emotiv" in stream.name.casefold() else None
        self._max_samples = max(1024, round(sfreq / 4))
        self._last_sample_at = self._last_seen_at = time.monotonic()
        return info

    def read(self, timeout: float) -> Chunk | None:
        time.sleep(max(0.0, self._last_sample_at + _PULL_SECONDS - time.monotonic()))
        try:
            offset = lsl.clock_offset(self._inlet)  # first: it too fails once the outlet closes
            samples, timestamps = self._inlet.pull_chunk(timeout, self._max_samples, min_samples=1)
        except lsl.library().util.LostError:
            if held := self._units.flush():
                return held
            raise SourceUnavailable(f"The LSL stream '{self._name}' has closed.") from None
        if not len(timestamps):
            self._check_on_outlet()
            return self._units.push(None)
        self._last_sample_at = self._last_seen_at = time.monotonic()
        self._resolver = None
        data = samples.T[self._rows] * self._factors
        counter = None if self._counter is None else samples[:, self._counter].astype(float)
        filled = None if self._filled_flag is None else samples[:, self._filled_flag] > 0
        chunk = Chunk(data, timestamps + offset, counter, filled=filled)
        return self._units.push(self._triggers.marked(chunk, samples.T))

    def close(self) -> None:
        self._inlet = self._resolver = None  # pylsl destroys each with its last reference
        contact, self._contact = self._contact, None
        if contact is not None:
            contact.close()

    def _find_first(self) -> lsl.FoundStream:
        deadline = time.monotonic() + self._options.timeout
        while True:
            streams = lsl.find_streams()
            matches = lsl_choice.matching(streams, self._selector, self._options.read.sfreq)
            if len(matches) > 1:
                raise SeveralDevices([lsl_choice.as_device(match, streams) for match in matches])
            if matches:
                self._strangers = {stream.uid for stream in streams} - {matches[0].uid}
                return matches[0]
            if time.monotonic() >= deadline:
                raise lsl_choice.not_found(streams, self._selector, self._options.read.sfreq)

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

    def _describe(self, info: Any, sfreq: float) -> StreamInfo:
        read = self._options.read
        labels, types, units = _channel_fields(info)
        channels = choose_channels(
            labels, types, units, read.montage, stream_name=info.name(), stream_type=info.type()
        )
        self._rows = np.array(channels.rows)
        self._counter, self._filled_flag = channels.counter, channels.filled_flag
        self._triggers = LiveTriggers(channels.triggers, sfreq, read.triggers)
        declared, factors = common_unit([units[row] for row in channels.rows])
        is_float = info.channel_format() in (lsl.library().cf_float32, lsl.library().cf_double64)
        kind = "float" if is_float else "int"
        steps = scaling_factors(kind, lsl.channel_fields(info, "scaling_factor"))[self._rows]
        self._factors = (steps if read.unit else steps * factors)[:, None]
        self._units = UnitCheck(sfreq, declared, read.unit)
        notes = list(channels.notes)
        if read.sfreq not in (None, sfreq):
            notes.append(f"The stream declares {sfreq:g} Hz, so --sfreq is not used.")
        replay, simulated = (
            not info.desc().child(tag).empty() for tag in (REPLAY_TAG, SIMULATED_TAG)
        )
        return StreamInfo(self._name, channels.names, sfreq, tuple(notes), replay, simulated)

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
        elif now - self._last_seen_at > lsl_choice.GIVE_UP_SECONDS:
            raise SourceUnavailable(f"The LSL stream '{self._name}' no longer answers.")


def _channel_fields(info: Any) -> tuple[list[str], list[str], list[str]]:
    """Labels, types and units."""
    labels, names, types, units = (
        [printable(text) for text in lsl.channel_fields(info, key)]
        for key in ("label", "name", "type", "unit")
    )
    return [label or name for label, name in zip(labels, names, strict=True)], types, units


make = LslSource


def candidates(argument: str, options: SourceOptions) -> list[Device]:
    streams = lsl.find_streams()
    matches = lsl_choice.matching(streams, argument, options.read.sfreq)
    return [lsl_choice.as_device(each, streams) for each in matches]
