"""What a plan of aid would have given over a recording, beside the policy's own decisions."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from calibration.experiment.aid.blocks import AidByBlock
from calibration.recording import Marker
from models.aid import AidChange, AidPlan, Allocator, StateSeries
from models.automation import AutomationState, Decision, Policy, Replay, replay
from models.model import Model
from models.reading import Reading


@dataclass(frozen=True)
class AidedReplay:
    given: Replay
    decided: StateSeries
    aids: list[AidChange]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The keys of `Replay.to_dict` for what was given, with `aid` and `decided`."""
        return self.given.to_dict() | {
            "aid": [change._asdict() for change in self.aids],
            "decided": [{"elapsed": at, "state": state} for at, state in self.decided.changes],
        }

    def text(self) -> str:
        decided = self.decided
        return "\n".join(
            [
                *(f"From {change.elapsed:.1f} s: {change.reason}" for change in self.aids),
                self.given.text(),
                f"The policy alone: assist {decided.share:.0%} of the time, with "
                f"{decided.switches} switches.",
            ]
        )


class _Run:
    """Meets each marker just after the last reading before it, as a live run does."""

    def __init__(self, allocator: Allocator, markers: Iterable[Marker]) -> None:
        self._allocator, self._aid = allocator, AidByBlock(allocator)
        self._markers = deque(sorted(markers, key=attrgetter("onset")))
        self.decided: list[tuple[float, AutomationState]] = []

    def update(self, reading: Reading) -> Decision:
        while self._markers and self._markers[0].onset < reading.elapsed:
            self._aid.take_marker(self._markers.popleft())
        given = self._aid.update(reading)
        self.decided.append((reading.elapsed, self._allocator.decided.state))
        return given


def replay_with_aid(
    policy: Policy,
    plan: AidPlan,
    readings: Iterable[Reading],
    markers: Iterable[Marker],
    model: Model | None,
) -> AidedReplay:
    """`readings` are those of one run, and the markers' onsets count on through its parts."""
    allocator = Allocator(policy, model, plan, blind=False)
    run = _Run(allocator, markers)
    levels: Sequence[str] = model.levels if model else ()
    given = replay(policy, readings, levels, model, run.update)
    decided = StateSeries.of(run.decided, given.seconds)
    return AidedReplay(given, decided, allocator.take_changes(), allocator.warnings)
