"""Reads a live source on a thread, and checks its samples for gaps, lateness and a wrong rate."""

from monitor.acquisition.stream_events import (
    Connected,
    Ended,
    Gap,
    Lost,
    Notice,
    StreamEvent,
    WrongRate,
)
from monitor.acquisition.thread import Acquisition
from monitor.acquisition.timing import StreamTiming
from monitor.sources.base import Chunk

__all__ = [
    "Acquisition",
    "Chunk",
    "Connected",
    "Ended",
    "Gap",
    "Lost",
    "Notice",
    "StreamEvent",
    "StreamTiming",
    "WrongRate",
]
