"""`/state`: the automation's state for a task, over HTTP and WebSocket. It takes no input."""

import asyncio
from contextlib import suppress

from starlette.responses import JSONResponse
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from monitor.outputs.task_state import TaskState
from monitor.web.guard import STATE_PATH

_REPEAT_SECONDS = 0.25


def state_routes(state: TaskState) -> list[BaseRoute]:
    """A GET gives the state once. A WebSocket gets it at once, on each change, and in between."""

    async def feed(socket: WebSocket) -> None:
        loop, changed = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            with suppress(RuntimeError):  # the server has just closed its loop
                loop.call_soon_threadsafe(changed.set)

        await socket.accept()
        state.listeners.add(wake)
        leaving = asyncio.create_task(_until_closed(socket))
        try:
            with suppress(WebSocketDisconnect):
                while not leaving.done():
                    changed.clear()
                    await socket.send_json(state.current())
                    with suppress(TimeoutError):
                        await asyncio.wait_for(changed.wait(), _REPEAT_SECONDS)
        finally:
            state.listeners.discard(wake)
            leaving.cancel()

    return [
        Route(STATE_PATH, lambda _: JSONResponse(state.current())),
        WebSocketRoute(STATE_PATH, feed),
    ]


async def _until_closed(socket: WebSocket) -> None:
    while (await socket.receive())["type"] == "websocket.receive":
        pass
