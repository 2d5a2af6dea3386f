"""The multitask's page, its WebSocket, and its progress for the experimenter."""

import time
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket

from monitor.tasks.multitask.task_message import TaskMessage
from monitor.tasks.multitask.task_run import TaskRun
from monitor.web.pages import page
from monitor.web.tasks.feed import TaskFeed

_HEARTBEAT_SECONDS = 0.25


class MultitaskPages(TaskFeed[TaskMessage]):
    """Beside its view, the page keeps hearing the automation's state."""

    def __init__(self, run: TaskRun) -> None:
        super().__init__(TaskMessage)
        self._run = run
        self._said: str | None = None
        self._next_beat = 0.0

    def routes(self) -> list[BaseRoute]:
        """All lie under /task."""
        return [
            Route("/task", lambda _: page("multitask")),
            Route("/task/progress", self._progress),
            WebSocketRoute("/task/feed", self.serve),
        ]

    async def _progress(self, request: Request) -> Response:
        return JSONResponse({**self._run.progress(), "page_open": self.page_open})

    async def _tell(self, message: TaskMessage) -> None:
        self._run.hear(message)

    async def _look(self) -> dict[str, Any]:
        self._run.advance()
        return self._run.view()

    async def _send_more(self, socket: WebSocket) -> None:
        state, now = self._run.monitor.automation, time.monotonic()
        if state != self._said or now >= self._next_beat:
            await socket.send_json({"type": "automation", "state": state})
            self._said, self._next_beat = state, now + _HEARTBEAT_SECONDS
