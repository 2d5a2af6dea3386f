"""Reading from a page's WebSocket."""

import json
from collections.abc import AsyncIterator
from typing import Any

from starlette.websockets import WebSocket

_UNSUPPORTED_DATA = 1003


async def requests_from(socket: WebSocket) -> AsyncIterator[dict[str, Any]]:
    """The JSON objects that a page sends, until it leaves. Anything else ends the connection."""
    while (event := await socket.receive())["type"] == "websocket.receive":
        try:
            request = json.loads(event.get("text") or "")
        except (ValueError, RecursionError):
            request = None
        if not isinstance(request, dict):
            await socket.close(_UNSUPPORTED_DATA)
            return
        yield request
