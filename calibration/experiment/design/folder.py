"""A study on disk.

study.toml
models/p01.model, models/p01-sessions/     as `calibrate --out` writes them
recordings/p01/day-1/, .../day-1/run-0002/ as `run --record` writes them
results/                                   as `report --out` writes it

Recorded folders count wherever they lie below the root, so a folder made by hand opens too.
"""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from calibration.experiment.design.assignment import assign, possible_partners
from calibration.experiment.design.study_file import (
    NO_PROTOCOL,
    PARTNERED,
    Design,
    Exclusion,
    Participant,
    SetUp,
    read_design,
    write_design,
)
from calibration.recording.folders import is_calibration, recorded_folders
from calibration.recording.provenance import Provenance, read_provenance
from calibration.toml_files import validated
from models.errors import WorkloadError

STUDY_FILE = "study.toml"
_DAY = re.compile(r"day-?(\d{1,3})", re.IGNORECASE)
_LATER_RUN = re.compile(r"run-\d+")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\w", re.IGNORECASE)


@dataclass(frozen=True)
class Run:
    """A folder that `--record` wrote."""

    folder: Path
    name: str  # its path from the study's root
    person: str
    day: int  # from 1
    origin: Provenance


def file_name(person: str) -> str:
    """The ID itself where every system takes it as a file's name, and else a stand-in for it."""
    safe = re.sub(r"[^\w-]", "_", person)[:40]
    if safe == person and not _WINDOWS_DEVICE.fullmatch(person):
        return person
    return f"{safe}-{hashlib.sha256(person.encode()).hexdigest()[:8]}"


def find_study(path: Path) -> "StudyFolder | None":
    """The study whose `study.toml` is nearest at or above a path."""
    path = path.resolve()
    roots = (root for root in (path, *path.parents) if (root / STUDY_FILE).is_file())
    return next(map(StudyFolder, roots), None)


class StudyFolder:
    """Each change rereads `study.toml` first, so edits by hand in between are kept."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.results = self.root / "results"
        self._file = self.root / STUDY_FILE
        self.reload()

    def reload(self) -> None:
        """Without a `study.toml`, the design has its defaults."""
        self.is_set_up = self._file.exists()
        self.design = read_design(self._file) if self.is_set_up else Design()

    def runs(self) -> list[Run]:
        """Every recorded run, each person's in time order.

        The day is that of a `day-N` in its path, or else counts the person's calendar dates.
        """
        found: dict[str, list[tuple[Path, Provenance]]] = defaultdict(list)
        listed = {file_name(each.id): each.id for each in self.design.participants}
        for folder in recorded_folders(self.root):
            if not is_calibration(folder):
                origin = _provenance(folder)
                name = self._folder_name(folder)
                found[origin.person or listed.get(name, name)].append((folder, origin))
        runs = []
        for person, own in found.items():
            dates = sorted({_date(origin) for _, origin in own})
            for folder, origin in sorted(own, key=lambda pair: pair[1].started or 0):
                path = folder.relative_to(self.root)
                named = [int(match[1]) for part in path.parts if (match := _DAY.fullmatch(part))]
                day = named[-1] if named else dates.index(_date(origin)) + 1
                runs.append(Run(folder, path.as_posix(), person, day, origin))
        return runs

    def _folder_name(self, folder: Path) -> str:
        """What stands for the person of a run that names none."""
        parts = (self.root.name, *folder.relative_to(self.root).parts)
        named = [p for p in parts if not (_DAY.fullmatch(p) or _LATER_RUN.fullmatch(p))]
        return (named or parts)[-1]

    def record_folder(self, person: str, day: int) -> Path:
        """Where a day's runs go."""
        return self.root / "recordings" / file_name(person) / f"day-{day}"

    def model_file(self, person: str) -> Path:
        """Where the person's model is or will be. One made by hand may lie in the root."""
        name = f"{file_name(person)}.model"
        by_hand = self.root / name
        return by_hand if by_hand.is_file() else self.root / "models" / name

    def protocol(self, name: str) -> str:
        """A built-in protocol's name, or a file's path counted from the root."""
        return str(self.root / name) if Path(name).suffix else name

    @contextmanager
    def _changing(self) -> Iterator[Design]:
        self.reload()
        design = self.design.model_copy(deep=True)
        yield design
        write_design(validated(Design, design.model_dump(), "That change"), self._file)
        self.reload()

    def set_up(self, values: dict[str, Any]) -> None:
        """Store the keys of `SetUp`, and list the people whose runs are already there.

        New conditions, groups or days give new orders, except for days that have a run.
        """
        wanted = validated(SetUp, values, "The set-up")
        _check_aid(wanted)
        recorded: dict[str, set[int]] = defaultdict(set)
        for run in self.runs():
            recorded[run.person].add(run.day)
        with self._changing() as design:
            plan = {"conditions", "groups", "days"}
            is_new_plan = design.model_dump(include=plan) != wanted.model_dump(include=plan)
            for key, value in wanted:
                setattr(design, key, value)
            unlisted = [_named(one) for one in recorded if not design.participant(one)]
            earlier = [*design.participants, *unlisted]
            design.participants = []
            for each in earlier:
                stays = not is_new_plan and each not in unlisted
                design.participants.append(
                    each if stays else _planned_again(design, each, recorded.get(each.id, set()))
                )

    def add_participant(self, person: str, group: str | None = None) -> None:
        """List someone, with their group, orders and partner."""
        person = _named(person).id
        with self._changing() as design:
            design.participants.append(assign(design, person, group))

    def remove_participant(self, person: str) -> None:
        """Take back an ID that was added by mistake, and has no data."""
        model = self.model_file(person)
        has_model = model.exists() or model.with_name(f"{model.stem}-sessions").exists()
        if has_model or any(run.person == person for run in self.runs()):
            raise WorkloadError(f"{person} has data, and nothing is deleted. Exclude them instead.")
        with self._changing() as design:
            if copier := next((p.id for p in design.participants if p.partner == person), None):
                raise WorkloadError(f"{person} is the partner of {copier}. Change that first.")
            design.participants.remove(_listed(design, person))

    def set_partner(self, person: str, partner: str) -> None:
        """Change whose aid a participant's yoked or random conditions copy."""
        with self._changing() as design:
            if not possible_partners(design, [_listed(design, partner)]):
                raise WorkloadError(f"{partner} has no adaptive aid to copy. Choose someone else.")
            _listed(design, person).partner = partner

    def mark_checked(self, person: str, day: int) -> None:
        """Note that the person's model was checked for this day."""
        with self._changing() as design:
            own = _listed(design, person)
            own.checked_days = sorted({*own.checked_days, day})

    def mark_finished(self, person: str, day: int) -> None:
        """Note that the day needs no further recording."""
        with self._changing() as design:
            own = _listed(design, person)
            own.finished_days = sorted({*own.finished_days, day})

    def exclude(self, values: dict[str, Any]) -> None:
        """Store an `Exclusion`. A day that loses a run or a block is open again."""
        exclusion = validated(Exclusion, {**values, "time": _now()}, "The exclusion")
        person, name = exclusion.person, exclusion.run
        days = {run.day for run in self.runs() if (run.person, run.name) == (person, name)}
        if name is not None and not days:
            raise WorkloadError(f"{person} has no run {name}.")
        with self._changing() as design:
            own = _listed(design, person)
            own.finished_days = [day for day in own.finished_days if day not in days]
            design.exclusions.append(exclusion)

    def restore(self, person: str, run: str | None = None, start: float | None = None) -> None:
        """End an exclusion. It stays in the file, with the time at which it ended."""
        with self._changing() as design:
            for each in design.excluded:
                if (each.person, each.run, each.start) == (person, run, start):
                    each.restored = _now()


