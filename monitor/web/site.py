"""Serving a set of routes from a thread of its own, behind the guard."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route

from models.errors import WorkloadError
from monitor.settings.fields import Settings
from monitor.web.address import DEFAULT_ADDRESS, Address
from monitor.web.guard import Access, Guard
from monitor.web.pages import static_files

Health = Callable[[], tuple[bool, dict[str, Any]]]

_MAX_REQUEST_BYTES = 16 * 1024
_MAX_CONNECTIONS = 256
_CLOSE_SECONDS = 5

# Listening sockets on their way from one site to the next.
_handed_over: dict[Address, socket.socket] = {}


class Site:
    """`names` are further host names that it answers to, such as a reverse proxy's."""

    def __init__(
        self,
        http: str,
        routes: Sequence[BaseRoute],
        *,
        token: str | None = None,
        names: Sequence[str] = (),
        health: Health | None = None,
    ) -> None:
        self._address = Address.parse(http)
        Access(self._address, token, names)  # refuse an open address before anything listens
        self._token, self._names = token, names
        self._health = health or (lambda: (True, {}))
        self._routes = [
            *routes,
            Route("/healthz", self._healthz),
            Route("/sign-in", lambda _: RedirectResponse("/", 303), methods=["GET", "POST"]),
            Route("/favicon.ico", lambda _: RedirectResponse("/static/favicon.svg")),
            Mount("/static", static_files()),
        ]
        self._running: tuple[uvicorn.Server, threading.Thread] | None = None

    @property
    def address(self) -> Address:
        """Once started, it has the real port."""
        return self._address

    def start(self) -> None:
        inherited = _handed_over.pop(self._address, None)
        listener = self._listener = inherited or self._address.listen()
        self._address = Address(self._address.host, listener.getsockname()[1])
        access = Access(self._address, self._token, self._names)
        logging.getLogger("uvicorn.error").setLevel(logging.ERROR)
        server = uvicorn.Server(
            uvicorn.Config(
                Guard(Starlette(routes=self._routes), access),
                lifespan="off",
                ws="websockets-sansio",
                ws_max_size=_MAX_REQUEST_BYTES,
                ws_per_message_deflate=False,
                limit_concurrency=_MAX_CONNECTIONS,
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
                runner.run(server.serve([listener]))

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
        """Close, but keep the port for the next site: a browser then waits, and is not refused."""
        with self._listener.dup() as listener:
            self.close()
            _handed_over[self._address] = listener
            try:
                yield
            finally:
                _handed_over.pop(self._address, None)

    def _healthz(self, request: Request) -> Response:
        """A container's probe has no token, so it gets the answer without the details."""
        healthy, details = self._health()
        shown = details if request.scope["admitted"] else {}
        return JSONResponse({"healthy": healthy, **shown}, 200 if healthy else 503)


def start_site(
    settings: Settings, routes: Sequence[BaseRoute], health: Health | None = None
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
    if settings.http is None:
        with suppress(WorkloadError):
            return start(DEFAULT_ADDRESS)
    return start(settings.http or "127.0.0.1:0")
