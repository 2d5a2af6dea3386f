"""Training at a session's end, in the background, and how its result is shown."""

import logging
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from calibration.session.store import Labels, Session
from calibration.session.training import Outcome, train_session
from models.errors import WorkloadError

logger = logging.getLogger(__name__)


class Trainer:
    def __init__(self, session: Session, model_path: Path, tell: Callable[[str], None]) -> None:
        self.outcome: Outcome | None = None
        self.failure: str | None = None
        self._session, self._model_path, self._tell = session, model_path, tell
        self._progress = ("Starting", 0.0)
        self._thread: threading.Thread | None = None

    @property
    def busy(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self, labels: Labels) -> None:
        if not self.busy:
            self._progress = ("Starting", 0.0)
            self._thread = threading.Thread(target=self._train, args=(labels,), daemon=True)
            self._thread.start()

    def _train(self, labels: Labels) -> None:
        try:
            outcome = train_session(self._session, self._model_path, labels, self._note_progress)
        except WorkloadError as error:
            self.failure = str(error)
        except Exception as error:  # the page must not wait for ever
            logger.exception("Training failed")
            self.failure = f"Training failed unexpectedly: {error!r}."
        else:
            self.outcome, self.failure = outcome, None
            self._tell(f"Saved {self._model_path}. {outcome.model.held_out.summary}")
        if self.failure:
            self._tell(f"Training did not work. {self.failure}")

    def _note_progress(self, doing: str, share: float) -> None:
        self._progress = (doing, share)

    def view(self) -> dict[str, Any]:
        if self.busy:
            return {"phase": "training", "progress": self._progress}
        record, outcome = self._session.record, self.outcome
        view = {"failure": self.failure, "rated": any(block.effort for block in record.blocks)}
        if outcome is None:
            return {**view, "phase": "failed"}
        held_out = outcome.model.held_out
        result = {
            **{key: getattr(held_out, key) for key in ("verdict", "accuracy", "chance", "summary")},
            "notes": outcome.model.notes,
            "labels": outcome.labels,
            "path": str(self._model_path),
            "earlier": outcome.earlier_model and str(outcome.earlier_model),
            "report": outcome.report is not None,
            "performance": [asdict(row) for row in record.performance()],
            "load_check": record.load_check(),
        }
        return {**view, "phase": "done", "result": result}
