"""The review's routes. A request only ever chooses among the recorded folders under one root."""

import asyncio
import json
import math
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from calibration.recording.folders import is_calibration, recorded_folders
from calibration.recording.provenance import DESCRIPTION_NAME, LOG_NAMES, provenance_or_blank
from calibration.review.notes import MAX_NOTE_LENGTH, Note, read_notes, write_note
from calibration.review.run import ReviewedRun
from models.errors import WorkloadError
from monitor.web.pages import page
from monitor.web.review.views import moment_view, run_view

_MOST_OPEN_RUNS = 2
_MAX_NOTE_BYTES = 16 * 1024


class ReviewPages:
    """`/review?run=NAME` opens the run whose folder has that path from `root`."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._lock = threading.Lock()
        self._open: dict[str, tuple[list[int], ReviewedRun]] = {}  # the latest comes last

    def routes(self, home: bool = False) -> list[BaseRoute]:
        """With `home`, the page is also at `/`."""
        return [
            *(Route(path, lambda _: page("review")) for path in ("/review", "/")[: 1 + home]),
            Route("/review/runs", lambda _: _answer(self._list)),
            Route("/review/run", lambda request: _answer(self._run_view, request)),
            Route("/review/moment", lambda request: _answer(self._moment_view, request)),
            Route("/review/notes", self._post_note, methods=["POST"]),
        ]

    def runs(self) -> dict[str, Path]:
        """Each run's folder by its name. The root's own is `.`."""
        found = recorded_folders(self._root, without_eeg=True)
        folders = (one for one in found if not is_calibration(one))
        return {folder.relative_to(self._root).as_posix(): folder for folder in folders}

    def open(self, name: str) -> ReviewedRun:
        """Read the run, unless it is open and its files have not grown since."""
        folder = self._folder(name)
        files = (folder / file for file in (*LOG_NAMES.values(), DESCRIPTION_NAME))
        changed = [file.stat().st_mtime_ns for file in files if file.is_file()]
        with self._lock:
            known = self._open.pop(name, None)
            run = known[1] if known and known[0] == changed else ReviewedRun(folder)
            self._open = dict([*self._open.items(), (name, (changed, run))][-_MOST_OPEN_RUNS:])
        return run

    def _folder(self, name: str) -> Path:
        if (folder := self.runs().get(name)) is None:
            raise WorkloadError("There is no such run here. It may have been moved or renamed.")
        return folder

    def _list(self) -> list[dict[str, Any]]:
        origins = {name: provenance_or_blank(folder) for name, folder in self.runs().items()}
        return [
            {"name": name, "person": origin.person, "started": origin.started}
            for name, origin in origins.items()
        ]

    def _run_view(self, request: Request) -> dict[str, Any]:
        run = self.open(_name(request))
        view, remarks = run_view(run), list(run.remarks)
        notes = read_notes(run.folder, remarks)
        return view | {"folder": run.folder.resolve().name, "notes": notes, "remarks": remarks}

    def _moment_view(self, request: Request) -> dict[str, Any]:
        try:
            time = float(request.query_params.get("time", ""))
        except ValueError:
            time = math.nan
        if not math.isfinite(time):
            raise WorkloadError("Give the moment's time in Unix seconds.")
        # A run that is still being recorded is read again only when the page is loaded again.
        known = self._open.get(_name(request))
        return moment_view(known[1] if known else self.open(_name(request)), time)

    async def _post_note(self, request: Request) -> Response:
        body = b""
        async for piece in request.stream():
            if len(body := body + piece) > _MAX_NOTE_BYTES:
                break
        return await asyncio.to_thread(_answer, self._save_note, _name(request), body)

    def _save_note(self, name: str, body: bytes) -> list[Note]:
        try:
            note = TypeAdapter(Note).validate_json(body)
        except ValidationError:
            raise WorkloadError(
                f"A note needs its moment, and 1 to {MAX_NOTE_LENGTH} characters."
            ) from None
        folder = self._folder(name)
        with self._lock:
            write_note(folder, note)
            return read_notes(folder, [])


def _name(request: Request) -> str:
    return request.query_params.get("run", ".")


def _answer(make: Callable[..., object], *arguments: object) -> Response:
    try:
        content, status = make(*arguments), 200
    except WorkloadError as error:
        content, status = {"error": str(error)}, 400
    except OSError as error:  # a drive was unplugged, or the folder moved
        content, status = {"error": f"The recording cannot be read: {error.strerror}."}, 400
    text = json.dumps(content, default=asdict, allow_nan=False, separators=(",", ":"))
    return Response(text, status, media_type="application/json")
