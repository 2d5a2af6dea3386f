"""Takes the folder, serves its page, and closes a running recording when it is stopped."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import filelock

from calibration.experiment.design.folder import StudyFolder
from models.errors import WorkloadError
from models.files import cannot_write
from monitor import lsl
from monitor.apps.study.desk import Desk
from monitor.outputs.terminal import say
from monitor.settings import Settings
from monitor.web.browser import open_if_screen
from monitor.web.review import ReviewPages
from monitor.web.site import start_site
from monitor.web.study import StudyPages

# Each run's monitor keeps the usual port, where a task looks for the automation's state.
_USUAL_PORT = 8760
_TICK_SECONDS = 0.1


def run_study(settings: Settings, folder: Path, monitor_http: str | None) -> None:
    """Runs until it is interrupted."""
    lsl.set_scope(settings.lsl_scope)
    if settings.mqtt not in ("embedded", "off"):
        settings.broker()  # a mistake in it should show now, not at the first recording
    with ExitStack() as started:
        started.enter_context(_only_process(folder))
        # A settings file may also hold what the study decides for each run.
        shared = replace(settings, http=monitor_http, markers=None, task=None, duration=None)
        desk = Desk(StudyFolder(folder), replace(shared, aid_for=(), json=False, models=None))
        routes = [*StudyPages(desk).routes(), *ReviewPages(desk.study.root).routes()]
        site = start_site(settings, routes, usual_port=_USUAL_PORT)
        started.callback(site.close)
        started.enter_context(closing(desk))
        say(f"Study        {site.address.url}", stderr=False)
        say(f"Participant  {site.address.url}participant", stderr=False)
        say("Ctrl-C stops. All that is recorded stays in the folder.", stderr=False)
        open_if_screen(site.address.url)
        while True:
            desk.tick()
            time.sleep(_TICK_SECONDS)


@contextmanager
def _only_process(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, however that happens."""
    lock = filelock.FileLock(folder / ".study.lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise WorkloadError(
            f"Another `workload study` has {folder} open. Use its page, or stop it first."
        ) from None
    except OSError as error:
        raise cannot_write(folder / "study.toml", error) from error
    try:
        yield
    finally:
        lock.release()
