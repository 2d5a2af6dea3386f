"""The check-up's page, its WebSocket and its file."""

from typing import Any

from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute

from monitor.tasks.checkup.checkup_session import CheckupSession
from monitor.tasks.checkup.checkup_steps import CheckupMessage
from monitor.web.pages import page
from monitor.web.tasks.feed import TaskFeed


class CheckupPages(TaskFeed[CheckupMessage]):
    def __init__(self, session: CheckupSession) -> None:
        super().__init__(CheckupMessage)
        self._session = session

    def routes(self, home: bool) -> list[BaseRoute]:
        """With `home`, the page is also served at /."""
        paths = ("/checkup", "/") if home else ("/checkup",)
        return [
            *(Route(path, lambda _: page("checkup")) for path in paths),
            Route("/checkup/file", self._file),
            WebSocketRoute("/checkup/feed", self.serve),
        ]

    def _file(self, request: Request) -> Response:
        report = self._session.report
        if not (report.is_saved and report.path.is_file()):
            return PlainTextResponse("There is no file yet.", 404)
        return FileResponse(report.path, filename="checkup.zip")

    async def _tell(self, message: CheckupMessage) -> None:
        self._session.send(message)

    async def _look(self) -> dict[str, Any]:
        return self._session.view
