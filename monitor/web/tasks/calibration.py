"""The calibration page and its WebSocket."""

import asyncio
from typing import Any, Protocol

from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute

from monitor.tasks.calibration.guided_session import GuidedSession
from monitor.tasks.calibration.page_message import PageMessage
from monitor.web.pages import page
from monitor.web.tasks.feed import TaskFeed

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


class CalibrationPages(TaskFeed[PageMessage]):
    def __init__(self, host: Host) -> None:
        super().__init__(PageMessage)
        self._host = host

    def routes(self, home: bool) -> list[BaseRoute]:
        """With `home`, the page is also served at /."""
        paths = ("/calibrate", "/") if home else ("/calibrate",)
        return [
            *(Route(path, lambda _: page("calibration")) for path in paths),
            Route("/calibrate/report", self._report),
            WebSocketRoute("/calibrate/feed", self.serve),
        ]

    def _report(self, request: Request) -> Response:
        report = self._host.guided().report()
        if report is None or not report.is_file():
            return PlainTextResponse("There is no report.", 404)
        return FileResponse(report, headers={"Content-Security-Policy": REPORT_POLICY})

    async def _tell(self, message: PageMessage) -> None:
        if message.type == "discard":
            await asyncio.to_thread(self._host.discard)
        (await asyncio.to_thread(self._host.guided)).send(message)

    async def _look(self) -> dict[str, Any]:
        view = (await asyncio.to_thread(self._host.guided)).view
        return view and {**view, "demo": self._host.is_demo}
