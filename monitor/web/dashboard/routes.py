"""The dashboard's routes.

A page asks for each update and gets what changed since its last. So nothing queues for a
stalled browser: it merely stops asking.
"""

import asyncio
import json
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from models.errors import WorkloadError
from monitor.head_layout import head_layout
from monitor.messages import Message, parse
from monitor.web.dashboard.history import to_json
from monitor.web.dashboard.readings_csv import readings_csv
from monitor.web.dashboard.store import Cursor, OperatorStore
from monitor.web.pages import page
from monitor.web.sockets import requests_from

_DETAIL_SECONDS = 0.2
_OVERVIEW_SECONDS = 0.5
_CONFIRMATIONS = {
    "baseline": "Asked for a new baseline.",
    "marker": "Marker sent.",
    "note": "Note sent.",
    "override": "Override sent.",
}


class Dashboard:
    """With `several`, the store is fed by a broker; without, by one monitor in this process."""

    def __init__(
        self,
        store: OperatorStore,
        *,
        several: bool,
        send_command: Callable[[str, Message], None] | None = None,
        offer_calibration: bool = False,
    ) -> None:
        self.only_operator = "default"
        self._store = store
        self._several = several
        self._send_command = send_command
        self._offer_calibration = offer_calibration

    def routes(self) -> list[BaseRoute]:
        return [
            Route("/", lambda _: page("dashboard")),
            Route("/readings.csv", self._download),
            WebSocketRoute("/feed", self._feed),
        ]

    def _download(self, request: Request) -> Response:
        operator = request.query_params.get("operator", self.only_operator)
        history = self._store.history(operator)
        if history is None:
            return PlainTextResponse("This dashboard has not heard of that operator.", 404)
        name = re.sub(r"[^A-Za-z0-9_-]+", "_", operator)
        return StreamingResponse(
            readings_csv(operator, history),
            media_type="text/csv",
            headers={"Content-Disposition": f'attachment; filename="workload-{name}.csv"'},
        )

    async def _feed(self, socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect):
            await socket.accept()
            cursor = Cursor()
            pause = 0.0
            async for request in requests_from(socket):
                chosen = socket.query_params.get("operator")
                operator = chosen if self._several else self.only_operator
                if request.get("type") == "command":
                    text = await asyncio.to_thread(self._obey, operator, request.get("command"))
                    await socket.send_json({"type": "answer", "text": text})
                    continue
                await asyncio.sleep(pause)
                if operator is None:
                    update = {"type": "overview", **self._store.overview(cursor)}
                    await socket.send_text(to_json({**update, "site": self._site()}))
                else:
                    await socket.send_text(await asyncio.to_thread(self._detail, operator, cursor))
                pause = _OVERVIEW_SECONDS if operator is None else _DETAIL_SECONDS

    def _detail(self, operator: str, cursor: Cursor) -> str:
        update, entries = self._store.detail(operator, cursor)
        update |= {"type": "detail", "site": self._site(), "layout": None}
        if shown := update["operator"]:
            shown["commands"] = self._takes_commands(operator)
            if channels := shown["signal"] and shown["signal"]["channels"]:
                update["layout"] = head_layout(channels)
        return f'{to_json(update)[:-1]},"log":[{",".join(entries)}]}}'

    def _site(self) -> dict[str, Any]:
        return {
            "several": self._several,
            "calibration": self._offer_calibration,
            "outage": self._store.outage,
            "notice": self._store.notice,
        }

    def _takes_commands(self, operator: str) -> bool:
        allowed_there = not self._several or self._store.state(operator).get("commands", False)
        return self._send_command is not None and allowed_there

    def _obey(self, operator: str | None, command: object) -> str:
        if operator is None or self._send_command is None or not self._takes_commands(operator):
            return "Refused: commands are not allowed here."
        try:
            checked = parse("command", json.dumps(command).encode())
            self._send_command(operator, checked)
        except WorkloadError as error:
            return f"Refused: {error}"
        return _CONFIRMATIONS.get(checked["command"], "Sent.")
