"""Runs a policy over a recording's readings."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from models.automation.deciding import (
    REFUSALS,
    STATES,
    Automation,
    AutomationState,
    Decision,
)
from models.automation.policy import Policy
from models.model import Model
from models.reading import Reading

Decider = Callable[[Reading], Decision]


@dataclass(frozen=True)
class Change:
    elapsed: float
    state: AutomationState
    reason: str


@dataclass
class Replay:
    """What a policy would have done over a recording."""

    policy: Policy
    changes: list[Change] = field(default_factory=list)
    switches: int = 0  # changes among assist, normal and engage, not counting `unknown`
    seconds_in_state: dict[str, float] = field(default_factory=dict)
    seconds_at_level: dict[str, float] = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return sum(self.seconds_in_state.values())

    @property
    def switches_per_minute(self) -> float:
        return 60 * self.switches / self.seconds if self.seconds else 0.0

    def to_dict(self) -> dict[str, Any]:
        totals = {"seconds": self.seconds, "switches_per_minute": self.switches_per_minute}
        return asdict(self) | totals

    def text(self) -> str:
        def shares(seconds: dict[str, float]) -> str:
            total = self.seconds or 1
            return ", ".join(f"{name} {part / total:.0%}" for name, part in seconds.items())

        levels = [f"Time at each level: {shares(self.seconds_at_level)}."]
        return "\n".join(
            [
                *(f"{c.elapsed:8.1f} s  {c.state:<7}  {c.reason}" for c in self.changes),
                f"Switches: {self.switches} in {self.seconds:.0f} s "
                f"({self.switches_per_minute:.2f} a minute).",
                f"Time in each state: {shares(self.seconds_in_state)}.",
                *(levels if self.seconds_at_level else []),
            ]
        )


def decide(
    policy: Policy, readings: Iterable[Reading], model: Model | None = None
) -> Iterator[tuple[Reading, Decision]]:
    """Each reading of a recording, with the decision that a live run would have held after it."""
    steps = _steps(policy, readings, model)
    return ((reading, decision) for reading, decision, is_gap in steps if not is_gap)


def _steps(
    policy: Policy, readings: Iterable[Reading], model: Model | None, decider: Decider | None = None
) -> Iterator[tuple[Reading, Decision, bool]]:
    """As `decide`, with a made-up `no_signal` reading, flagged True, at each gap."""
    update, last, hop = decider or Automation(policy, model).update, 0.0, math.inf
    for reading in readings:
        if reading.elapsed < last:
            update, last = decider or Automation(policy, model).update, 0.0
        step = reading.elapsed - last
        hop = min(hop, step or hop)
        # Skipped windows mean a gap, which the live engine announced as `no_signal`.
        if step > 1.5 * hop:
            lost = replace(reading, status="no_signal", level=None, elapsed=last)
            yield lost, update(lost), True
        last = reading.elapsed
        yield reading, update(reading), False


def replay(
    policy: Policy,
    readings: Iterable[Reading],
    levels: Sequence[str],
    model: Model | None = None,
    decider: Decider | None = None,
) -> Replay:
    """Run the policy over readings in order. Where `elapsed` starts again, so does the policy.

    With `model`, one that was judged no better than chance drives nothing, as in a live run.
    A `decider` gives the states in the policy's place.
    """
    result = Replay(
        policy,
        seconds_in_state=dict.fromkeys(STATES, 0.0),
        seconds_at_level=dict.fromkeys(levels, 0.0),
    )
    state, settled, last = "unknown", None, 0.0
    for reading, decision, _ in _steps(policy, readings, model, decider):
        if reading.elapsed < last:
            state, settled, last = "unknown", None, 0.0
        step, last = reading.elapsed - last, reading.elapsed
        result.seconds_in_state[state] += step
        if reading.level in result.seconds_at_level:
            result.seconds_at_level[reading.level] += step
        listed = result.changes[-1].reason if result.changes else None
        is_refusal = decision.reason in REFUSALS
        if decision.state != state or (is_refusal and decision.reason != listed):
            result.changes.append(Change(reading.elapsed, decision.state, decision.reason))
        if decision.state not in (state, "unknown"):
            result.switches += settled not in (None, decision.state)
            settled = decision.state
        state = decision.state
    return result
