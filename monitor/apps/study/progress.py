"""What is done and what is next for each participant, worked out from the study's files."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from calibration.blocks.account import recorded_run
from calibration.blocks.aid import Assistance
from calibration.blocks.block import RunBlock, replaced_blocks
from calibration.blocks.late_ratings import read_late_ratings
from calibration.blocks.rules import MarkerRules
from calibration.experiment.design.days import is_same_day
from calibration.experiment.design.folder import Run, StudyFolder
from calibration.experiment.design.study_file import NO_PROTOCOL, Design, Exclusion, Participant
from calibration.session.store import default_folder
from models.errors import WorkloadError


@dataclass(frozen=True)
class DayBlock:
    """A recorded block, and its place in the study."""

    run: Run
    block: RunBlock
    aid: Assistance
    exclusion: Exclusion | None
    is_replaced: bool  # it was cut short, and has been repeated

    @property
    def condition(self) -> str:
        return self.block.condition

    @property
    def aid_kind(self) -> str | None:
        """The kind that it was recorded with, whatever the set-up says now."""
        return self.aid.kind_at(0)

    @property
    def counts(self) -> bool:
        """Whether it is in the report's statistics."""
        return not (self.exclusion or self.is_replaced)

    @property
    def is_usable(self) -> bool:
        """Whether its condition needs no further block."""
        return self.counts and not self.block.cut


def stamp_of(folder: Path) -> tuple[tuple[str, int], ...]:
    """Changes whenever one of a recorded folder's files does."""
    return tuple((file.name, file.stat().st_size) for file in folder.glob("[!.]*"))


@lru_cache(maxsize=1024)
def _tasks_in(folder: Path, rules: MarkerRules, stamp: object) -> dict[RunBlock, Assistance]:
    try:
        account = recorded_run(folder, rules)
    except WorkloadError:  # the run's panel says why
        return {}
    return {block: account.aid_of(block) for block in account.tasks}


def day_blocks(design: Design, runs: Sequence[Run]) -> list[DayBlock]:
    """The blocks of one person's runs of one day, in order of time and without the rests."""
    found: list[tuple[Run, RunBlock, Assistance, Exclusion | None]] = []
    kept = {}
    for run in runs:
        tasks = _tasks_in(run.folder, design.rules, stamp_of(run.folder))
        own = design.excluded_blocks(run.person, run.name, list(tasks))
        wider = design.exclusion_of(run.person, run.name)
        found += [(run, block, aid, own.get(block) or wider) for block, aid in tasks.items()]
        kept[run.name] = [block for block in tasks if not (wider or block in own)]
    replaced = {block for _, block in replaced_blocks(kept)}
    return [DayBlock(*each, is_replaced=each[1] in replaced) for each in found]


@dataclass(frozen=True)
class Day:
    """One day of one participant. Its runs are opened only when its blocks are asked for."""

    design: Design
    participant: Participant
    number: int
    runs: list[Run]

    @property
    def order(self) -> list[str]:
        return self.participant.order_on(self.number)

    @cached_property
    def blocks(self) -> list[DayBlock]:
        return day_blocks(self.design, self.runs)

    @property
    def missing(self) -> list[str]:
        """The planned conditions that have no whole block that counts."""
        done = {each.condition.casefold() for each in self.blocks if each.is_usable}
        return [name for name in self.order if name.casefold() not in done]

    @property
    def _is_noted_as_finished(self) -> bool:
        return self.number in self.participant.finished_days

    @property
    def remaining(self) -> list[str]:
        """Those of `missing` that were not given up."""
        given_up = self.participant.given_up_on(self.number)
        return [] if self._is_noted_as_finished else [n for n in self.missing if n not in given_up]

    @property
    def finished(self) -> bool:
        if self.order or self._is_noted_as_finished:
            return not self.remaining
        return any(not self.design.exclusion_of(run.person, run.name) for run in self.runs)

    @property
    def to_record(self) -> list[str]:
        """The conditions of the next run. On a day that lacks nothing, it has them all."""
        return self.remaining or self.missing or self.order

    def cell(self) -> dict[str, Any]:
        """The day's cell in the table."""
        # Releases before 0.4 did not note which conditions a day was finished without.
        is_told = any(run.origin.version and not run.origin.is_before_0_4 for run in self.runs)
        is_whole = is_told and self._is_noted_as_finished
        is_whole &= not self.participant.given_up_on(self.number)
        return {
            "number": self.number,
            "state": "done" if self.finished else "begun" if self.runs else "open",
            "done": len(self.order) - (0 if is_whole else len(self.missing)),
            "planned": len(self.order),
            "has_runs": bool(self.runs),
        }


class Progress:
    """A snapshot of the study."""

    def __init__(self, study: StudyFolder, live_since: float | None = None) -> None:
        """A run that began after `live_since`, in Unix seconds, is still going on and left out."""
        self.study, self.design = study, study.design
        runs = study.runs()
        self.notices = study.notices(runs) + [text for _, text in study.stray_exclusions(runs)]
        self.runs: dict[str, list[Run]] = {}
        for run in runs:
            if live_since is None or (run.origin.started or 0) < live_since:
                self.runs.setdefault(run.person, []).append(run)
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

    def days(self, person: str) -> list[Day]:
        """The planned days, and any further one that has a run."""
        participant, runs = self.participant(person), self.runs.get(person, [])
        return [
            Day(self.design, participant, number, [run for run in runs if run.day == number])
            for number in sorted({*range(1, self.design.days + 1), *(run.day for run in runs)})
        ]

    def day(self, person: str, number: int) -> Day:
        """Raises WorkloadError for a day that the study does not have."""
        for day in self.days(person):
            if day.number == number:
                return day
        raise WorkloadError(f"The study has no day {number}. Add it in the set-up.")

    def _runs_today(self, person: str) -> list[Run]:
        runs = self.runs.get(person, [])
        return [run for run in runs if is_same_day(run.origin.started or 0, time.time())]

    def earlier_day_today(self, person: str, day: int) -> int | None:
        """A day before this one that the person has only just had."""
        return next((run.day for run in self._runs_today(person) if run.day < day), None)

    def unrated_block(self, person: str) -> DayBlock | None:
        """The last block that the person finished, if it lacks its NASA-TLX and is still fresh."""
        if not (self.study.is_set_up and self.design.tlx and (runs := self._runs_today(person))):
            return None
        blocks = day_blocks(self.design, [run for run in runs if run.day == runs[-1].day])
        last = next((each for each in reversed(blocks) if not each.block.cut), None)
        if not (last and last.counts and last.block.is_planned) or "tlx_raw" in last.block.means:
            return None
        try:
            return None if last.block.start in read_late_ratings(last.run.folder) else last
        except WorkloadError:  # the run's panel says why
            return None

    def row(self, person: str) -> dict[str, Any]:
        """The person's row in the table."""
        participant, days = self.participant(person), self.days(person)
        is_excluded = self.design.exclusion_of(person) is not None
        model = "ready" if self.model_of(person) else "none"
        if model == "none" and default_folder(self.study.model_file(person)).exists():
            model = "begun"
        step = None
        if unrated := self.unrated_block(person):
            step = {"action": "rate", "day": unrated.run.day, "resumes": True}
        elif not is_excluded and (day := next((d for d in days if not d.finished), None)):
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
            "days": [day.cell() for day in days],
        }
