"""Which LSL stream is the headset."""

import re

from calibration.recording.channels import UNICORN_LABELS
from monitor.lsl import FoundStream
from monitor.printing import printable
from monitor.sources.base import MAX_STREAM_SFREQ, MIN_STREAM_SFREQ, Device, SourceUnavailable

GIVE_UP_SECONDS = 10.0  # in which an outlet neither sends nor answers a search
# Ours and EmotivPRO's. Some carry electrode names, so labels alone would let them through.
_OTHER_TYPES = re.compile(r"workload|marker|quality|motion|power|metrics|accel|gyro", re.IGNORECASE)
# For want of a source ID pylsl makes up a number, and another one each time its program starts.
_MADE_UP_ID = re.compile(r"(-?\d{15,19})?")


def why_not_eeg(stream: FoundStream, sfreq: float | None = None) -> str | None:
    """`sfreq` is the user's, for a stream that declares none."""
    if stream.is_text:
        return "it carries text"
    if _OTHER_TYPES.search(stream.type):
        return f"its type is {stream.type}"
    sfreq = stream.sfreq or sfreq
    if not sfreq:
        return "it declares no sampling rate"
    if not MIN_STREAM_SFREQ <= sfreq <= MAX_STREAM_SFREQ:
        limits = f"{MIN_STREAM_SFREQ:g} to {MAX_STREAM_SFREQ:g} Hz"
        return f"its rate of {sfreq:g} Hz is outside {limits}"
    return None


def matching(
    streams: list[FoundStream], selector: str, sfreq: float | None = None
) -> list[FoundStream]:
    """With no selector, the streams of type EEG. A named stream may have any plausible type."""
    usable = [stream for stream in streams if why_not_eeg(stream, sfreq) is None]
    if selector:
        return [stream for stream in usable if stream.answers_to(selector)]
    return [stream for stream in usable if _says_it_is_eeg(stream)]


def _says_it_is_eeg(stream: FoundStream) -> bool:
    kind = stream.type.strip().upper()
    is_unicorn = kind == "DATA" and stream.n_channels == len(UNICORN_LABELS)
    return is_unicorn or kind in ("EEG", "EXG")


def lacks_only_a_rate(stream: FoundStream, selector: str = "") -> bool:
    """Whether it would be taken for EEG with --sfreq."""
    return not stream.sfreq and bool(matching([stream], selector, MIN_STREAM_SFREQ))


def has_made_up_id(stream: FoundStream) -> bool:
    return _MADE_UP_ID.fullmatch(stream.source_id) is not None


def same_device(
    streams: list[FoundStream], known: FoundStream, strangers: set[str]
) -> FoundStream | None:
    """The outlet through which a known device now sends.

    `strangers` are outlets that ran beside the known one, and so belong to other devices.
    """
    usable = matching(streams, known.name, None if known.sfreq else MIN_STREAM_SFREQ)
    namesakes = [stream for stream in usable if stream.uid not in strangers]
    if not has_made_up_id(known):
        same = [stream for stream in namesakes if stream.source_id == known.source_id]
        return max(same, key=lambda stream: stream.created_at, default=None)
    if known in namesakes:
        return known
    same = [stream for stream in namesakes if stream.host == known.host and has_made_up_id(stream)]
    return same[0] if len(same) == 1 else None


def as_device(stream: FoundStream, among: list[FoundStream]) -> Device:
    rate = f" at {stream.sfreq:g} Hz" if stream.sfreq else ""
    channels = f"{stream.n_channels} channel{'s' * (stream.n_channels != 1)}"
    detail = f"{stream.type or 'no type'}, {channels}{rate}, on {stream.host}"
    return Device(f"lsl:{stream.selector(among)}", detail)


def not_found(
    streams: list[FoundStream], selector: str, sfreq: float | None = None
) -> SourceUnavailable:
    for stream in streams:
        if sfreq is None and lacks_only_a_rate(stream, selector):
            return SourceUnavailable(
                printable(f"The LSL stream '{stream.name}' declares no sampling rate. ")
                + "Give the device's rate with --sfreq."
            )
        if selector and stream.answers_to(selector):
            return SourceUnavailable(
                printable(f"The LSL stream '{selector}' is not EEG: {why_not_eeg(stream, sfreq)}. ")
                + "`workload devices` lists the streams that are."
            )
    wanted = f"called '{selector}'" if selector else "of type EEG"
    devices = [as_device(stream, streams) for stream in streams if not stream.is_ours]
    found = "; ".join(f"{device.source} ({device.detail})" for device in devices)
    return SourceUnavailable(
        printable(
            f"No LSL stream {wanted} was found. Found: {found or 'no streams of other programs'}. "
        )
        + "Start the headset's LSL outlet (in EmotivPRO: Settings, Lab Streaming Layer). "
        "If it is on another computer, add --lsl-scope link."
    )
