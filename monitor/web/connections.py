"""Keeps connections that send no request from using up the server's places.

Uvicorn times a connection out only after its first response, and any byte stops that timer.
"""

import asyncio
import time

from uvicorn.protocols.http.h11_impl import H11Protocol

MAX_CONNECTIONS = 256
REQUEST_SECONDS = 5.0

_KEPT_FREE = 32  # for connections that arrive together, and have yet to be read


class TimedProtocol(H11Protocol):
    """Closes a connection whose request is overdue, and the longest waiting if places run out."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_request()
        if len(self.connections) > MAX_CONNECTIONS - _KEPT_FREE:
            idle = [c for c in self.connections if isinstance(c, TimedProtocol) and c._is_idle]
            oldest = min(idle, key=lambda each: each._idle_since)
            if oldest is not self:
                self.connections.discard(oldest)
                oldest.transport.abort()

    def on_response_complete(self) -> None:
        self._timer.cancel()
        self._await_request()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    @property
    def _is_idle(self) -> bool:
        """Whether it has yet to send a whole request. A WebSocket has left `connections`."""
        is_served = self.cycle and not (self.cycle.response_complete or self.cycle.more_body)
        return self in self.connections and not is_served

    def _await_request(self) -> None:
        self._idle_since = time.monotonic()
        self._timer = self.loop.call_later(REQUEST_SECONDS, self._close_if_idle)

    def _close_if_idle(self) -> None:
        if self._is_idle:
            self.transport.close()
