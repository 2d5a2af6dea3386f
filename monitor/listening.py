"""Opening a port for the embedded broker or the pages."""

import errno
import os
import socket
from collections.abc import Callable
from typing import TypeVar

from models.errors import WorkloadError

_PROBE_SECONDS = 0.2  # Windows takes two seconds to refuse a connection, but none to accept one
_Server = TypeVar("_Server")


def listen(host: str, port: int, *, is_loopback: bool) -> socket.socket:
    """A listening socket. Raises OSError if the port is in use."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # Windows and macOS let a loopback address take over a port from a server on 0.0.0.0.
    if port and is_loopback:
        with socket.socket(family) as probe:
            probe.settimeout(_PROBE_SECONDS)
            if probe.connect_ex((host, port)) == 0:
                raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
    return socket.create_server((host, port), family=family)


def on_usual_or_free_port(start: Callable[[int], _Server], port: int) -> tuple[_Server, str]:
    """The server, and a remark for the user if it had to take another port."""
    try:
        return start(port), ""
    except WorkloadError:
        return start(0), f" (the usual port, {port}, is taken)"
