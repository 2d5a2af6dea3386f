"""From readings to what the automation should do.

Time is the readings' own `elapsed`, never a clock, so a replay decides as the live run did.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from models.errors import WorkloadError, check_number, check_type
from models.model import Model
from models.reading import Reading

AutomationState = Literal["assist", "normal", "engage", "unknown"]
_STATES: tuple[AutomationState, ...] = ("assist", "normal", "engage", "unknown")
_WHY_UNKNOWN = {
    "baseline": "The rest baseline is being taken.",
    "poor_signal": "The signal is poor.",
    "no_signal": "There is no signal.",
    "no_model": "There is no model.",
    "ok": "There is a level, but it has not yet lasted long enough for a decision.",
}
CHANCE_REASON = (
    "The model is no better than chance, so it drives no automation. Calibrate again, or set "
    "allow_chance_model = true in the policy."
)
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
        How long the index must call for `assist` or `engage` before it is given, and how long it
        must be outside one before that ends.
    cooldown_seconds : float
        The least time between two switches.
    allow_chance_model : bool
        Let a model that was judged no better than chance drive the automation.
    """

    assist_above: float = 0.7
    engage_below: float = 0.2
    hysteresis: float = 0.1
    dwell_seconds: float = 3.0
    cooldown_seconds: float = 10.0
    allow_chance_model: bool = False

    def __post_init__(self) -> None:
        numbers = asdict(self)
        if (allowed := numbers.pop("allow_chance_model")) not in (True, False):
            raise WorkloadError(f"policy.allow_chance_model is {allowed!r}. Give True or False.")
        for name, value in numbers.items():
            check_number(f"policy.{name}", value, 0, 86_400 if name.endswith("_seconds") else 1)
        if self.engage_below + self.hysteresis >= self.assist_above:
            raise WorkloadError(
                "policy.assist_above must be more than policy.engage_below plus "
                "policy.hysteresis. Move the thresholds apart, or lower the hysteresis."
            )

    def bars(self, model: Model | None) -> bool:
        """Whether the policy refuses `model` because it is no better than chance."""
        is_chance = model is not None and model.held_out.verdict == "chance"
        return is_chance and not self.allow_chance_model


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
    model : Model, optional
        The model that gives the readings. If it was judged no better than chance, the state stays
        `unknown` unless the policy allows such a model or a person overrides it.
    """

    def __init__(self, policy: Policy, model: Model | None = None) -> None:
        check_type("policy", policy, Policy, "a Policy, such as Policy(assist_above=0.8)")
        check_type("model", model, Model | None, "the Model that load_model(path) returns")
        self._policy = policy
        self._barred = policy.bars(model)
        reason = CHANCE_REASON if self._barred else "There is no reading yet."
        self._decided = Decision("unknown", reason)
        self._override: Decision | None = None
        # The last state other than `unknown`. It is kept through a dropout, which would
        # otherwise reset the hysteresis and the cool-down.
        self._settled: AutomationState | None = None
        self._switched_at = -math.inf
        self._wanted: AutomationState | None = None
        self._wanted_since = 0.0
        self._outside_since: float | None = None  # when the index left the decided state

    @property
    def decision(self) -> Decision:
        """The present decision: a person's override, or else the policy's."""
        return self._override or self._decided

    def override(self, state: AutomationState | None) -> None:
        """Hold `state`, whatever the signal, until called with None. The policy keeps running."""
        if state and state not in _STATES:
            raise WorkloadError(f"There is no state {state!r}. Give {', '.join(_STATES)} or None.")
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
            The decision after this reading.
        """
        check_type("reading", reading, Reading, "one Reading from Pipeline.push")
        if self._barred:
            return self.decision
        index = reading.index if reading.status == "ok" else None
        if index is None or self._decided.state == "unknown":
            self._decided = Decision("unknown", _WHY_UNKNOWN[reading.status])
        if index is None:
            self._wanted = self._outside_since = None
        else:
            self._follow(index, reading.elapsed)
        return self.decision

    def _follow(self, index: float, now: float) -> None:
        wanted = self._state_for(index)
        if wanted != self._wanted:
            self._wanted, self._wanted_since = wanted, now
        if wanted == self._decided.state:
            self._outside_since = None
            return
        if self._outside_since is None:
            self._outside_since = now
        held, outside = now - self._wanted_since, now - self._outside_since
        if held + _ROUNDING >= self._policy.dwell_seconds:
            self._switch(Decision(wanted, self._reason(wanted, index, held)), now)
        elif self._falls_back(outside):
            self._switch(Decision("normal", self._fallback_reason(index, outside)), now)

    def _falls_back(self, outside: float) -> bool:
        """Whether to go to `normal`, though the index has dwelt in no other state."""
        state, patience = self._decided.state, self._policy.dwell_seconds
        if state == "unknown" and self._wanted != "normal":
            patience *= 2  # nothing wrong is being said, so the wanted state gets its chance
        return state != "normal" and outside + _ROUNDING >= patience

    def _switch(self, decision: Decision, now: float) -> None:
        if decision.state != self._settled:
            if now - self._switched_at + _ROUNDING < self._policy.cooldown_seconds:
                return
            if self._settled is not None or decision.state != "normal":
                self._switched_at = now
        self._decided, self._settled, self._outside_since = decision, decision.state, None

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

    def _fallback_reason(self, index: float, outside: float) -> str:
        low, high = self._thresholds()
        place = {"assist": f"been above {high:.2f}", "engage": f"been below {low:.2f}"}.get(
            self._decided.state, f"stayed above {high:.2f} or below {low:.2f}"
        )
        return f"The workload index is {index:.2f}, and has not {place} for {outside:.1f} s."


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


