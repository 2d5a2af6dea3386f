"""A study on disk.

study.toml
models/p01.model, models/p01-sessions/     as `calibrate --out` writes them
recordings/p01/day-1/, .../day-1/run-0002/ as `run --record` writes them
results/                                   as `report --out` writes it

Recorded folders count wherever they lie below the root, so a folder made by hand opens too.
"""

import hashlib
import re
import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import filelock

from calibration.experiment.design.assignment import assign, plan_again, possible_partners
from calibration.experiment.design.copies import find_copies
from calibration.experiment.design.days import named_day, number_days
from calibration.experiment.design.study_file import (
    Design,
    Exclusion,
    Participant,
    SetUp,
    read_design,
    write_design,
)
from calibration.readers import open_parts
from calibration.recording.folders import is_calibration, recorded_folders
from calibration.recording.provenance import Provenance, provenance_or_blank
from models.errors import WorkloadError
from models.files import cannot_write
from models.user_input.validation import validated

STUDY_FILE = "study.toml"
_LATER_RUN = re.compile(r"run-\d+")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\w", re.IGNORECASE)
_SEEDS = 2**31


@dataclass(frozen=True)
class Run:
    """A folder that `--record` wrote."""

    folder: Path
    name: str  # its path from the study's root
    person: str
    day: int  # from 1
    origin: Provenance
    copies: tuple[Path, ...] = ()  # other folders that hold the same run, and do not count


def file_name(person: str) -> str:
    """The ID itself where every system takes it as a file's name, and else a stand-in for it."""
    safe = re.sub(r"[^\w-]", "_", person)[:40]
    if safe == person and not _WINDOWS_DEVICE.fullmatch(person):
        return person
    return f"{safe}-{hashlib.sha256(person.encode()).hexdigest()[:8]}"


def study_root(path: Path) -> Path | None:
    """The nearest folder with a `study.toml`, at or above a path."""
    path = path.resolve()
    return next((root for root in (path, *path.parents) if (root / STUDY_FILE).is_file()), None)


def find_study(path: Path) -> "StudyFolder | None":
    """The study that a path lies in."""
    return StudyFolder(root) if (root := study_root(path)) else None


def find_studies(paths: Iterable[Path]) -> "dict[Path, StudyFolder]":
    """The studies that these paths lie in, by their roots. Each is read once."""
    return {root: StudyFolder(root) for root in dict.fromkeys(map(study_root, paths)) if root}


