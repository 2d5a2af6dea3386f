"""The multitask's page, its WebSocket, and its progress for the experimenter."""

import asyncio
import time
from contextlib import suppress

from pydantic import ValidationError
from pydantic_core import to_json
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from monitor.tasks.multitask.task_message import TaskMessage
from monitor.tasks.multitask.task_run import TaskRun
from monitor.web.pages import page
from monitor.web.sockets import requests_from

_LOOK_SECONDS = 0.03
_HEARTBEAT_SECONDS = 0.25


class MultitaskPages:
    """The window that connected last runs the task. Only the site's event loop touches `run`."""

    def __init__(self, run: TaskRun) -> None:
        self._run = run
        self._window: WebSocket | None = None

    def routes(self) -> list[BaseRoute]:
        """All lie under /task."""
        return [
            Route("/task", lambda _: page("multitask")),
            Route("/task/progress", self._progress),
            WebSocketRoute("/task/feed", self._feed),
        ]

    async def _progress(self, request: Request) -> Response:
        return JSONResponse({**self._run.progress(), "page_open": self._window is not None})

    async def _feed(self, socket: WebSocket) -> None:
        await socket.accept()
        self._run.page_left()
        self._window = socket
        showing = asyncio.create_task(self._keep_showing(socket))
        try:
            with suppress(WebSocketDisconnect, ValidationError):
                async for request in requests_from(socket):
                    if self._window is socket:
                        self._run.hear(TaskMessage.model_validate(request))
        finally:
            showing.cancel()
            if self._window is socket:
                self._window = None
                self._run.page_left()

    async def _keep_showing(self, socket: WebSocket) -> None:
        run, shown, said, beat = self._run, None, None, 0.0
        with suppress(WebSocketDisconnect, RuntimeError):
            while self._window is socket:
                run.advance()
                if (state := run.monitor.automation) != said or time.monotonic() >= beat:
                    await socket.send_json({"type": "automation", "state": state})
                    said, beat = state, time.monotonic() + _HEARTBEAT_SECONDS
                if (view := run.view()) != shown:
                    await socket.send_text(to_json({"type": "view", **view}).decode())
                    shown = view
                await asyncio.sleep(_LOOK_SECONDS)
            await socket.send_json({"type": "replaced"})
