"""Who may reach the pages.

The Host check stops a foreign site that points its own name at this machine. The Origin check
stops a foreign page from opening our WebSockets, which browsers would otherwise allow.
"""

import hmac
import re
import socket
from collections.abc import Sequence
from urllib.parse import parse_qs

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketDisconnect

from models.errors import WorkloadError
from monitor.web.address import Address, ip_address, is_loopback, split_authority
from monitor.web.pages import page
from monitor.web.sessions import SESSION_SECONDS, WALL_DISPLAY_SECONDS, Sessions

MIN_TOKEN_LENGTH = 16
STATE_PATH = "/state"  # the one route that a page of another origin can be allowed to read
_MAX_FORM_BYTES = 4096
_POLICY_VIOLATION = 1008

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Access:
    """The rules for one address. Raises WorkloadError if they would leave it open to others."""

    def __init__(
        self,
        address: Address,
        token: str | None,
        names: Sequence[str] = (),
        state_origins: Sequence[str] = (),
    ) -> None:
        self._state_origins = set(map(_checked_origin, state_origins))
        self._local = is_loopback(address.host)
        self._names = {name.lower() for name in names}
        if not token and (names or not self._local):
            raise WorkloadError(
                f"Other machines could reach the pages at {', '.join(names) or address}, so they "
                f"need a token. Set WORKLOAD_HTTP_TOKEN to a secret of at least {MIN_TOKEN_LENGTH} "
                "characters, or keep to 127.0.0.1."
            )
        if token and len(token) < MIN_TOKEN_LENGTH:
            raise WorkloadError(
                "The token for the pages is short enough to guess. Set WORKLOAD_HTTP_TOKEN to at "
                f"least {MIN_TOKEN_LENGTH} characters."
            )
        if not self._local:
            machine = socket.gethostname().lower()
            self._names |= {address.host, machine, f"{machine}.local"}
        self._token = token.encode(errors="replace") if token else None

    def allows_host(self, header: str) -> bool:
        """Whether a request with this Host header is meant for us."""
        host, _ = split_authority(header) or ("", None)
        by_number = not self._local and ip_address(host) is not None
        return by_number or is_loopback(host) or host in self._names

    def shares_with(self, connection: HTTPConnection) -> bool:
        """Whether this is a request for the state, from a page whose origin was allowed that."""
        origin = connection.headers.get("origin", "").lower()
        return connection.scope["path"] == STATE_PATH and origin in self._state_origins

    def is_token(self, text: str) -> bool:
        """Whether a token is needed, and this is it."""
        given = text.encode(errors="replace")
        return self._token is not None and hmac.compare_digest(given, self._token)

    def admits(self, authorization: str) -> bool:
        """Whether a request with this Authorization header gets in without a session."""
        scheme, _, bearer = authorization.partition(" ")
        return self._token is None or (scheme.lower() == "bearer" and self.is_token(bearer))


def _checked_origin(text: str) -> str:
    """As a browser sends it: in lower case, and without the scheme's usual port."""
    origin = text.strip().lower().removesuffix("/")
    if not re.fullmatch(r"https?://([\w.-]+|\[[0-9a-f:]+\])(:\d{1,5})?", origin):
        raise WorkloadError(
            f"--state-origin {text[:80]!r} is not an origin. Give the start of your page's "
            "address, with no path, such as http://localhost:8000."
        )
    return origin.removesuffix(":443" if origin.startswith("https") else ":80")


def _cookie_name(connection: HTTPConnection) -> str:
    """Named for the port that the browser sees: behind tunnels, two monitors may both use 8765."""
    _, port = split_authority(connection.headers.get("host", "")) or ("", None)
    return f"workload-{port}" if port else "workload"


def _client(connection: HTTPConnection) -> str:
    return connection.client.host if connection.client else ""


class Guard:
    """ASGI middleware that applies an `Access`, signs browsers in and adds the security headers."""

    def __init__(self, app: ASGIApp, access: Access, sessions: Sessions) -> None:
        self._app = app
        self._access = access
        self._sessions = sessions

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if is_shared:
                    headers["Access-Control-Allow-Origin"] = connection.headers["origin"]
                    headers["Access-Control-Allow-Headers"] = "Authorization"
            await send(message)

        connection = HTTPConnection(scope)
        admitted = scope["admitted"] = self._admits(connection)
        refusal = self._refusal(connection)
        is_shared = not refusal and self._access.shares_with(connection)
        if scope["type"] == "websocket":
            if refusal or not admitted:
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION})  # as HTTP 403
            else:
                await self._app(scope, *self._while_admitted(connection, receive, send))
            return

        answer = self._app
        if refusal:
            answer = PlainTextResponse(refusal, 403)
        elif is_shared and scope["method"] == "OPTIONS":  # a browser asks this without its token
            answer = Response(status_code=204)
        elif not admitted and not scope["path"].startswith(("/static/", "/healthz")):
            answer = await self._sign_in(Request(scope, receive))
        await answer(scope, receive, send_with_headers)

    def _admits(self, connection: HTTPConnection) -> bool:
        if self._access.admits(connection.headers.get("authorization", "")):
            return True
        key = connection.cookies.get(_cookie_name(connection), "")
        return self._sessions.is_open(key, _client(connection))

    def _while_admitted(
        self, connection: HTTPConnection, receive: Receive, send: Send
    ) -> tuple[Receive, Send]:
        """An open WebSocket must not outlast the session that opened it."""

        async def receive_or_close() -> Message:
            message = await receive()
            if message["type"] != "websocket.receive" or self._admits(connection):
                return message
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
            return {"type": "websocket.disconnect", "code": _POLICY_VIOLATION}

        async def send_or_close(message: Message) -> None:
            if message["type"] == "websocket.send" and not self._admits(connection):
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
                raise WebSocketDisconnect(_POLICY_VIOLATION)
            await send(message)

        return receive_or_close, send_or_close

    def _refusal(self, connection: HTTPConnection) -> str | None:
        host = connection.headers.get("host", "").lower()
        if not self._access.allows_host(host):
            return "Refused: unknown host name. Use the printed address, or add --http-name."
        origin = connection.headers.get("origin")
        is_ours = origin is None or origin.lower() in (f"http://{host}", f"https://{host}")
        if is_ours or self._access.shares_with(connection):
            return None
        mend = " Allow its origin with --state-origin." * (connection.scope["path"] == STATE_PATH)
        return f"Refused: the request came from another site's page.{mend}"

    async def _sign_in(self, request: Request) -> Response:
        form = b""
        if request.method == "POST":
            async for piece in request.stream():
                form += piece
                if len(form) > _MAX_FORM_BYTES:
                    return PlainTextResponse("Refused: the form is too large.", 413)
        fields = parse_qs(form.decode(errors="replace"))
        if not self._access.is_token(fields.get("token", [""])[0]):
            return page("sign-in", status=401, headers={"WWW-Authenticate": "Bearer"})
        seconds = WALL_DISPLAY_SECONDS if "wall" in fields else SESSION_SECONDS
        response = RedirectResponse("/", 303)
        response.set_cookie(
            _cookie_name(request),
            self._sessions.begin(_client(request), seconds),
            max_age=seconds,
            httponly=True,
            samesite="strict",
            secure=request.headers.get("origin", "").startswith("https:"),
        )
        return response
