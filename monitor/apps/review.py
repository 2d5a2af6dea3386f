"""`workload review`: a page for the recorded runs in a folder."""

import gc
import time
from contextlib import closing, suppress
from pathlib import Path

from calibration.recording.folders import recorded_folders
from models.errors import WorkloadError
from monitor.outputs.terminal import say
from monitor.settings import Settings
from monitor.web.browser import open_if_screen
from monitor.web.review import ReviewPages
from monitor.web.site import start_site

# A monitor that starts later should still get the usual port, where a task looks for its state.
_USUAL_PORT = 8770
# A shift's rows all stay, and by default the collector spends a fifth of the reading on them.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def serve_review(settings: Settings, folder: Path) -> None:
    """Runs until it is interrupted."""
    if not folder.is_dir():
        what = "is a file" if folder.exists() else "does not exist"
        raise WorkloadError(f"{folder} {what}. Give a folder that --record wrote, or one above it.")
    pages = ReviewPages(folder)
    runs = pages.runs()
    if not runs:
        what = "only calibrations" if recorded_folders(folder) else "no recording"
        raise WorkloadError(f"{folder} holds {what}. Record a run with: workload run --record DIR")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    with closing(start_site(settings, pages.routes(home=True), usual_port=_USUAL_PORT)) as site:
        say(f"Review  {site.address.url}", stderr=False)
        say("Ctrl-C stops.", stderr=False)
        open_if_screen(site.address.url)
        if len(runs) == 1:  # read it while the browser starts
            with suppress(WorkloadError):  # the page then says why
                pages.open(*runs)
        while True:
            time.sleep(3600)
