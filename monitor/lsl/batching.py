"""Lets an inlet's samples gather in the system while nobody needs them.

liblsl's own thread wakes for each packet, and for a fast sender of single samples that costs more
than all the analysis. liblsl has no setting for it, but on Linux its socket does. Elsewhere, or
if the socket cannot be told for certain, this is a plain sleep.
"""

import contextlib
import os
import re
import socket
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_GATHERED_BYTES = 1 << 16


class BatchedFeed:
    """Opens an inlet's stream of samples. `description` is the stream's XML. For one thread."""

    def __init__(self, inlet: Any, description: str, timeout: float) -> None:
        ports = set(re.findall(r"<v[46]data_port>(\d+)<", description))
        earlier = set(_open_sockets().values())
        inlet.open_stream(timeout)
        new = [number for number, name in _open_sockets().items() if name not in earlier]
        feeds = list(_copies_connected_to(ports, new))
        self._socket = feeds.pop() if len(feeds) == 1 else None
        for feed in feeds:
            feed.close()

    def sleep(self, seconds: float) -> None:
        """Whatever has come meanwhile reaches the inlet at the end."""
        self._wake_liblsl_at(_GATHERED_BYTES)
        try:
            time.sleep(seconds)
        finally:
            self._wake_liblsl_at(1)

    def close(self) -> None:
        feed, self._socket = self._socket, None
        if feed is not None:
            feed.close()

    def _wake_liblsl_at(self, n_bytes: int) -> None:
        if self._socket is not None:
            with contextlib.suppress(OSError):
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, n_bytes)


def _open_sockets() -> dict[int, str]:
    """The system's name for each of this process's sockets, by file number."""
    names = {}
    for link in Path("/proc/self/fd").glob("*") if sys.platform == "linux" else ():
        with contextlib.suppress(OSError):  # closed meanwhile
            names[int(link.name)] = str(link.readlink())
    return {number: name for number, name in names.items() if name.startswith("socket:")}


def _copies_connected_to(ports: set[str], numbers: list[int]) -> Iterator[socket.socket]:
    for number in numbers:
        with contextlib.suppress(OSError):
            copy = socket.socket(fileno=os.dup(number))
            if _peer_port(copy) in ports:
                yield copy
            else:
                copy.close()


def _peer_port(connection: socket.socket) -> str | None:
    if connection.family in (socket.AF_INET, socket.AF_INET6):
        with contextlib.suppress(OSError):
            return str(connection.getpeername()[1])
    return None
