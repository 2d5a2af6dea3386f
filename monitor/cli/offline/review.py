"""`workload review`."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import with_settings
from monitor.settings.fields import FLAGS, Settings


@with_settings(*(name for name in FLAGS if name.startswith("http")))
def review(
    settings: Settings,
    folder: Annotated[
        Path,
        typer.Argument(metavar="FOLDER", help="A folder that --record wrote, or one above it."),
    ],
) -> None:
    """Look back on a recorded run: its timeline, each episode of assist, and the EEG."""
    from monitor.apps.review import serve_review

    serve_review(settings, folder)
