"""The WebSocket of a page that plays steps: its messages in, and the view out as it changes."""

import asyncio
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, Generic

from pydantic import ValidationError
from pydantic_core import to_json
from starlette.websockets import WebSocket, WebSocketDisconnect

from monitor import lsl
from monitor.tasks.steps import AnyMessage
from monitor.web.sockets import requests_from

_LOOK_SECONDS = 0.03


class TaskFeed(ABC, Generic[AnyMessage]):
    """The window that connected last plays the steps. Any other is told that it is replaced."""

    def __init__(self, message_type: type[AnyMessage]) -> None:
        self._message_type = message_type
        self._window: WebSocket | None = None

    @property
    def page_open(self) -> bool:
        return self._window is not None

    async def serve(self, socket: WebSocket) -> None:
        await socket.accept()
        self._window = socket
        # A step that another window was playing cannot go on in this one.
        await self._tell(self._message_type(type="left"))
        showing = asyncio.create_task(self._keep_showing(socket))
        try:
            with suppress(WebSocketDisconnect, ValidationError):
                async for request in requests_from(socket):
                    if request.get("type") == "clock":
                        times = {"page": request.get("page"), "server": lsl.clock()}
                        await socket.send_json({"type": "clock", **times})
                    elif self._window is socket:
                        await self._tell(self._message_type.model_validate(request))
        finally:
            showing.cancel()
            if self._window is socket:
                self._window = None
                await self._tell(self._message_type(type="left"))

    async def _keep_showing(self, socket: WebSocket) -> None:
        # A session on another thread may not have heard yet that the last window left.
        stale, shown = (await self._look()).get("attempt"), None
        with suppress(WebSocketDisconnect, RuntimeError):
            while self._window is socket:
                await self._send_more(socket)
                view = await self._look()
                if view and view != shown and not (stale and view.get("attempt") == stale):
                    await socket.send_text(to_json({"type": "view", **view}).decode())
                    shown = view
                await asyncio.sleep(_LOOK_SECONDS)
            await socket.send_json({"type": "replaced"})

    @abstractmethod
    async def _tell(self, message: AnyMessage) -> None:
        """Pass a message on to the steps."""

    @abstractmethod
    async def _look(self) -> dict[str, Any]:
        """What the page is to show. It is empty while there is nothing yet."""

    async def _send_more(self, socket: WebSocket) -> None:
        """Send what the page must hear apart from its view."""
