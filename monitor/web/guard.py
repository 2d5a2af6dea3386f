"""Who may reach the pages.

The Host check stops a foreign site that points its own name at this machine. The Origin check
stops a foreign page from opening our WebSockets, which browsers would otherwise allow.
"""

import hashlib
import hmac
import socket
from collections.abc import Sequence
from urllib.parse import parse_qs

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from models.errors import WorkloadError
from monitor.web.address import Address, ip_address, is_loopback, split_authority
from monitor.web.pages import page

MIN_TOKEN_LENGTH = 16
_MAX_FORM_BYTES = 4096
_COOKIE_SECONDS = 365 * 24 * 3600  # a wall display should not ask again after a power cut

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

    def __init__(self, address: Address, token: str | None, names: Sequence[str] = ()) -> None:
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
        # Browsers share cookies between ports, so the cookie holds a digest, not the token.
        self.cookie = _digest(token) if token else None
        self.cookie_name = f"workload-{address.port}"

    def allows_host(self, header: str) -> bool:
        host, _ = split_authority(header) or ("", None)
        by_number = not self._local and ip_address(host) is not None
        return by_number or is_loopback(host) or host in self._names

    def is_token(self, text: str) -> bool:
        return self.cookie is not None and hmac.compare_digest(_digest(text), self.cookie)

    def admits(self, connection: HTTPConnection) -> bool:
        if self.cookie is None:
            return True
        scheme, _, bearer = connection.headers.get("authorization", "").partition(" ")
        cookie = connection.cookies.get(self.cookie_name, "").encode(errors="replace")
        return hmac.compare_digest(cookie, self.cookie.encode()) or (
            scheme.lower() == "bearer" and self.is_token(bearer)
        )


def _digest(token: str) -> str:
    return hmac.new(token.encode(errors="replace"), b"workload pages", hashlib.sha256).hexdigest()


class Guard:
    """ASGI middleware that applies an `Access` and adds the security headers."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        connection = HTTPConnection(scope)
        admitted = scope["admitted"] = self._access.admits(connection)
        refusal = self._refusal(connection)
        if scope["type"] == "websocket":
            if refusal or not admitted:
                await send({"type": "websocket.close", "code": 1008})  # answered as HTTP 403
                return
            await self._app(scope, receive, send)
            return

        answer = self._app
        if refusal:
            answer = PlainTextResponse(refusal, 403)
        elif not admitted and not scope["path"].startswith(("/static/", "/healthz")):
            answer = await self._sign_in(Request(scope, receive))
        await answer(scope, receive, send_with_headers)

    def _refusal(self, connection: HTTPConnection) -> str | None:
        host = connection.headers.get("host", "").lower()
        if not self._access.allows_host(host):
            return "Refused: unknown host name. Use the printed address, or add --http-name."
        origin = connection.headers.get("origin")
        if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
            return "Refused: the request came from another site's page."
        return None

    async def _sign_in(self, request: Request) -> Response:
        form = b""
        if request.method == "POST":
            async for piece in request.stream():
                form += piece
                if len(form) > _MAX_FORM_BYTES:
                    return PlainTextResponse("Refused: the form is too large.", 413)
        token = parse_qs(form.decode(errors="replace")).get("token", [""])[0]
        if not self._access.is_token(token):
            return page("sign-in", status=401, headers={"WWW-Authenticate": "Bearer"})
        response = RedirectResponse("/", 303)
        response.set_cookie(
            self._access.cookie_name,
            self._access.cookie or "",
            max_age=_COOKIE_SECONDS,
            httponly=True,
            samesite="strict",
            secure=request.headers.get("origin", "").startswith("https:"),
        )
        return response