def decide(
    policy: Policy, readings: Iterable[Reading], model: Model | None = None
) -> Iterator[tuple[Reading, Decision]]:
    """Each reading of a recording, with the decision that a live run would have held after it."""
    steps = _steps(policy, readings, model)
    return ((reading, decision) for reading, decision, is_gap in steps if not is_gap)


def _steps(
    policy: Policy, readings: Iterable[Reading], model: Model | None
) -> Iterator[tuple[Reading, Decision, bool]]:
    """As `decide`, with a made-up `no_signal` reading, flagged True, at each gap."""
    automation, last, hop = Automation(policy, model), 0.0, math.inf
    for reading in readings:
        if reading.elapsed < last:
            automation, last = Automation(policy, model), 0.0
        step = reading.elapsed - last
        hop = min(hop, step or hop)
        # Skipped windows mean a gap, which the live engine announced as `no_signal`.
        if step > 1.5 * hop:
            lost = replace(reading, status="no_signal", level=None, elapsed=last)
            yield lost, automation.update(lost), True
        last = reading.elapsed
        yield reading, automation.update(reading), False


def replay(
    policy: Policy, readings: Iterable[Reading], levels: Sequence[str], model: Model | None = None
) -> Replay:
    """Run the policy over readings in order. Where `elapsed` starts again, so does the policy.

    With `model`, one that was judged no better than chance drives nothing, as in a live run.
    """
    result = Replay(
        policy,
        seconds_in_state=dict.fromkeys(_STATES, 0.0),
        seconds_at_level=dict.fromkeys(levels, 0.0),
    )
    state, settled, last = "unknown", None, 0.0
    for reading, decision, _ in _steps(policy, readings, model):
        if reading.elapsed < last:
            state, settled, last = "unknown", None, 0.0
        step, last = reading.elapsed - last, reading.elapsed
        result.seconds_in_state[state] += step
        if reading.level in result.seconds_at_level:
            result.seconds_at_level[reading.level] += step
        is_first_refusal = decision.reason == CHANCE_REASON and not result.changes
        if decision.state != state or is_first_refusal:
            result.changes.append(Change(reading.elapsed, decision.state, decision.reason))
        if decision.state not in (state, "unknown"):
            result.switches += settled not in (None, decision.state)
            settled = decision.state
        state = decision.state
    return result
