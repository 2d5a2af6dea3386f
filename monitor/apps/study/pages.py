"""The study's page and the participant's screen.

The participant's screen keeps one address. It shows the calibration, the built-in task or the
ratings, whichever is going on, and is never told a level, a condition or a kind of aid.
"""

import asyncio
from contextlib import suppress
from typing import Any

from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Mount, Route, Router, WebSocketRoute
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from models.errors import WorkloadError
from monitor.apps.study.desk import Desk
from monitor.apps.study.recording import RecordingRun
from monitor.web.calibration import REPORT_POLICY
from monitor.web.pages import page
from monitor.web.sockets import requests_from

_PAUSE_SECONDS = 0.2


class StudyPages:
    """Each page asks for its next update, so nothing queues for a stalled browser."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._n_screens = 0

    def routes(self) -> list[BaseRoute]:
        return [
            Route("/", lambda _: page("study")),
            WebSocketRoute("/study/feed", self._feed),
            Route("/results/{name:path}", self._result),
            Route("/participant", self._participants_page),
            WebSocketRoute("/participant/feed", self._participants_feed),
            Mount("/calibrate", self._activitys_routes),
            Mount("/task", self._activitys_routes),
        ]

    async def _activitys_routes(self, scope: Scope, receive: Receive, send: Send) -> None:
        activity = self._desk.activity
        router = Router(activity.routes if activity else (), redirect_slashes=False)
        await router({**scope, "root_path": ""}, receive, send)

    def _result(self, request: Request) -> Response:
        name = request.path_params["name"]
        if name not in self._desk.result_files():
            return PlainTextResponse("The report has no such file.", 404)
        policy = {"Content-Security-Policy": REPORT_POLICY}
        return FileResponse(self._desk.study.results / name, headers=policy)

    async def _feed(self, socket: WebSocket) -> None:
        sent: dict[str, Any] = {"overview": None, "person": None}
        with suppress(WebSocketDisconnect):
            await socket.accept()
            async for request in requests_from(socket):
                if request.pop("type", None) == "action":
                    number = request.pop("number", None)
                    refusal = await asyncio.to_thread(self._obey, request)
                    await socket.send_json({"type": "answer", "number": number, "refusal": refusal})
                else:
                    await asyncio.sleep(_PAUSE_SECONDS if sent["overview"] else 0)
                    person = str(request.get("person"))
                    await socket.send_json(await asyncio.to_thread(self._update, person, sent))

    def _obey(self, request: dict[str, Any]) -> str | None:
        try:
            self._desk.obey(request)
        except WorkloadError as error:
            return str(error)
        return None

    def _update(self, person: str, sent: dict[str, Any]) -> dict[str, Any]:
        """The activity, and the table and the person's panel if they changed since `sent`."""
        desk = self._desk
        update: dict[str, Any] = {
            "type": "update",
            "activity": desk.activity_view(),
            "outcome": desk.outcome,
        }
        update |= {"screen_open": self._n_screens > 0}
        revision = desk.revision
        if sent["overview"] != revision:
            update["overview"] = desk.overview
        if sent["person"] != (revision, person):
            update["person"] = desk.person(person)
        sent |= {"overview": revision, "person": (revision, person)}
        return update

    def _screen(self) -> tuple[str, str]:
        """The page to show, and a key that changes whenever the screen must load anew."""
        activity = self._desk.activity
        if activity is None or activity.screen == "participant":
            return "participant", "participant"
        return activity.screen, f"{activity.screen}-{id(activity)}"

    def _participants_page(self, request: Request) -> Response:
        name, key = self._screen()
        script = '<script type="module" src="/static/js/study/screen.js"></script></head>'
        text = bytes(page(name).body).decode().replace("</head>", script)
        return HTMLResponse(text.replace("<body", f'<body data-study-screen="{key}"', 1))

    async def _participants_feed(self, socket: WebSocket) -> None:
        await socket.accept()
        self._n_screens += 1
        try:
            with suppress(WebSocketDisconnect):
                async for request in requests_from(socket):
                    activity = self._desk.activity
                    ratings = activity.ratings if isinstance(activity, RecordingRun) else None
                    if request.get("type") == "answer":
                        with suppress(WorkloadError):  # the question then stays open
                            if ratings:
                                ratings.answer(request.get("question"), request.get("values"))
                        continue
                    await asyncio.sleep(_PAUSE_SECONDS)
                    await socket.send_json(self._participants_view())
        finally:
            self._n_screens -= 1

    def _participants_view(self) -> dict[str, Any]:
        activity = self._desk.activity
        view: dict[str, Any] = {"screen": self._screen()[1], "phase": "waiting"}
        if isinstance(activity, RecordingRun):
            view |= {"phase": "resting" if activity.is_resting else "recording"}
            view |= activity.ratings.questions
        return view
