"""The study's page and the participant's screen.

The participant's screen keeps one address. It shows the check-up, the calibration, the built-in
task or the ratings, whichever is going on. It is never told a level, a condition or a kind of aid.
"""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Mount, Route, Router, WebSocketRoute
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from models.errors import WorkloadError
from monitor.web.pages import page
from monitor.web.sockets import requests_from
from monitor.web.tasks.calibration import REPORT_POLICY

_PAUSE_SECONDS = 0.2
_LOADING_SECONDS = 20.0  # the longest that a participant's screen is awaited while it loads


class Screen(NamedTuple):
    """The page on the participant's screen, and the routes that it needs."""

    page: str = "participant"
    routes: Sequence[BaseRoute] = ()
    key: str = "participant"  # the screen loads anew whenever this changes


class ShownStudy(Protocol):
    """What the pages show and steer. They call it from several threads."""

    revision: int  # counts the changes to `overview` and `person`
    overview: dict[str, Any]

    @property
    def screen(self) -> Screen: ...

    def person(self, person: str) -> dict[str, Any] | None: ...

    def live_view(self) -> dict[str, Any]: ...

    def participants_view(self) -> dict[str, Any]: ...

    def result_file(self, name: str) -> Path | None: ...

    def obey(self, message: dict[str, Any]) -> None: ...

    def answer(self, question: object, values: object) -> None: ...


class StudyPages:
    """Each page asks for its next update, so nothing queues for a stalled browser."""

    def __init__(self, study: ShownStudy) -> None:
        self._study = study
        self._n_screens = 0
        self._loading_until = 0.0

    @property
    def _screen_is_open(self) -> bool:
        """Also between two of its pages, or the study would open a window that takes its place."""
        return self._n_screens > 0 or time.monotonic() < self._loading_until

    def _await_screen(self) -> None:
        self._loading_until = time.monotonic() + _LOADING_SECONDS

    def routes(self) -> list[BaseRoute]:
        return [
            Route("/", lambda _: page("study")),
            WebSocketRoute("/study/feed", self._feed),
            Route("/results/{name:path}", self._result),
            Route("/participant", self._participants_page),
            WebSocketRoute("/participant/feed", self._participants_feed),
            *(Mount(path, self._screens_routes) for path in ("/checkup", "/calibrate", "/task")),
        ]

    async def _screens_routes(self, scope: Scope, receive: Receive, send: Send) -> None:
        router = Router(self._study.screen.routes, redirect_slashes=False)
        await router({**scope, "root_path": ""}, receive, send)

    def _result(self, request: Request) -> Response:
        if (file := self._study.result_file(request.path_params["name"])) is None:
            return PlainTextResponse("The report has no such file.", 404)
        return FileResponse(file, headers={"Content-Security-Policy": REPORT_POLICY})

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
            self._study.obey(request)
        except WorkloadError as error:
            return str(error)
        return None

    def _update(self, person: str, sent: dict[str, Any]) -> dict[str, Any]:
        """What is going on, and the table and the person's panel if they changed since `sent`."""
        study = self._study
        update = {"type": "update", **study.live_view(), "screen_open": self._screen_is_open}
        revision = study.revision
        if sent["overview"] != revision:
            update["overview"] = study.overview
        if sent["person"] != (revision, person):
            update["person"] = study.person(person)
        sent |= {"overview": revision, "person": (revision, person)}
        return update

    def _participants_page(self, request: Request) -> Response:
        screen = self._study.screen
        self._await_screen()
        script = '<script type="module" src="/static/js/study/screen.js"></script></head>'
        text = bytes(page(screen.page).body).decode().replace("</head>", script)
        return HTMLResponse(text.replace("<body", f'<body data-study-screen="{screen.key}"', 1))

    async def _participants_feed(self, socket: WebSocket) -> None:
        study = self._study
        await socket.accept()
        self._n_screens += 1
        self._loading_until = 0.0
        try:
            with suppress(WebSocketDisconnect):
                async for request in requests_from(socket):
                    if request.get("type") == "answer":
                        with suppress(WorkloadError):  # the question then stays open
                            study.answer(request.get("question"), request.get("values"))
                        continue
                    await asyncio.sleep(_PAUSE_SECONDS)
                    view, due = study.participants_view(), study.screen.key
                    if request.get("screen", due) != due:
                        self._await_screen()
                    await socket.send_json({"screen": due, **view})
        finally:
            self._n_screens -= 1
