"""A short session on a later day, which tests a model and leaves its calibration alone."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from calibration.session.protocols import SessionProtocol, check_protocol, load_protocol
from calibration.session.record import SessionRecord
from calibration.session.store import Session, choose_person, plan_session, read_records
from models.channels import find_channels
from models.errors import WorkloadError
from models.model import Model
from models.model_file import load_model


class Check(Session):
    """Kept in a folder of its own inside `home`, so that `--add` never trains on it.

    `simulated` is whether the model's calibration was, or None where that is not known.
    """

    def __init__(
        self, home: Path, record: SessionRecord, model: Model, simulated: bool | None
    ) -> None:
        folders = (home / f"check-{number}" for number in itertools.count(1))
        super().__init__(next(one for one in folders if not one.exists()), 1, record, {})
        self.home, self.model, self._simulated = home.absolute(), model, simulated

    def use_headset(self, ch_names: Sequence[str], simulated: bool) -> None:
        """Refuses a headset that the model cannot read."""
        find_channels(self.model.ch_names, ch_names)
        if self._simulated not in (None, simulated):
            raise WorkloadError(
                "Simulated EEG cannot check a model of real EEG, nor the other way round. Use the "
                "source that the model was calibrated with."
            )
        super().use_headset(ch_names, simulated)

    def following(self, *, replace: bool) -> "Check":
        """Another check of the same model."""
        record = plan_session(self.record.person, self.record.protocol)
        record.channels, record.simulated = self.record.channels, self.record.simulated
        return Check(self.home, record, self.model, self._simulated)


def open_check(
    folder: Path,
    model_path: Path,
    *,
    protocol: SessionProtocol | None = None,
    by_markers: bool = False,
    person: str | None = None,
) -> Check:
    """A new check of a stored model. Writes nothing.

    Its task is the `protocol`'s, or else that of the last finished session in the folder.
    """
    if not model_path.is_file():
        raise WorkloadError(
            f"--check needs a model, and there is no file {model_path}. Name the model with "
            "--model, or leave out --check to make one."
        )
    model = load_model(model_path)
    lowest, *_, highest = model.levels
    finished = [record for record in read_records(folder).values() if record.finished]
    latest = finished[-1] if finished else None
    if protocol is None and latest and (latest.protocol.task == "markers") == by_markers:
        protocol = latest.protocol
    elif protocol is None and by_markers:
        protocol = SessionProtocol(task="markers", levels={"low": lowest, "high": highest})
    short = check_protocol(protocol or load_protocol("default"), lowest, highest)
    record = plan_session(choose_person(person, latest, folder, model_path), short)
    return Check(folder, record, model, latest.simulated if latest else None)
