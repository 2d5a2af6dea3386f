"""What a study says of its people beside their EEG: days, groups, orders and exclusions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from calibration.analysis.blocks import BlockResult
from calibration.manifest import BASELINE
from calibration.manifest.block import RunKey, run_of

_NIGHT_SECONDS = 8 * 3600


class Excluded(NamedTuple):
    """A person, a run or a block that is left out on purpose. `start` tells the block."""

    person: str
    run: str | None
    start: float | None
    reason: str
    condition: str | None = None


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
    groups: dict[str, str] = field(default_factory=dict)
    orders: dict[tuple[str, str], Sequence[str]] = field(default_factory=dict)  # by person and day
    excluded: list[Excluded] = field(default_factory=list)
    has_dated_days: bool = False  # whether some days come from the recordings' start times

    def cells(self, person: str, run: str) -> dict[str, str | None]:
        return {"group": self.groups.get(person), "day": self.days.get((person, run))}

    def settle(self, results: Sequence[BlockResult]) -> list[str]:
        """Find the days that nothing tells, and number each day's blocks in order of time.

        Returns a warning for each day whose conditions did not come in the planned order.
        """
        by_person = defaultdict(list)
        by_day: dict[tuple[str, str], list[BlockResult]] = defaultdict(list)
        for result in results:
            by_person[result.block.person].append(result)
        for own in by_person.values():
            if not any(run_of(result.block) in self.days for result in own):
                dated = dict(_days_by_date(own))
                self.days |= dated
                self.has_dated_days |= len(set(dated.values())) > 1
            for result in _in_time_order(own):
                if result.block.level not in (BASELINE, ""):
                    day = by_day[result.block.person, self.days.get(run_of(result.block), "")]
                    day.append(result)
                    result.order = len(day)
        return list(self._departures(by_day))

    def _departures(self, days: Mapping[tuple[str, str], list[BlockResult]]) -> Iterator[str]:
        for (person, day), planned in self.orders.items():
            names = {name.casefold(): name for name in planned}
            kept = (r.block.level.casefold() for r in days.get((person, day), ()) if r.counts)
            # A block that was broken off and done again counts once.
            recorded = [names[name] for name, _ in groupby(name for name in kept if name in names)]
            if recorded != [name for name, _ in groupby(planned)]:
                yield (
                    f"{person}, day {day}: the order recorded ({', '.join(recorded) or 'none'}) "
                    f"differs from the order planned ({', '.join(planned)})."
                )


def _in_time_order(results: Sequence[BlockResult]) -> list[BlockResult]:
    """Files go by their start times if all have one, and otherwise as they were named."""
    places = {file: n for n, file in enumerate(dict.fromkeys(r.file for r in results))}
    is_dated = all(result.began is not None for result in results)
    return sorted(results, key=lambda r: (is_dated and r.began, places[r.file], r.block.start))


def _days_by_date(results: Sequence[BlockResult]) -> Iterator[tuple[RunKey, str]]:
    """A run that starts a night after the one before it begins a new day, in any time zone."""
    starts: dict[RunKey, float] = {}
    for result in _in_time_order(results):
        if result.began is not None:
            starts.setdefault(run_of(result.block), result.began)
    day, last = 0, -float("inf")
    for run, start in sorted(starts.items(), key=lambda item: item[1]):
        day, last = day + (start - last > _NIGHT_SECONDS), start
        yield run, str(day)
