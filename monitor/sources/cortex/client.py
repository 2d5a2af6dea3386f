"""JSON-RPC to Emotiv's Cortex service, with its errors in plain words."""

import contextlib
import json
import socket
import ssl
import time
from collections import deque
from typing import Any
from urllib.parse import urlsplit

# Not `websockets`: its blocking client reads on a second thread, which stalls TLS 1.3 handshakes.
from websocket import WebSocketException, WebSocketTimeoutException, create_connection

from monitor.printing import printable
from monitor.sources.base import SourceUnavailable
from monitor.sources.cortex.settings import tls_context

Message = dict[str, Any]

# After these a new token helps. Emotiv's Unity plug-in is the source for all but the first two.
TOKEN_ERRORS = (-32014, -32015, -32034, -32109, -32130, -32135, -32170)
QUOTA_ERROR = -32019
HEADSET_ERROR = -32004
NO_RAW_EEG = (
    "The licence does not cover raw EEG. It needs a paid Emotiv licence, and an application "
    "that was registered with access to EEG."
)
_NOT_APPROVED = "This application is not approved. Approve it in EMOTIV Launcher."
_BAD_TOKEN = "Cortex no longer accepts its token. Log out of EMOTIV Launcher and in again."
ERRORS = {
    -32002: "Emotiv cannot find the licence. Check EMOTIV_LICENSE, or leave it unset.",
    -32003: "Cortex cannot reach Emotiv's cloud. Check the internet connection.",
    -32004: "The headset is not available. Switch it on and bring it near its receiver.",
    -32016: NO_RAW_EEG,
    -32019: "The licence has no sessions left. Check its quota in your account at emotiv.com.",
    -32021: "Emotiv refused the credentials. Check EMOTIV_CLIENT_ID and EMOTIV_CLIENT_SECRET.",
    -32027: "The licence does not cover this application. Check both in your Emotiv account.",
    -32033: "Nobody is logged in. Log in to EMOTIV Launcher with your EmotivID.",
    -32102: _NOT_APPROVED,
    **dict.fromkeys(TOKEN_ERRORS, _BAD_TOKEN),
}
# Warnings that tell why a headset does not connect, or why a session ends.
DISK_FULL, NO_BLUETOOTH, MOTION_IS_ON = 20, 112, 113
OBSTACLES = {
    DISK_FULL: "Cortex reports that the disk has under 300 MB left. Free some space.",
    NO_BLUETOOTH: "It cannot work over Bluetooth Low Energy. Connect it through its USB receiver.",
    MOTION_IS_ON: (
        "It cannot connect this way while its motion data is on. Turn that off in the headset's "
        "settings in EMOTIV Launcher, or connect it through its USB receiver."
    ),
}

_CONNECT_SECONDS = 5.0
_ANSWER_SECONDS = 20.0  # some calls go on to Emotiv's cloud
_MAX_BACKLOG = 20_000


class CortexError(SourceUnavailable):
    def __init__(self, text: str, code: object) -> None:
        super().__init__(text)
        self.code = code


class CortexClient:
    """One connection, for use by one thread at a time."""

    def __init__(self, url: str, ca_path: str | None) -> None:
        context = tls_context(ca_path)
        host, port = urlsplit(url).hostname, urlsplit(url).port or 443
        self.secrets: set[str] = set()  # kept out of any message that Cortex sends back
        self._backlog: deque[Message] = deque(maxlen=_MAX_BACKLOG)
        self._last_id = 0
        self._obstacle = ""
        try:
            # With a socket of our own the library uses no proxy.
            with socket.create_connection((host, port), _CONNECT_SECONDS) as plain:
                plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                secure = context.wrap_socket(plain, server_hostname=host)
            self._socket: Any = create_connection(
                url, _CONNECT_SECONDS, socket=secure, redirect_limit=0, suppress_origin=True
            )
        except ssl.SSLCertVerificationError as error:
            raise SourceUnavailable(
                f"The certificate of {url} is not trusted ({error.verify_message}). "
                "Give the path of Emotiv's rootCA.pem, as in cortex?ca=rootCA.pem."
            ) from None
        except (OSError, WebSocketException):
            raise SourceUnavailable(
                f"Cortex does not answer at {url}. Start EMOTIV Launcher and log in."
            ) from None

    def call(self, method: str, params: Message, timeout: float = _ANSWER_SECONDS) -> Any:
        """The result of a request. Whatever else comes meanwhile is kept for `receive`."""
        request_id = self.send(method, params)
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            message = self._read(left)
            if message is None:
                continue
            if message.get("id") != request_id:
                self._backlog.append(message)
            elif "error" in message:
                raise self.explain(message["error"], f"Cortex refused {method}.")
            else:
                return message.get("result")
        raise self.lost(f"Cortex did not answer {method}.", "Restart EMOTIV Launcher.")

    def send(self, method: str, params: Message) -> int:
        self._last_id += 1
        request = {"jsonrpc": "2.0", "id": self._last_id, "method": method, "params": params}
        try:
            self._socket.settimeout(_CONNECT_SECONDS)
            self._socket.send(json.dumps(request))
        except (OSError, WebSocketException):
            raise _closed() from None
        return self._last_id

    def receive(self, timeout: float) -> Message | None:
        """The next sample, warning or late answer."""
        return self._backlog.popleft() if self._backlog else self._read(timeout)

    def explain(self, error: Message, otherwise: str) -> CortexError:
        code, words = error.get("code"), str(error.get("message", ""))
        for secret in filter(None, self.secrets):
            words = words.replace(secret, "***")
        plain = ERRORS.get(code, otherwise) if isinstance(code, int) else otherwise
        return CortexError(printable(f"{plain} (Cortex error {code}: {words[:300]})"), code)

    def lost(self, what: str, mend: str = "") -> SourceUnavailable:
        """An error with the cause that Cortex last warned of, or else with this `mend`."""
        return SourceUnavailable(f"{what} {self._obstacle or mend}".strip())

    def close(self) -> None:
        with contextlib.suppress(OSError, WebSocketException):
            self._socket.send_close()
        self._socket.shutdown()

    def _read(self, timeout: float) -> Message | None:
        try:
            self._socket.settimeout(max(0.0, timeout))
            message = json.loads(self._socket.recv())
        except (WebSocketTimeoutException, ssl.SSLWantReadError):
            return None
        except (ValueError, RecursionError):
            return None  # if it was a sample, the counter shows the gap
        except (OSError, WebSocketException):
            raise _closed() from None
        match message:
            case {"warning": {"code": int(code)}} if code in OBSTACLES:
                self._obstacle = OBSTACLES[code]
        return message if isinstance(message, dict) else None


def _closed() -> SourceUnavailable:
    return SourceUnavailable("The connection to Cortex has closed. Is EMOTIV Launcher running?")
