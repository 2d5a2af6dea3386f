"""What a study says of its people beside their EEG: days, groups, orders and exclusions."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from calibration.analysis.blocks import BlockResult
from calibration.experiment.design.assignment import other_order
from calibration.experiment.design.days import number_days
from calibration.manifest import BASELINE
from calibration.manifest.block import RunKey, run_of


class Excluded(NamedTuple):
    """A person, a run or a block that is left out on purpose. `start` tells the block."""

    person: str
    run: str | None
    start: float | None
    reason: str
    condition: str | None = None
    is_typed: bool = False  # into study.toml, so that the study's page has not checked it


@dataclass
class Spellings:
    """Joins names that differ only in letter case, under the first spelling met."""

    noun: str
    _seen: dict[str, dict[str, None]] = field(default_factory=dict)

    def of(self, name: str) -> str:
        spellings = self._seen.setdefault(name.casefold(), {})
        spellings[name] = None
        return next(iter(spellings))

    def notes(self) -> list[str]:
        return [
            f"{' and '.join(map(repr, names))} differ only in letter case, so they count as one "
            f"{self.noun}, {next(iter(names))!r}."
            for names in self._seen.values()
            if len(names) > 1
        ]


@dataclass
class Participants:
    """From a study folder, a manifest's further columns or a BIDS data set's tables."""

    names: Spellings = field(default_factory=lambda: Spellings("person"))
    days: dict[RunKey, str] = field(default_factory=dict)
    named_days: dict[RunKey, int] = field(default_factory=dict)  # by a `day-N` in the path
    groups: dict[str, str] = field(default_factory=dict)
    orders: dict[tuple[str, str], Sequence[str]] = field(default_factory=dict)  # by person and day
    excluded: list[Excluded] = field(default_factory=list)
    days_with_excluded_runs: set[tuple[str, str]] = field(default_factory=set)
    has_dated_days: bool = False  # whether some days come from the recordings' start times

    def cells(self, person: str, run: str) -> dict[str, str | None]:
        return {"group": self.groups.get(person), "day": self.days.get((person, run))}

    def all_days(self, starts: Mapping[RunKey, float | None]) -> dict[RunKey, str]:
        """`days`, and those of everyone else by the rule of a study's folder."""
        dated: dict[str, dict[RunKey, float]] = defaultdict(dict)
        for run, start in starts.items():
            if start is not None:
                dated[run[0]][run] = start
        found = {run: day for own in dated.values() for run, day in number_days(own).items()}
        told = {run[0] for run in starts if run in self.days}
        untold = (each for each in (found | self.named_days).items() if each[0][0] not in told)
        return {run: str(day) for run, day in untold} | self.days

    def settle(self, results: Sequence[BlockResult]) -> list[str]:
        """Find the days that nothing tells, and number each day's blocks in order of time.

        Returns a warning for each day whose conditions did not come in the planned order.
        """
        by_person = defaultdict(list)
        starts: dict[RunKey, float | None] = {}
        for result in sorted(results, key=lambda result: -(result.began or math.inf)):
            starts[run_of(result.block)] = result.began  # the earliest is left
        for result in results:
            by_person[result.block.person].append(result)
        told, self.days = {*self.days, *self.named_days}, self.all_days(starts)
        self.has_dated_days = any(day != "1" for run, day in self.days.items() if run not in told)
        by_day: dict[tuple[str, str], list[BlockResult]] = defaultdict(list)
        for result in (each for own in by_person.values() for each in _in_time_order(own)):
            if result.block.level not in (BASELINE, ""):
                day = by_day[result.block.person, self.days.get(run_of(result.block), "")]
                day.append(result)
                result.order = len(day)
        return list(self._departures(by_day))

    def _departures(self, days: Mapping[tuple[str, str], list[BlockResult]]) -> Iterator[str]:
        for (person, day), planned in self.orders.items():
            blocks = [(r.block.level, r.counts) for r in days.get((person, day), ())]
            if (person, day) in self.days_with_excluded_runs:  # it may hold any condition
                blocks = [(name, False) for name in planned] + blocks
            if (recorded := other_order(planned, blocks)) is not None:
                yield (
                    f"{person}, day {day}: the order recorded ({', '.join(recorded) or 'none'}) "
                    f"differs from the order planned ({', '.join(planned)})."
                )


def _in_time_order(results: Sequence[BlockResult]) -> list[BlockResult]:
    """Files go by their start times if all have one, and otherwise as they were named."""
    places = {file: n for n, file in enumerate(dict.fromkeys(r.file for r in results))}
    is_dated = all(result.began is not None for result in results)
    return sorted(results, key=lambda r: (is_dated and r.began, places[r.file], r.block.start))
