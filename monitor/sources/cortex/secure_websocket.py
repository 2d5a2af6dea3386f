"""A blocking WebSocket over TLS that only its caller's thread ever touches.

The threaded client of `websockets` reads the TLS socket in one thread while another writes to it,
which stalls about one TLS 1.3 handshake in twenty. So this drives the library's protocol directly.
"""

import contextlib
import logging
import socket
import ssl
import time
from collections import deque

from websockets.client import ClientProtocol
from websockets.exceptions import WebSocketException
from websockets.frames import DATA_OPCODES, CloseCode, Frame
from websockets.protocol import State
from websockets.uri import parse_uri

_MAX_MESSAGE_BYTES = 1 << 20
# At debug level websockets logs every frame, and these may hold secrets.
_SILENT = logging.Logger("websocket", level=logging.CRITICAL + 1)


class SecureWebSocket:
    """Every failure is an OSError. No proxy is used."""

    def __init__(self, url: str, context: ssl.SSLContext, timeout: float) -> None:
        try:
            uri = parse_uri(url)
        except (WebSocketException, ValueError) as error:
            raise ConnectionError("not a WebSocket address") from error
        self._timeout = timeout
        self._protocol = ClientProtocol(uri, max_size=_MAX_MESSAGE_BYTES, logger=_SILENT)
        self._messages: deque[bytes] = deque()
        self._partial = b""
        with socket.create_connection((uri.host, uri.port), timeout) as plain:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self._socket = context.wrap_socket(plain, server_hostname=uri.host)
        try:
            self._protocol.send_request(self._protocol.connect())
            self._write()
            deadline = time.monotonic() + timeout
            while self._protocol.state is State.CONNECTING:
                if not self._read(deadline) or self._protocol.handshake_exc is not None:
                    raise ConnectionError("no WebSocket handshake")
        except BaseException:
            self._socket.close()
            raise

    def send(self, text: str) -> None:
        self._require_open()
        self._protocol.send_text(text.encode())
        self._write()

    def receive(self, timeout: float) -> bytes | None:
        """The next message, or None if there is none by the timeout, which may be 0."""
        deadline = time.monotonic() + timeout
        while not self._messages:
            self._require_open()
            if not self._read(deadline) or time.monotonic() > deadline:
                break
        return self._messages.popleft() if self._messages else None

    def close(self) -> None:
        with self._socket, contextlib.suppress(OSError):
            if self._protocol.state is State.OPEN:
                self._protocol.send_close(CloseCode.NORMAL_CLOSURE)
                self._write()

    def _require_open(self) -> None:
        if self._protocol.state is not State.OPEN:
            raise ConnectionError("the WebSocket has closed")

    def _read(self, deadline: float) -> bool:
        self._socket.settimeout(max(0.0, deadline - time.monotonic()))
        try:
            data = self._socket.recv(1 << 16)
        except (TimeoutError, BlockingIOError, ssl.SSLWantReadError):
            return False
        if not data:
            raise ConnectionError("the connection has closed")
        self._protocol.receive_data(data)
        for event in self._protocol.events_received():
            if isinstance(event, Frame) and event.opcode in DATA_OPCODES:
                self._partial += bytes(event.data)
                if event.fin:
                    self._messages.append(self._partial)
                    self._partial = b""
        self._write()  # answers to pings and to a close
        return True

    def _write(self) -> None:
        for data in filter(None, self._protocol.data_to_send()):
            self._socket.settimeout(self._timeout)
            self._socket.sendall(data)