def _planned_again(design: Design, earlier: Participant, recorded_days: set[int]) -> Participant:
    has_group = earlier.group in {group.name for group in design.groups}
    if not recorded_days:
        return assign(design, earlier.id, earlier.group if has_group else None)
    if earlier.group is None and design.groups:
        return earlier  # recorded before there were groups
    planned = assign(design, earlier.id, earlier.group)
    days = range(1, max(design.days, *recorded_days) + 1)
    orders = [(earlier if day in recorded_days else planned).order_on(day) for day in days]
    return earlier.model_copy(
        update={"orders": orders, "partner": earlier.partner or planned.partner}
    )


def _check_aid(set_up: SetUp) -> None:
    groups: list[str | None] = [group.name for group in set_up.groups] or [None]
    kinds = {set_up.aid_in(group, name) for group in groups for name in set_up.condition_names}
    if any(map(set_up.partnered_in, groups)) and "adaptive" not in kinds:
        raise WorkloadError(
            "Yoked and random aid copy a partner's adaptive aid. Make a condition or a group "
            "adaptive."
        )
    if not set_up.conditions and any(group.aid in PARTNERED for group in set_up.groups):
        raise WorkloadError("Yoked and random aid copy a partner's block. Add a condition.")
    if set_up.protocol == NO_PROTOCOL and "inverted" in kinds:
        raise WorkloadError("Inverted aid needs a model. Choose a calibration protocol.")


def _named(person: str) -> Participant:
    return validated(Participant, {"id": person}, "That participant")


def _listed(design: Design, person: str) -> Participant:
    if (participant := design.participant(person)) is None:
        raise WorkloadError(f"{person!r} is not in {STUDY_FILE}. Save the set-up, or add them.")
    return participant


def _provenance(folder: Path) -> Provenance:
    try:
        return read_provenance(folder)
    except WorkloadError:  # opening the run says what is wrong with it
        return Provenance()


def _date(origin: Provenance) -> date:
    return date.fromtimestamp(origin.started) if origin.started else date.min


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
