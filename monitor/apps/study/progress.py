"""What is done and what is next for each participant, worked out from the study's files."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from calibration.analysis.markers import marked_conditions
from calibration.experiment.design.folder import Run, StudyFolder
from calibration.experiment.design.study_file import NO_PROTOCOL, Participant
from calibration.manifest.from_markers import MarkerRules
from calibration.readers import open_parts
from calibration.recording import Recording
from calibration.recording.recording import markers_through
from calibration.session.store import default_folder
from models.errors import WorkloadError


class RecordedBlock(NamedTuple):
    condition: str
    start: float
    end: float
    is_cut: bool  # by the end of the recording or of the marker stream, and not by the task


@dataclass(frozen=True)
class Day:
    """One day of one participant."""

    number: int
    order: list[str]
    runs: list[Run]
    remaining: list[str]  # the planned conditions that have no whole block yet
    finished: bool


def stamp_of(folder: Path) -> tuple[tuple[str, int], ...]:
    """Changes whenever one of a recorded folder's files does."""
    return tuple((file.name, file.stat().st_size) for file in folder.glob("[!.]*"))


def blocks_in(parts: Sequence[Recording], rules: MarkerRules) -> list[RecordedBlock]:
    """The blocks that the report will find, with rests among them."""
    markers = markers_through(parts)
    # Where the marker stream is lost, the monitor sets an end of its own together with a fault.
    faults = {marker.onset for marker in markers if marker.kind == "fault"}
    ends = [m.onset + m.duration for m in markers if not (rules.skips(m) or m.onset in faults)]
    ends += [m.onset for m in markers if m.duration and not rules.skips(m)]
    return [
        RecordedBlock(
            block.level, block.start, block.end, all(abs(block.end - end) > 1e-3 for end in ends)
        )
        for block in marked_conditions(parts, "", "", rules, lambda note: None)
    ]


@lru_cache(maxsize=1024)
def _blocks_of(folder: Path, rules: MarkerRules, stamp: object) -> list[RecordedBlock]:
    try:
        return blocks_in(open_parts(folder), rules)
    except WorkloadError:  # the run's review says why
        return []


class Progress:
    """A snapshot. Only the runs of days that `study.toml` does not call finished are opened."""

    def __init__(self, study: StudyFolder, live_since: float | None = None) -> None:
        """A run that began after `live_since`, in Unix seconds, is still going on and left out."""
        self.study, self.design = study, study.design
        self.runs: dict[str, list[Run]] = defaultdict(list)
        for run in study.runs():
            if live_since is None or (run.origin.started or 0) < live_since:
                self.runs[run.person].append(run)
        # Someone who was recorded by hand has runs, and may have no entry yet.
        self.people = {each.id: each for each in self.design.participants}
        for person in self.runs:
            self.people.setdefault(person, Participant.model_construct(id=person))

    def participant(self, person: str) -> Participant:
        """Raises WorkloadError for an unknown ID."""
        if person not in self.people:
            raise WorkloadError(f"There is no participant {person!r}. Add them first.")
        return self.people[person]

    @property
    def needs_models(self) -> bool:
        return self.design.protocol != NO_PROTOCOL

    def model_of(self, person: str) -> Path | None:
        """Their model's file. In a folder made by hand, that may be only a run's copy."""
        copies = (run.origin.model for run in reversed(self.runs.get(person, [])))
        own = self.study.model_file(person)
        return own if own.is_file() else next(filter(None, copies), None)

    def blocks_of(self, run: Run) -> list[tuple[str, bool]]:
        """Each block's condition in lower case, and whether it is whole and not excluded."""
        return [
            (
                name.casefold(),
                not (is_cut or self.design.exclusion_of(run.person, run.name, (start, end))),
            )
            for name, start, end, is_cut in _blocks_of(
                run.folder, self.design.rules, stamp_of(run.folder)
            )
        ]

    def days(self, person: str) -> list[Day]:
        """The planned days, and any further one that has a run."""
        participant, runs = self.participant(person), self.runs.get(person, [])
        days = []
        for number in sorted({*range(1, self.design.days + 1), *(run.day for run in runs)}):
            order, own = participant.order_on(number), [run for run in runs if run.day == number]
            if number in participant.finished_days:
                remaining, finished = [], True
            elif order:
                done = {name for run in own for name, counts in self.blocks_of(run) if counts}
                remaining = [name for name in order if name.casefold() not in done]
                finished = not remaining
            else:
                remaining = []
                finished = any(not self.design.exclusion_of(person, run.name) for run in own)
            days.append(Day(number, order, own, remaining, finished))
        return days

    def day(self, person: str, number: int) -> Day:
        """Raises WorkloadError for a day that the study does not have."""
        for day in self.days(person):
            if day.number == number:
                return day
        raise WorkloadError(f"The study has no day {number}. Add it in the set-up.")

    def row(self, person: str) -> dict[str, Any]:
        """The person's row in the table."""
        participant, days = self.participant(person), self.days(person)
        is_excluded = self.design.exclusion_of(person) is not None
        model = "ready" if self.model_of(person) else "none"
        if model == "none" and default_folder(self.study.model_file(person)).exists():
            model = "begun"
        step = None
        if not is_excluded and (day := next((d for d in days if not d.finished), None)):
            is_checked = day.number == 1 or day.runs or day.number in participant.checked_days
            action = "prepare" if is_checked or not self.needs_models else "check"
            if self.needs_models and model != "ready":
                action = "calibrate"
            step = {"action": action, "day": day.number, "resumes": bool(day.runs)}
        return {
            "id": person,
            "group": participant.group,
            "excluded": is_excluded,
            "model": model,
            "next": step,
            "days": [
                {
                    "number": day.number,
                    "state": "done" if day.finished else "begun" if day.runs else "open",
                    "done": len(day.order) - len(day.remaining),
                    "planned": len(day.order),
                }
                for day in days
            ],
        }
