"""Serving a set of routes from a thread of its own, behind the guard."""

import asyncio
import logging
import threading
from collections.abc import Callable, Sequence
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route

from monitor.web.address import Address
from monitor.web.guard import Access, Guard
from monitor.web.pages import static_files

Health = Callable[[], tuple[bool, dict[str, Any]]]

_MAX_REQUEST_BYTES = 16 * 1024
_MAX_CONNECTIONS = 256
_CLOSE_SECONDS = 5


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
            Mount("/static", static_files()),
        ]
        self._running: tuple[uvicorn.Server, threading.Thread] | None = None

    @property
    def address(self) -> Address:
        """Once started, it has the real port."""
        return self._address

    def start(self) -> None:
        listener = self._address.listen()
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
        thread = threading.Thread(
            target=lambda: asyncio.run(server.serve([listener])), name="web", daemon=True
        )
        self._running = server, thread
        thread.start()

    def close(self) -> None:
        if self._running:
            server, thread = self._running
            self._running = None
            server.should_exit = True
            thread.join(_CLOSE_SECONDS)

    def _healthz(self, request: Request) -> Response:
        """A container's probe has no token, so it gets the answer without the details."""
        healthy, details = self._health()
        shown = details if request.scope["admitted"] else {}
        return JSONResponse({"healthy": healthy, **shown}, 200 if healthy else 503)