class StudyFolder:
    """Each change rereads `study.toml` first, so edits by hand in between are kept."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.results = self.root / "results"
        self._file = self.root / STUDY_FILE
        self.is_set_up = self._was_there = False
        self.reload()

    def reload(self) -> None:
        """A folder that never had a `study.toml` has the default design. Raises WorkloadError."""
        if self._was_there and not self.root.is_dir():
            raise WorkloadError(
                f"The folder {self.root} is gone. If you moved or renamed it, put it back, or "
                "start `workload study` on its new name."
            )
        if self.is_set_up and not self._file.exists():
            raise WorkloadError(
                f"{self._file} is gone. Put it back, or start `workload study` again."
            )
        self._was_there, self.is_set_up = self.root.is_dir(), self._file.exists()
        self.design = read_design(self._file) if self.is_set_up else Design()

    def runs(self) -> list[Run]:
        """Every recorded run once, each person's in time order.

        The day is that of a `day-N` in its path, or else counts the person's visits.
        """
        folders = [each for each in recorded_folders(self.root) if not is_calibration(each)]
        copies: dict[Path, tuple[Path, ...]] = dict.fromkeys(folders, ())
        for copy, original in find_copies(folders).items():
            copies[original] += (copy,)
            del copies[copy]
        found: dict[str, dict[Path, Provenance]] = defaultdict(dict)
        listed = {file_name(each.id): each.id for each in self.design.participants}
        spellings = {each.id.casefold(): each.id for each in self.design.participants}
        for folder in copies:
            origin, name = provenance_or_blank(folder), self._folder_name(folder)
            person = origin.person or listed.get(name, name)
            found[spellings.setdefault(person.casefold(), person)][folder] = origin
        runs = []
        for person, own in found.items():
            starts = {folder: origin.started or _start(folder) for folder, origin in own.items()}
            for folder, visit in number_days(starts).items():
                path = folder.relative_to(self.root)
                day = visit if (named := named_day(path)) is None else named
                runs.append(Run(folder, path.as_posix(), person, day, own[folder], copies[folder]))
        return runs

    def _folder_name(self, folder: Path) -> str:
        """What stands for the person of a run that names none."""
        parts = (self.root.name, *folder.relative_to(self.root).parts)
        named = [p for p in parts if named_day(Path(p)) is None and not _LATER_RUN.fullmatch(p)]
        return (named or parts)[-1]

    def notices(self, runs: Sequence[Run]) -> list[str]:
        """Sentences on copies of `runs` or of `study.toml`, and on aid that cannot be given."""
        notices = [
            f"{copy.relative_to(self.root).as_posix()} is a copy of the run {run.name}, and does "
            "not count. Keep the complete one as the run, and move the other out of the study."
            for run in runs
            for copy in run.copies
        ]
        notices += (
            f"{STUDY_FILE} excludes {name}, which is only a copy. The run {run.name} counts."
            for run in runs
            for name in (copy.relative_to(self.root).as_posix() for copy in run.copies)
            if self.design.exclusion_of(run.person, name)
            and not self.design.exclusion_of(run.person, run.name)
        )
        if self.design.has_idle_aid:
            notices.append(
                "Adaptive aid acts on a model's index, and this study has no calibration, so it "
                "gives no aid. Choose a calibration protocol, or set that aid to off."
            )
        for file in sorted(self.root.glob("*[Ss]tudy*.toml*")):
            with suppress(WorkloadError):  # a protocol or a settings file may have such a name
                other = read_design(file)
                if other != self.design and (other.participants or other.conditions):
                    notices.append(
                        f"{file.name} is another version of {STUDY_FILE}, and is not used. Copy "
                        f"any participant or exclusion that {STUDY_FILE} lacks, and move it away."
                    )
        return notices

    def stray_exclusions(self, runs: Sequence[Run]) -> list[tuple[Exclusion, str]]:
        """Each exclusion in force that fits no participant, or none of `runs`, with a sentence."""
        people = [*(each.id for each in self.design.participants), *(run.person for run in runs)]
        known: set[tuple[str, str | None]] = {(person.casefold(), None) for person in people}
        for run in runs:
            names = (each.relative_to(self.root).as_posix() for each in (run.folder, *run.copies))
            known |= {(run.person.casefold(), name) for name in names}
        strays = []
        for each in self.design.excluded:
            if (each.person.casefold(), None) not in known:
                text = (
                    f"{STUDY_FILE} excludes {each.person!r}, who is not in the study. Mend the ID."
                )
                strays.append((each, text))
            elif (each.person.casefold(), each.run) not in known:
                text = f"{each.person} has no run {each.run!r}, which {STUDY_FILE} excludes."
                strays.append((each, text))
        return strays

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

    def aid_seed(self, person: str, day: int) -> int:
        """The seed of a person's random aid on a day. The run's recording keeps it."""
        if self.design.seed is None:
            with self._changing():  # which gives it one
                pass
        digest = hashlib.sha256(f"{self.design.seed}/{person}/{day}".encode()).digest()
        return int.from_bytes(digest) % _SEEDS

    @contextmanager
    def _changing(self) -> Iterator[Design]:
        """The page and `workload participant` may both be changing the file."""
        self.reload()  # before the lock, which would make a folder that is gone anew
        try:
            lock = filelock.FileLock(self.root / ".study.toml.lock").acquire()
        except OSError as error:
            raise cannot_write(self._file, error) from error
        with lock:
            self.reload()
            design = self.design.model_copy(deep=True)
            yield design
            if design.seed is None:
                design.seed = secrets.randbelow(_SEEDS)
            write_design(validated(Design, design.model_dump(), "That change"), self._file)
            self.reload()

    def set_up(self, values: Mapping[str, Any]) -> None:
        """Store the keys of `SetUp`, and list the people whose runs are already there.

        New conditions, groups or days give new orders, except for days that have a run or are
        finished.
        """
        wanted = validated(SetUp, dict(values), "The set-up")
        wanted.check_aid()
        with self._changing() as design:
            recorded = self._settled_days()
            is_new_plan = design.outline != wanted.outline
            for key, value in wanted:
                setattr(design, key, value)
            listed = [] if is_new_plan else design.participants.copy()
            unlisted = [_named(one) for one in recorded if not design.participant(one)]
            design.participants += unlisted
            if is_new_plan or unlisted:
                plan_again(design, recorded, kept={each.id for each in listed})

    def _settled_days(self) -> dict[str, set[int]]:
        """Each person's days that have a run or are finished. People with none are absent."""
        days = {one.id: {*one.finished_days} for one in self.design.participants}
        for run in self.runs():
            days.setdefault(run.person, set()).add(run.day)
        return {person: own for person, own in days.items() if own}

    def _give_partnered_conditions(self, design: Design, people: Iterable[Participant]) -> None:
        """Plan anew for those of these people who had no partner, and so no yoked condition."""
        lacking = {
            each.id
            for each in people
            if each.orders and {*design.partnered_in(each.group)} - {*each.orders[-1]}
        }
        if lacking:
            kept = {each.id for each in design.participants} - lacking
            plan_again(design, self._settled_days(), kept)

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
            own = _listed(design, person)
            own.partner = partner
            self._give_partnered_conditions(design, [own])

    def mark_checked(self, person: str, day: int) -> None:
        """Note that the person's model was checked for this day."""
        with self._changing() as design:
            own = _listed(design, person)
            own.checked_days = sorted({*own.checked_days, day})

    def mark_finished(self, person: str, day: int, without: Sequence[str] = ()) -> None:
        """Note that the day needs no more recording, and which conditions it goes `without`."""
        with self._changing() as design:
            own = _listed(design, person)
            own.finished_days = sorted({*own.finished_days, day})
            if without:
                own.given_up += [[] for _ in range(len(own.given_up), day)]
                own.given_up[day - 1] = list(dict.fromkeys([*own.given_up_on(day), *without]))

    def exclude(self, values: dict[str, Any]) -> None:
        """Store an `Exclusion`, once. A day that loses a run or a block is looked at again."""
        exclusion = validated(Exclusion, {**values, "time": _now()}, "The exclusion")
        person, name = exclusion.person, exclusion.run
        days = {run.day for run in self.runs() if (run.person, run.name) == (person, name)}
        if name is not None and not days:
            raise WorkloadError(f"{person} has no run {name}.")
        with self._changing() as design:
            own = _listed(design, person)
            what = person, name, exclusion.start, exclusion.condition
            if not any(each.names(*what) for each in design.excluded):
                own.finished_days = [day for day in own.finished_days if day not in days]
                design.exclusions.append(exclusion)

    def restore(
        self,
        person: str,
        run: str | None = None,
        start: float | None = None,
        condition: str | None = None,
    ) -> None:
        """End an exclusion. It stays in the file, with the time at which it ended."""
        with self._changing() as design:
            for each in design.excluded:
                if each.names(person, run, start, condition):
                    each.restored = _now()
            if run is None and (own := design.participant(person)):
                place = design.participants.index(own)
                # Those whom a change of the set-up left without a partner in the meantime.
                others = (
                    each
                    for n, each in enumerate(design.participants)
                    if each.partner is None and (n > place or each.group != own.group)
                )
                self._give_partnered_conditions(design, others)


def _named(person: str) -> Participant:
    return validated(Participant, {"id": person}, "That participant")


def _listed(design: Design, person: str) -> Participant:
    if (participant := design.participant(person)) is None:
        raise WorkloadError(f"{person!r} is not in {STUDY_FILE}. Save the set-up, or add them.")
    return participant


def _start(folder: Path) -> float:
    """A run of format 1 has its time only in its parts."""
    try:
        return open_parts(folder)[0].start_time or 0.0
    except WorkloadError:
        return 0.0


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
