"""All use of liblsl: its settings, its clock, and finding streams."""

from monitor.lsl.loading import SCOPES, library, set_scope
from monitor.lsl.streams import (
    FORGET_SECONDS,
    FoundStream,
    StreamWatch,
    channel_fields,
    find_streams,
)
from monitor.lsl.times import UnixTimes, clock, clock_offset, to_unix, unix_offset

__all__ = [
    "FORGET_SECONDS", "SCOPES", "FoundStream", "StreamWatch", "UnixTimes", "channel_fields",
    "clock", "clock_offset", "find_streams", "library", "set_scope", "to_unix", "unix_offset",
]  # fmt: skip
