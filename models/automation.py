"""From readings to what the automation should do.

Time is the readings' own `elapsed`, never a clock, so a replay decides as the live run did.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from models.errors import WorkloadError
from models.reading import Reading

AutomationState = Literal["assist", "normal", "engage", "unknown"]
_STATES: tuple[AutomationState, ...] = ("assist", "normal", "engage", "unknown")
_WHY_UNKNOWN = {
    "baseline": "The rest baseline is being taken.",
    "poor_signal": "The signal is poor.",
    "no_signal": "There is no signal.",
}
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Policy:
    """When the automation should step in, by the readings' `index`.

    Attributes
    ----------
    assist_above : float
        Above this index the state is `assist`.
    engage_below : float
        Below this index the state is `engage`; 0 turns that off.
    hysteresis : float
        How far back past its threshold the index must go to end a state.
    dwell_seconds : float
        How long the index must call for a state before it is given.
    cooldown_seconds : float
        The least time between two switches.
    """

    assist_above: float = 0.7
    engage_below: float = 0.2
    hysteresis: float = 0.1
    dwell_seconds: float = 3.0
    cooldown_seconds: float = 10.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            limit = 86_400 if name.endswith("_seconds") else 1
            if not 0 <= value <= limit:
                raise WorkloadError(f"policy.{name} is {value}. Give a number from 0 to {limit}.")
        if self.engage_below + self.hysteresis >= self.assist_above:
            raise WorkloadError(
                "policy.assist_above must be more than policy.engage_below plus "
                "policy.hysteresis. Move the thresholds apart, or lower the hysteresis."
            )


@dataclass(frozen=True)
class Decision:
    """What the automation should do.

    Attributes
    ----------
    state : str
        assist, normal, engage or unknown.
    reason : str
        Why, in plain words.
    override : bool
        Whether a person set the state.
    """

    state: AutomationState
    reason: str
    override: bool = False


class Automation:
    """Follows one operator's readings, and decides what the automation should do.

    Parameters
    ----------
    policy : Policy
        The thresholds and delays.
    """

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._decided = Decision("unknown", "There is no reading yet.")
        self._override: Decision | None = None
        # The last state other than `unknown`. It outlasts a dropout, so that one cannot be a
        # way round the hysteresis or the cool-down.
        self._settled: AutomationState | None = None
        self._switched_at = -math.inf
        self._wanted: AutomationState | None = None
        self._wanted_since = 0.0
        self._good_since: float | None = None

    @property
    def decision(self) -> Decision:
        """What holds now: a person's override, or else the policy's decision."""
        return self._override or self._decided

    def override(self, state: AutomationState | None) -> None:
        """Hold `state`, whatever the signal, until called with None. The policy runs on below."""
        self._override = Decision(state, f"A person set {state}.", True) if state else None

    def update(self, reading: Reading) -> Decision:
        """Take the next reading.

        Parameters
        ----------
        reading : Reading
            Unless its status is "ok", the policy's state becomes `unknown`.

        Returns
        -------
        Decision
            What holds after it.
        """
        if reading.status != "ok" or reading.index is None:
            self._wanted = self._good_since = None
            if self._decided.state != "unknown" or self._settled is None:
                self._decided = Decision("unknown", _WHY_UNKNOWN[reading.status])
        else:
            self._follow(reading.index, reading.elapsed)
        return self.decision

    def _follow(self, index: float, now: float) -> None:
        wanted = self._state_for(index)
        if wanted != self._wanted:
            self._wanted, self._wanted_since = wanted, now
        if self._good_since is None:
            self._good_since = now
        if wanted == self._decided.state:
            return
        # With no state yet, an index that hovers at a threshold must not leave it unknown.
        lenient = wanted == "normal" and self._decided.state == "unknown"
        held = now - (self._good_since if lenient else self._wanted_since)
        if held + _ROUNDING < self._policy.dwell_seconds:
            return
        if wanted != self._settled:
            if now - self._switched_at + _ROUNDING < self._policy.cooldown_seconds:
                return
            if self._settled is not None or wanted != "normal":
                self._switched_at = now
        self._decided = Decision(wanted, self._reason(wanted, index, now - self._wanted_since))
        self._settled = wanted

    def _thresholds(self) -> tuple[float, float]:
        policy = self._policy
        return (
            policy.engage_below + policy.hysteresis * (self._settled == "engage"),
            policy.assist_above - policy.hysteresis * (self._settled == "assist"),
        )

    def _state_for(self, index: float) -> AutomationState:
        low, high = self._thresholds()
        return "assist" if index > high else "engage" if index < low else "normal"

    def _reason(self, state: AutomationState, index: float, held: float) -> str:
        low, high = self._thresholds()
        place = {"assist": f"above {high:.2f}", "engage": f"below {low:.2f}"}.get(
            state, f"between {low:.2f} and {high:.2f}"
        )
        return f"The workload index is {index:.2f}, and has been {place} for {held:.1f} s."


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

        return "\n".join(
            [
                *(f"{c.elapsed:8.1f} s  {c.state:<7}  {c.reason}" for c in self.changes),
                f"Switches: {self.switches} in {self.seconds:.0f} s "
                f"({self.switches_per_minute:.2f} a minute).",
                f"Time in each state: {shares(self.seconds_in_state)}.",
                f"Time at each level: {shares(self.seconds_at_level)}.",
            ]
        )


def replay(policy: Policy, readings: Iterable[Reading], levels: Sequence[str]) -> Replay:
    """Run the policy over readings in order. Where `elapsed` starts again, so does the policy."""
    result = Replay(
        policy,
        seconds_in_state=dict.fromkeys(_STATES, 0.0),
        seconds_at_level=dict.fromkeys(levels, 0.0),
    )
    automation, settled = Automation(policy), None
    last, hop = 0.0, math.inf
    for reading in readings:
        if reading.elapsed < last:
            automation, settled, last = Automation(policy), None, 0.0
        step, last = reading.elapsed - last, reading.elapsed
        result.seconds_in_state[automation.decision.state] += step
        if reading.level in result.seconds_at_level:
            result.seconds_at_level[reading.level] += step
        hop = min(hop, step or hop)
        # Skipped windows mean a gap, which the live engine announced as `no_signal`.
        gap = [replace(reading, status="no_signal", elapsed=last - step)] * (step > 1.5 * hop)
        for seen in (*gap, reading):
            before = automation.decision.state
            decision = automation.update(seen)
            if decision.state == before:
                continue
            result.changes.append(Change(seen.elapsed, decision.state, decision.reason))
            if decision.state != "unknown":
                result.switches += settled not in (None, decision.state)
                settled = decision.state
    return result
