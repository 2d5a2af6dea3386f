"""The one thing that a study does at a time: checks, a calibration, a run or the report."""

import logging
import threading
import time
from collections.abc import Sequence
from typing import Any

from starlette.routing import BaseRoute

from calibration.experiment.design.folder import StudyFolder
from models.errors import WorkloadError
from monitor.web.study import Screen

logger = logging.getLogger(__name__)


class Activity:
    """Works on a thread of its own. Any thread may call `view` and set `stop`."""

    kind = ""

    def __init__(self, person: str | None = None, day: int | None = None) -> None:
        self.person, self.day = person, day
        self.began = time.time()
        self.stop = threading.Event()
        self.failure: str | None = None
        self.summary: str | None = None  # what it found
        self.screen = Screen()

    def start(self, after: "Activity | None") -> None:
        """Begin once the activity before has let go of the headset."""

        def work() -> None:
            if after:
                after.wait()
            try:
                if not self.stop.is_set():
                    self.work()
            except WorkloadError as error:
                self.failure = str(error)
            except Exception as error:  # the page must go on, with a participant waiting
                logger.exception("The %s failed", self.kind)
                self.failure = f"The {self.kind} failed unexpectedly: {error!r}"

        self._thread = threading.Thread(target=work, name=self.kind, daemon=True)
        self._thread.start()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it has ended by then."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def work(self) -> None:
        """Return soon after `stop` is set. Raises WorkloadError."""
        raise NotImplementedError

    def view(self) -> dict[str, Any]:
        """What the study's page shows of it."""
        raise NotImplementedError

    def show(self, page: str, routes: Sequence[BaseRoute]) -> None:
        """Put one of the other apps' pages on the participant's screen."""
        self.screen = Screen(page, routes, f"{page}-{self.began}")

    def participants_view(self) -> dict[str, Any]:
        """What the participant's screen shows while it has no such page."""
        return {"phase": "waiting"}

    def answer(self, question: object, values: object) -> None:
        """Store the answer to an open question, and pass over any other. Raises WorkloadError."""


class Reporting(Activity):
    """`workload report FOLDER --out FOLDER/results`."""

    kind = "report"

    def __init__(self, study: StudyFolder) -> None:
        super().__init__()
        self._study = study
        self._progress = ("Starting", 0.0)

    def work(self) -> None:
        from calibration.analysis.writing import report_study  # slow to import

        report_study(self._study.root, self._study.results, jobs=None, progress=self._advance)

    def _advance(self, doing: str, share: float) -> None:
        if self.stop.is_set():
            raise WorkloadError("The report was stopped.")
        self._progress = doing, share

    def view(self) -> dict[str, Any]:
        return dict(zip(("doing", "share"), self._progress, strict=True))
