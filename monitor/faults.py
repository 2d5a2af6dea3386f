"""Faults in one part of the service. The other parts go on, and publish them."""

import threading
from collections import deque
from typing import NamedTuple

from monitor.messages import shorten


class Report(NamedTuple):
    type: str  # the event's type: fault, recovered or notice
    part: str | None
    reason: str


class Faults:
    """Any thread reports here; the engine turns the reports into events."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._active: dict[str, str] = {}
        self._unpublished: deque[Report] = deque(maxlen=100)

    def report(self, part: str, reason: str) -> None:
        """A fault is announced once, however often it is reported before it clears."""
        with self._lock:
            if part not in self._active:
                self._unpublished.append(Report("fault", part, shorten(reason)))
            self._active[part] = shorten(reason)

    def clear(self, part: str, reason: str) -> None:
        with self._lock:
            if self._active.pop(part, None) is not None:
                self._unpublished.append(Report("recovered", part, reason))

    def notice(self, reason: str, part: str | None = None) -> None:
        """A one-off message for the user. Unlike a fault, it needs no clearing."""
        with self._lock:
            self._unpublished.append(Report("notice", part, shorten(reason)))

    def active(self) -> dict[str, str]:
        with self._lock:
            return dict(self._active)

    def take_reports(self) -> list[Report]:
        with self._lock:
            reports = list(self._unpublished)
            self._unpublished.clear()
        return reports


def describe(error: Exception) -> str:
    """The cause in a few words; the system's own, where the error comes from there."""
    for cause in (error, error.__cause__):
        if isinstance(cause, OSError) and cause.strerror:
            return cause.strerror
    return str(error).rstrip(".") or type(error).__name__
