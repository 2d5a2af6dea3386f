"""The calibration page and its WebSocket."""

import asyncio
from contextlib import suppress
from typing import Protocol

from pydantic import ValidationError
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from monitor import lsl
from monitor.tasks.calibration.guided_session import GuidedSession
from monitor.tasks.calibration.page_message import PageMessage
from monitor.web.pages import page
from monitor.web.sockets import requests_from

_LOOK_SECONDS = 0.03
REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
)


class Host(Protocol):
    """The owner of the session: the `calibrate` command, or the demo."""

    is_demo: bool

    def guided(self) -> GuidedSession:
        """The session that the page is to show."""

    def discard(self) -> None:
        """Delete the session if it is the demo's."""


class CalibrationPages:
    """The window that connected last runs the session."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._window: WebSocket | None = None

    def routes(self, home: bool) -> list[BaseRoute]:
        """With `home`, the page is also served at /."""
        paths = ("/calibrate", "/") if home else ("/calibrate",)
        return [
            *(Route(path, lambda _: page("calibration")) for path in paths),
            Route("/calibrate/report", self._report),
            WebSocketRoute("/calibrate/feed", self._feed),
        ]

    def _report(self, request: Request) -> Response:
        report = self._host.guided().report()
        if report is None or not report.is_file():
            return PlainTextResponse("There is no report.", 404)
        return FileResponse(report, headers={"Content-Security-Policy": REPORT_POLICY})

    async def _feed(self, socket: WebSocket) -> None:
        await socket.accept()
        self._window = socket
        showing = asyncio.create_task(self._keep_showing(socket))
        guided = None
        try:
            with suppress(WebSocketDisconnect, ValidationError):
                async for request in requests_from(socket):
                    if request.get("type") == "clock":
                        times = {"page": request.get("page"), "server": lsl.clock()}
                        await socket.send_json({"type": "clock", **times})
                    elif self._window is socket:
                        guided = await self._pass_on(PageMessage.model_validate(request))
        finally:
            showing.cancel()
            if guided and self._window is socket:
                guided.send(PageMessage(type="left"))

    async def _pass_on(self, message: PageMessage) -> GuidedSession:
        if message.type == "discard":
            await asyncio.to_thread(self._host.discard)
        guided = await asyncio.to_thread(self._host.guided)
        guided.send(message)
        return guided

    async def _keep_showing(self, socket: WebSocket) -> None:
        # A step that another window was playing cannot go on in this one.
        guided = await self._pass_on(PageMessage(type="left"))
        stale = guided.view.get("attempt")
        shown = None
        with suppress(WebSocketDisconnect, RuntimeError):
            while self._window is socket:
                view = (await asyncio.to_thread(self._host.guided)).view
                if view and view != shown and not (stale and view.get("attempt") == stale):
                    await socket.send_json({**view, "demo": self._host.is_demo})
                    shown = view
                await asyncio.sleep(_LOOK_SECONDS)
            await socket.send_json({"type": "replaced"})
