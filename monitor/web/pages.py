"""The files that make up the pages."""

import mimetypes
from collections.abc import Mapping
from pathlib import Path

from starlette.responses import HTMLResponse
from starlette.staticfiles import StaticFiles

_STATIC = Path(__file__).parent / "static"


def page(name: str, status: int = 200, headers: Mapping[str, str] | None = None) -> HTMLResponse:
    """The response that holds `static/NAME.html`."""
    return HTMLResponse((_STATIC / f"{name}.html").read_bytes(), status, headers)


def static_files() -> StaticFiles:
    """The app that serves the scripts, styles and pictures."""
    # The Windows registry often calls .js plain text, and browsers refuse such a module.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    mimetypes.add_type("image/svg+xml", ".svg")
    return StaticFiles(directory=_STATIC)
