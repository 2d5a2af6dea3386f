"""From a person's sessions to their model and its report."""

import itertools
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from calibration.manifest import Manifest
from calibration.recording.textfile import read_head
from calibration.session.record import EFFORT_LEVELS
from calibration.session.store import Labels, Session
from calibration.training import train_with_evaluation
from models.errors import WorkloadError
from models.files import write_atomically
from models.model import Model
from models.model_file import save_model

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    model: Model
    labels: Labels
    report: Path | None
    earlier_model: Path | None  # a copy of the file that the new model replaced


def train_session(
    session: Session,
    model_path: Path,
    labels: Labels = "task",
    progress: Callable[[str, float], None] | None = None,
) -> Outcome:
    session.save()
    blocks = session.blocks(labels)
    named = EFFORT_LEVELS if labels == "effort" else session.record.protocol.levels
    levels = [level for level in named if any(block.level == level for block in blocks)]
    if labels == "effort" and len(levels) < 2:
        raise WorkloadError(
            "The effort ratings all fall in one range (1-3, 4-6 or 7-9), so they cannot serve as "
            "labels. Train on the task levels instead."
        )
    model, evaluation = train_with_evaluation(
        Manifest(tuple(blocks)), levels=levels, progress=progress
    )
    earlier_model = _keep_copy(model_path, session.folder)
    save_model(model, model_path)
    session.record.finished = True
    session.save()
    report = None
    if evaluation is not None:
        from calibration.report.evaluation import (
            write_report,  # the session need not wait for matplotlib
        )

        if progress:
            progress("Writing the report", 1.0)
        report = session.run_folder / f"report-{labels}.html"
        try:
            write_report(evaluation, report)
        except WorkloadError as error:  # the model is saved, so this must not pass for a failure
            logger.warning("There is no report. %s", error)
            report = None
    return Outcome(model, labels, report, earlier_model)


def _keep_copy(model_path: Path, folder: Path) -> Path | None:
    if not model_path.exists():
        return None
    names = (folder / f"earlier-{number}.model" for number in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    write_atomically(copy, read_head(model_path, -1))
    return copy
