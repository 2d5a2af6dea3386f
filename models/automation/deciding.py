"""The state machine that turns one operator's readings into decisions."""

import math
from dataclasses import dataclass
from typing import Literal

from models.automation.policy import Policy
from models.errors import WorkloadError, check_type
from models.model import Model
from models.reading import Reading

AutomationState = Literal["assist", "normal", "engage", "unknown"]
STATES: tuple[AutomationState, ...] = ("assist", "normal", "engage", "unknown")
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
UNFAMILIAR_REASON = (
    "The signal is not like the calibration's, so it drives no automation. Check whose model this "
    "is and how the headset sits, then run `workload calibrate --check`."
)
UNRECOGNISED_REASON = (
    "The signal was lost for a while, and the head has not been recognised since. Check who wears "
    "the headset, and take a new baseline."
)
NOT_EEG_REASON = (
    "The signal cannot be from a head, so it drives no automation. Check that the headset is on, "
    "and that its reference and ground electrodes touch the skin."
)
# Warnings that hold the state at `unknown` from their first reading.
_HOLDING = {"not_eeg": NOT_EEG_REASON, "unrecognised": UNRECOGNISED_REASON}
REFUSALS = (CHANCE_REASON, UNFAMILIAR_REASON, *_HOLDING.values())
_UNFAMILIAR_SECONDS = 10.0  # a headset that is settling, or a gesture, gives a shorter warning
_ROUNDING = 1e-6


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
        self._unfamiliarity = _Unfamiliarity()

    @property
    def decision(self) -> Decision:
        """The present decision: a person's override, or else the policy's."""
        return self._override or self._decided

    def override(self, state: AutomationState | None) -> None:
        """Hold `state`, whatever the signal, until called with None. The policy keeps running."""
        if state and state not in STATES:
            raise WorkloadError(f"There is no state {state!r}. Give {', '.join(STATES)} or None.")
        self._override = Decision(state, f"A person set {state}.", True) if state else None

    def update(self, reading: Reading) -> Decision:
        """Take the next reading.

        Parameters
        ----------
        reading : Reading
            Unless its status is "ok", the policy's state becomes `unknown`. So it does once the
            `unfamiliar` warning has lasted 10 s, and at once with `unrecognised` or `not_eeg`,
            unless the policy allows that.

        Returns
        -------
        Decision
            The decision after this reading.
        """
        check_type("reading", reading, Reading, "one Reading from Pipeline.push")
        if self._barred:
            return self.decision
        if not self._policy.allow_unfamiliar:
            self._unfamiliarity.update(reading)
        index, why = reading.index if reading.status == "ok" else None, _WHY_UNKNOWN[reading.status]
        held = next((text for name, text in _HOLDING.items() if name in reading.warnings), None)
        is_held = held is not None and not self._policy.allow_unfamiliar
        if index is not None and self._unfamiliarity.is_lasting:
            index, why = None, held if held == NOT_EEG_REASON else UNFAMILIAR_REASON
        elif index is not None and held and is_held:
            why = held
        if index is None or is_held or self._decided.state == "unknown":
            self._decided = Decision("unknown", why)
        if index is None:
            self._wanted = self._outside_since = None
        else:
            self._follow(index, reading.elapsed, is_held)
        return self.decision

    def _follow(self, index: float, now: float, is_held: bool) -> None:
        wanted = self._state_for(index)
        if wanted != self._wanted:
            self._wanted, self._wanted_since = wanted, now
        if wanted == self._decided.state:
            self._outside_since = None
            return
        if self._outside_since is None:
            self._outside_since = now
        if is_held:  # the dwell runs on, so the decision is ready once the head is recognised
            return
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
        policy, since = self._policy, now - self._switched_at + _ROUNDING
        is_leaving_assist = self._settled == "assist" and decision.state != "assist"
        if is_leaving_assist and since < policy.min_assist_seconds:
            if self._decided.state == "unknown":  # a dropout interrupted it
                minimum = f"{policy.min_assist_seconds:g} s"
                self._decided = Decision("assist", f"Assist goes on for its minimum of {minimum}.")
            return
        if decision.state != self._settled:
            is_delayed = decision.state != "assist" or policy.cooldown_delays_assist
            if is_delayed and since < policy.cooldown_seconds:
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


class _Unfamiliarity:
    """Whether the `unfamiliar` warning has lasted.

    Seconds with the warning count up, and seconds without it count down. It is lasting from when
    the count reaches its limit until the count is back at 0.
    """

    def __init__(self) -> None:
        self.is_lasting = False
        self._seconds = 0.0
        self._last: float | None = None

    def update(self, reading: Reading) -> None:
        if reading.status not in ("ok", "baseline"):  # a poor signal says nothing about the head
            self._last = None
            return
        step = 0.0 if self._last is None else max(0.0, reading.elapsed - self._last)
        self._last = reading.elapsed
        self._seconds += step if "unfamiliar" in reading.warnings else -step
        if self._seconds + _ROUNDING >= _UNFAMILIAR_SECONDS:
            self.is_lasting, self._seconds = True, _UNFAMILIAR_SECONDS
        elif self._seconds <= _ROUNDING:
            self.is_lasting, self._seconds = False, 0.0
