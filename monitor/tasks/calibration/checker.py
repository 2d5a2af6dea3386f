"""The end of a later-day check: whether the model holds, and adapting it if asked."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from calibration.adaptation import ModelCheck, adapt_model, check_model
from calibration.manifest import Manifest
from calibration.session.check import Check
from calibration.session.store import FAILED_VERDICTS
from calibration.session.training import save_keeping_earlier
from models.errors import WorkloadError
from models.model import VERDICT_NAMES, Model
from monitor.tasks.calibration.page_message import PageMessage
from monitor.tasks.worker import Job, Worker


class Checker:
    """Takes a `Trainer`'s place in a check. The model's file changes only on "adapt"."""

    def __init__(
        self, check: Check, model_path: Path, worker: Worker, tell: Callable[[str], None]
    ) -> None:
        self._check, self._model_path, self._worker, self._tell = check, model_path, worker, tell
        self._manifest = Manifest(())
        self._checking: Job[ModelCheck] | None = None
        self._adapting: Job[Model] | None = None
        self._found: ModelCheck | None = None
        self._adapted: dict[str, Any] | None = None
        self._failure: str | None = None

    @property
    def may_monitor(self) -> bool:
        """Whether neither a check nor an adaptation is running."""
        return not (self._checking or self._adapting)

    @property
    def finished(self) -> bool:
        """Whether the check has its answer."""
        return self._found is not None

    def begin(self) -> None:
        """Check the model on the recorded blocks, unless they are the ones already checked."""
        manifest = Manifest(tuple(self._check.blocks()))
        if manifest.blocks != self._manifest.blocks or not self._found:
            self._manifest, self._found, self._failure = manifest, None, None
            self._checking = self._worker.start(lambda _: check_model(self._check.model, manifest))

    def cancel(self) -> None:
        if self._checking:
            self._checking.cancel()
        if self._adapting:
            self._adapting.cancel()
        self._checking = self._adapting = None

    def hear(self, message: PageMessage) -> None:
        """Adapt the model if that is asked for and was offered."""
        offered = self._found and self._found.can_adapt and not self._adapted
        if message.type == "adapt" and offered and self._adapting is None:
            model, manifest, self._failure = self._check.model, self._manifest, None
            self._adapting = self._worker.start(lambda _: adapt_model(model, manifest))

    def advance(self) -> None:
        """Take the result of the check or the adaptation if it is ready."""
        try:
            if (checking := self._checking) and checking.is_done():
                self._checking = None
                self._found = checking.result()
                self._tell(self._found.summary)
            if (adapting := self._adapting) and adapting.is_done():
                self._adapting = None
                self._save(adapting.result())
        except WorkloadError as error:
            self._failure = str(error)
            self._tell(f"{error} The model is unchanged.")

    def _save(self, model: Model) -> None:
        earlier = save_keeping_earlier(model, self._model_path, self._check.home)
        self._adapted = {"earlier": earlier and str(earlier)}
        self._check.model = model  # for "Check again"
        kept = f" The model it replaced is kept as {earlier}." if earlier else ""
        self._tell(f"Adapted {self._model_path}.{kept}")

    def report(self) -> Path | None:
        """A check writes no report."""
        return None

    def view(self) -> dict[str, Any]:
        """What the page shows: the progress, or the answer."""
        if not self.may_monitor:
            title = "Checking the model" if self._checking else "Adapting the model"
            return {"phase": "training", "title": title, "progress": None}
        verdict = self._check.model.held_out.verdict
        return {
            "phase": "checked",
            "failure": self._failure,
            "found": self._found and asdict(self._found),
            "adapted": self._adapted,
            "path": str(self._model_path),
            "failed_verdict": VERDICT_NAMES[verdict] if verdict in FAILED_VERDICTS else None,
        }
