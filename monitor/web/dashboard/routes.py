"""The dashboard's routes.

A page asks for each update and gets what changed since its last. So nothing queues for a
stalled browser: it merely stops asking.
"""

import asyncio
import json
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from models.errors import WorkloadError
from monitor.head_layout import head_layout
from monitor.messages import Message, parse
from monitor.web.dashboard.confirmation import Answer, Confirmation
from monitor.web.dashboard.history import to_json
from monitor.web.dashboard.readings_csv import readings_csv
from monitor.web.dashboard.store import Cursor, OperatorStore
from monitor.web.pages import page
from monitor.web.sockets import requests_from

_DETAIL_SECONDS = 0.2
_OVERVIEW_SECONDS = 0.5
_MOST_UNANSWERED = 16  # commands of one page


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
            unanswered: set[asyncio.Task[None]] = set()
            async for request in requests_from(socket):
                chosen = socket.query_params.get("operator")
                operator = chosen if self._several else self.only_operator
                if request.get("type") == "command":
                    if len(unanswered) >= _MOST_UNANSWERED:
                        await asyncio.wait(unanswered, return_when=asyncio.FIRST_COMPLETED)
                    # Commands are sent in order, and the feed goes on while they await answers.
                    sent = await self._send(operator, request.get("command"))
                    reply = asyncio.create_task(_reply(socket, request.get("number"), sent))
                    unanswered.add(reply)
                    reply.add_done_callback(unanswered.discard)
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

    async def _send(self, operator: str | None, command: object) -> Confirmation | Answer:
        """An answer means that the command was not sent."""
        if operator is None or self._send_command is None or not self._takes_commands(operator):
            return Answer(False, "Refused: commands are not allowed here.")
        if self._store.is_offline(operator):
            return Answer(False, "Not sent: this operator's monitor has stopped.")
        with ExitStack() as listening:
            try:
                checked = parse("command", json.dumps(command).encode())
                confirmation = Confirmation(self._store, operator, checked)
                listening.callback(confirmation.close)
                await asyncio.to_thread(self._send_command, operator, checked)
            except WorkloadError as error:
                return Answer(False, f"Refused: {error}")
            listening.pop_all()
        return confirmation


async def _reply(socket: WebSocket, number: object, sent: Confirmation | Answer) -> None:
    answer = sent if isinstance(sent, Answer) else await sent.answer()
    with suppress(WebSocketDisconnect, RuntimeError):  # the page has left
        await socket.send_json({"type": "answer", "number": number, **answer._asdict()})
