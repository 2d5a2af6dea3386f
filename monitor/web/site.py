"""Serving a set of routes from a thread of its own, behind the guard."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route

from models.errors import WorkloadError
from monitor.listening import on_usual_or_free_port
from monitor.settings.fields import Settings
from monitor.web.address import DEFAULT_PORT, Address
from monitor.web.connections import MAX_CONNECTIONS, TimedProtocol
from monitor.web.guard import Access, Guard
from monitor.web.pages import static_files
from monitor.web.sessions import Sessions

Health = Callable[[], tuple[bool, dict[str, Any]]]

_MAX_REQUEST_BYTES = 16 * 1024
_CLOSE_SECONDS = 5

# Listening sockets, and who has signed in there, on their way from one site to the next.
_handed_over: dict[Address, tuple[socket.socket, Sessions]] = {}


class Site:
    """A web server. `names` are further host names to accept, such as a reverse proxy's."""

    def __init__(
        self,
        http: str,
        routes: Sequence[BaseRoute],
        *,
        token: str | None = None,
        names: Sequence[str] = (),
        health: Health | None = None,
        state_origins: Sequence[str] = (),
    ) -> None:
        self.address = Address.parse(http)  # once started, it has the real port
        self._access = Access(self.address, token, names, state_origins)  # refuses before listening
        self._health = health or (lambda: (True, {}))
        self._routes = [
            *routes,
            Route("/healthz", self._healthz),
            Route("/sign-in", lambda _: RedirectResponse("/", 303), methods=["GET", "POST"]),
            Route("/favicon.ico", lambda _: RedirectResponse("/static/favicon.svg")),
            Mount("/static", static_files()),
        ]
        self._running: tuple[uvicorn.Server, threading.Thread] | None = None

    def start(self) -> None:
        """Listen, or take over from the site that was handed over at this address."""
        inherited = _handed_over.pop(self.address, None)
        self._listener, self._sessions = inherited or (self.address.listen(), Sessions())
        self.address = Address(self.address.host, self._listener.getsockname()[1])
        logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
        server = uvicorn.Server(
            uvicorn.Config(
                Guard(Starlette(routes=self._routes), self._access, self._sessions),
                lifespan="off",
                ws="websockets-sansio",
                ws_max_size=_MAX_REQUEST_BYTES,
                ws_per_message_deflate=False,
                http=TimedProtocol,
                limit_concurrency=MAX_CONNECTIONS,
                proxy_headers=False,
                server_header=False,
                access_log=False,
                log_config=None,
                timeout_graceful_shutdown=1,
            )
        )

        def serve() -> None:
            # Windows' default loop would tie the socket to itself, and so bar a handover.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(server.serve([self._listener]))

        thread = threading.Thread(target=serve, name="web", daemon=True)
        self._running = server, thread
        thread.start()

    def close(self) -> None:
        if self._running:
            server, thread = self._running
            self._running = None
            server.should_exit = True
            thread.join(_CLOSE_SECONDS)

    @contextmanager
    def handed_over(self) -> Iterator[None]:
        """Close, but keep the port and the sessions for the next site, so that browsers go on."""
        with self._listener.dup() as listener:
            self.close()
            _handed_over[self.address] = listener, self._sessions
            try:
                yield
            finally:
                _handed_over.pop(self.address, None)

    def _healthz(self, request: Request) -> Response:
        """A container's probe has no token, so it gets the answer without the details."""
        healthy, details = self._health()
        shown = details if request.scope["admitted"] else {}
        return JSONResponse({"healthy": healthy, **shown}, 200 if healthy else 503)


def start_site(
    settings: Settings,
    routes: Sequence[BaseRoute],
    health: Health | None = None,
    usual_port: int = DEFAULT_PORT,
) -> Site:
    """On the address in the settings; without one, on the usual port or else any free one."""

    def start(http: str) -> Site:
        site = Site(
            http, routes, token=settings.http_token, names=settings.http_name, health=health
        )
        site.start()
        return site

    if settings.http == "off":
        raise WorkloadError("This command is a web page, so --http cannot be off. Give HOST:PORT.")
    if settings.http:
        return start(settings.http)
    return on_usual_or_free_port(lambda port: start(f"127.0.0.1:{port}"), usual_port)[0]
