"""The end of a calibration: its model, the verdict on it, and its report."""

import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from calibration.evaluation.results import Evaluation
from calibration.evaluation.sentences import describe_delay, describe_false_assists, rival_warning
from calibration.session.behaviour import held_to_behaviour
from calibration.session.store import FAILED_VERDICTS, Labels, Session
from calibration.session.training import (
    Material,
    Trained,
    material_of,
    save_keeping_earlier,
    train_on,
)
from models.errors import WorkloadError
from models.model import VERDICT_NAMES, Model
from monitor.head_layout import head_layout
from monitor.tasks.calibration.page_message import PageMessage
from monitor.tasks.worker import Job, Progress, Worker

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Saved:
    model: Model
    material: Material
    earlier_model: Path | None
    report: Job[Path | None] | None


class Trainer:
    """Trains and saves the model when the session is complete."""

    def __init__(
        self,
        session: Session,
        model_path: Path,
        labels: Labels,
        worker: Worker,
        tell: Callable[[str], None],
    ) -> None:
        self._session, self._model_path, self._worker = session, model_path, worker
        self._labels, self._tell = labels, tell
        self._training: tuple[Material, Job[Trained]] | None = None
        self._saved: _Saved | None = None
        self._failure: str | None = None

    @property
    def may_monitor(self) -> bool:
        """Whether a model is saved, and none is being trained."""
        return self._saved is not None and self._training is None

    @property
    def finished(self) -> bool:
        """Whether the saved model was made from the session as it stands."""
        saved = self._saved
        return saved is not None and saved.material == material_of(self._session, self._labels)

    def begin(self) -> None:
        """The session is complete."""
        self._failure = None
        self._train()

    def _train(self, labels: Labels | None = None) -> None:
        material = material_of(self._session, labels or self._labels)
        if not (self._saved and self._saved.material == material):
            self._training = material, self._worker.start(partial(train_on, material))

    def cancel(self) -> None:
        if self._training:
            self._training[1].cancel()
            self._training = None

    def hear(self, message: PageMessage) -> None:
        """Train again, on the labels that the page asks for."""
        if message.type == "train" and self._training is None:
            self._failure = None
            self._train(message.labels)

    def advance(self) -> None:
        """Save the model if its training has ended."""
        if self._training is None or not self._training[1].is_done():
            return
        (material, job), self._training = self._training, None
        try:
            self._save(job.result(), material)
        except WorkloadError as error:
            self._failure = str(error)
            self._tell(f"Training did not work. {error}")

    def _save(self, trained: Trained, material: Material) -> None:
        model = held_to_behaviour(trained.model, self._session.record)
        earlier = save_keeping_earlier(model, self._model_path, self._session.folder)
        report = None
        if trained.evaluation:
            path = self._session.run_folder / f"report-{material.labels}.html"
            # With the model's own verdict, which also knows whether the task was done.
            results = (replace(trained.evaluation.results[0], held_out=model.held_out),)
            evaluation = replace(trained.evaluation, results=results)
            report = self._worker.start(partial(_write_report, evaluation, path))
        self._saved = _Saved(model, material, earlier, report)
        self._labels = material.labels
        self._tell(f"Saved {self._model_path}. {model.held_out.summary}")
        if earlier:
            self._tell(f"The model it replaced is kept as {earlier}.")

    def report(self) -> Path | None:
        """The report's path, once it is written. Any thread may call this."""
        saved = self._saved
        return saved.report.result() if saved and saved.report else None

    def view(self) -> dict[str, Any]:
        """What the page shows: the progress, the verdict, or why there is none."""
        if self._training:
            progress = self._training[1].progress
            return {"phase": "training", "title": "Training the model", "progress": progress}
        view = {
            "failure": self._failure,
            "rated": any(block.effort for block in self._session.record.blocks),
        }
        if self._saved is None:
            return {**view, "phase": "failed"}
        model, earlier = self._saved.model, self._saved.earlier_model
        live = model.held_out.live
        result = {
            **asdict(model.held_out),
            "verdict_name": VERDICT_NAMES[model.held_out.verdict],
            "failed": model.held_out.verdict in FAILED_VERDICTS,
            "rival_warning": rival_warning(model.held_out),
            "delay": live and describe_delay(live),
            "false_assists": live and describe_false_assists(live),
            "channels": model.ch_names,
            "layout": head_layout(tuple(model.ch_names)),
            "levels": model.levels,
            "notes": model.notes,
            "labels": self._saved.material.labels,
            "path": str(self._model_path),
            "earlier": earlier and str(earlier),
            "report": self._saved.report is not None,
        }
        return {**view, "phase": "done", "result": result}


def _write_report(evaluation: Evaluation, path: Path, progress: Progress) -> Path | None:
    from calibration.evaluation.report.document import (
        write_report,  # only the report needs matplotlib
    )

    try:
        write_report(evaluation, path)
    except WorkloadError as error:  # the model is saved, so this must not pass for a failure
        logger.warning("There is no report. %s", error)
        return None
    return path
