"""From a person's sessions to their model and its report, in steps that can be taken apart."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from calibration.evaluation.results import Evaluation
from calibration.evaluation.simulated import called_simulated
from calibration.manifest import Block, Manifest
from calibration.recording.textfile import read_head
from calibration.session.protocols import SessionProtocol
from calibration.session.record import EFFORT_LEVELS
from calibration.session.store import Labels, Session
from calibration.training import train_with_evaluation
from models.errors import WorkloadError
from models.files import write_atomically
from models.model import Model
from models.model_file import save_model

_TASKS = {
    "verbal": "n-back with letters",
    "spatial": "n-back with places",
    "subtraction": "serial subtraction",
    "multitask": "the tracking and monitoring multitask",
    "markers": "the lab's own task",
}


@dataclass(frozen=True)
class Material:
    """The training data. Equal material gives an equal model."""

    blocks: tuple[Block, ...]
    levels: Sequence[str]
    labels: Labels
    simulated: bool
    task: str


@dataclass(frozen=True)
class Trained:
    """A model that is not saved yet, with its held-out test if there could be one."""

    model: Model
    evaluation: Evaluation | None


def material_of(session: Session, labels: Labels = "task") -> Material:
    """The session's blocks as they stand, with those of the sessions that it adds to."""
    blocks = session.blocks(labels)
    named = EFFORT_LEVELS if labels == "effort" else session.record.protocol.levels
    levels = tuple(level for level in named if any(block.level == level for block in blocks))
    records = (*session.earlier.values(), session.record)
    task = " and ".join(dict.fromkeys(_task_in_words(record.protocol) for record in records))
    return Material(tuple(blocks), levels, labels, session.record.simulated, task)


def _task_in_words(protocol: SessionProtocol) -> str:
    if protocol.task == "markers":
        return _TASKS["markers"]
    return f"{_TASKS[protocol.task]} ({'; '.join(map(protocol.task_name, protocol.levels))})"


def train_on(material: Material, progress: Callable[[str, float], None] | None = None) -> Trained:
    """Train without writing anything, so that it can start while a block may yet be redone."""
    if material.labels == "effort" and len(material.levels) < 2:
        raise WorkloadError(
            "The effort ratings all fall in one range (1-3, 4-6 or 7-9), so they cannot serve as "
            "labels. Train on the task levels instead."
        )
    manifest = Manifest(material.blocks)
    model, evaluation = train_with_evaluation(manifest, levels=material.levels, progress=progress)
    model = replace(model, task=material.task)
    return Trained(called_simulated(model) if material.simulated else model, evaluation)


def save_keeping_earlier(model: Model, model_path: Path, folder: Path) -> Path | None:
    """Save the model. Returns the copy, in `folder`, of the file that it replaced."""
    copy = None
    if model_path.exists():
        names = (folder / f"earlier-{number}.model" for number in itertools.count(1))
        copy = next(name for name in names if not name.exists())
        write_atomically(copy, read_head(model_path, -1))
    save_model(model, model_path)
    return copy
