"""Lets programs on liblsl before 1.18, such as LabRecorder, find every stream on this machine.

They ask for streams with one packet to a port of 127.0.0.1 that all outlets share, and the system
hands it to only one of them. A socket bound to that very address comes before those of the
outlets, which are bound to all addresses. So we take the query and pass it on to each outlet's
own port. The query names the port to answer to, so the answers go straight to the program.
"""

import contextlib
import socket
import threading
import time

_HOST = "127.0.0.1"
_QUERY = b"LSL:shortinfo"
_REPEAT_SECONDS = 0.1  # a program repeats its query in waves, and each costs a packet a port


def start_relay(shared_port: int, outlet_ports: range) -> None:
    """Pass queries on for the life of the process. Raises OSError if the port cannot be shared."""
    listener = socket.socket(type=socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
        if option := getattr(socket, "SO_REUSEPORT", None):  # for two monitors on a Mac
            listener.setsockopt(socket.SOL_SOCKET, option, True)
        listener.bind((_HOST, shared_port))
    except OSError:
        listener.close()
        raise
    ports = [port for port in outlet_ports if port != shared_port and port < 1 << 16]
    threading.Thread(target=_relay, args=(listener, ports), name="lsl-relay", daemon=True).start()


def _relay(listener: socket.socket, ports: list[int]) -> None:
    last_query, last_at = b"", 0.0
    # Windows reports a port that nobody listens on to the socket that sent to it, so use another.
    with listener, socket.socket(type=socket.SOCK_DGRAM) as sender, contextlib.suppress(OSError):
        while True:
            query = listener.recv(1 << 16)
            is_repeat = query == last_query and time.monotonic() - last_at < _REPEAT_SECONDS
            if is_repeat or not query.startswith(_QUERY):
                continue
            last_query, last_at = query, time.monotonic()
            for port in ports:
                with contextlib.suppress(OSError):
                    sender.sendto(query, (_HOST, port))
