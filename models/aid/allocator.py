"""Gives the state that the experiment's plan calls for, while the policy decides beside it."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from models.aid.plan import Aid, AidPlan
from models.aid.series import StateSeries
from models.automation import Automation, AutomationState, Decision, Policy
from models.model import Model
from models.reading import Reading
from models.wording import first_few

# A task may show the reason, so in an experiment it is the same for every kind of aid.
BLIND_REASON = "The automation set this state."
_ROUNDING = 1e-6


class AidChange(NamedTuple):
    """The kind of aid from this second of signal on, and what the experimenter should know."""

    elapsed: float
    kind: str
    reason: str
    ran_out: bool = False  # the partner's run is over, so there is no more aid


class _Script(NamedTuple):
    """A partner's states, and the second of our own run at which they begin."""

    states: StateSeries
    start: float
    source: str


class Allocator:
    """Follows one operator's readings as `Automation` does, under a plan of control conditions.

    A block or a command takes effect at the time of the last reading. Without `blind`, the
    reason for a state names the kind of aid.
    """

    def __init__(
        self,
        policy: Policy,
        model: Model | None = None,
        plan: AidPlan | None = None,
        *,
        blind: bool = True,
    ) -> None:
        self.plan, self._blind = plan or AidPlan(), blind
        # Both always run, so that a block starts with the state that the recent signal calls for.
        self._upright, self._inverted = Automation(policy, model), Automation(policy, model)
        self._has_model = model is not None
        self._override: Decision | None = None
        self._now = self._elapsed = 0.0  # on the clock, and in seconds of signal
        self._condition: str | None = None
        self._block_start = 0.0
        self._n_blocks: Counter[str] = Counter()
        self._used_rules: set[str] = set()
        self._changes: list[AidChange] = []
        self._is_commanded = False
        # The aid outside the blocks that have their own.
        self._usual = self.plan.usual, self._script_for(self.plan.usual)
        self._aid, self._script = self._usual
        self._has_run_out = False
        if self.plan.is_experiment:
            self._note_change()

    @property
    def decided(self) -> Decision:
        """The policy's own decision, whatever is given."""
        return self._upright.decision

    @property
    def decision(self) -> Decision:
        """What is given now: a person's override, or else the state that the aid calls for."""
        if self._override:
            return self._override
        given = self._given()
        if self._blind and (self._is_commanded or self.plan.is_experiment):
            return Decision(given.state, BLIND_REASON)
        return given

    @property
    def warnings(self) -> list[str]:
        """A sentence for each of the plan's conditions that no block has had so far."""
        had = first_few(map(repr, self._n_blocks)) or "none"
        return [
            f"No block got the aid for the condition {rule!r}. The conditions were: {had}."
            for rule in self.plan.by_condition
            if rule not in self._used_rules
        ]

    def update(self, reading: Reading, clock: float | None = None) -> Decision:
        """Take the next reading, and return what is given after it.

        A partner's states follow `clock`: the reading's `elapsed`, plus the time without EEG.
        """
        self._elapsed, self._now = reading.elapsed, reading.elapsed if clock is None else clock
        self._upright.update(reading)
        index = reading.index
        self._inverted.update(reading if index is None else replace(reading, index=1 - index))
        self._say_if_run_out()
        return self.decision

    def override(self, state: AutomationState | None) -> None:
        """Hold `state`, whatever the aid, until called with None."""
        self._override = Decision(state, f"A person set {state}.", True) if state else None

    def command(self, aid: Aid) -> None:
        """Give this aid now, and from now on in each block that has none of its own."""
        self._is_commanded = True
        self._usual = aid, self._script_for(aid)
        self._give(*self._usual)

    def enter(self, condition: str | None, *, after_cut: bool = False) -> None:
        """A block of this condition starts, or with None the running one ends.

        With `after_cut` the running block does not count, so that its repeat gets the same aid.
        """
        if after_cut and self._condition is not None:
            self._n_blocks[self._condition.casefold()] -= 1
        self._condition, self._block_start = condition, self._now
        if condition is not None:
            self._n_blocks[condition.casefold()] += 1
            if (rule := self.plan.rule_for(condition)) is not None:
                self._used_rules.add(rule)
                aid = self.plan.by_condition[rule]
                self._give(aid, self._script_for(aid))
                return
            if self._is_commanded:
                self._usual = self._usual[0], self._script_for(self._usual[0])
        self._give(*self._usual)

    def take_changes(self) -> list[AidChange]:
        """Each change of the aid since the last call."""
        changes, self._changes = self._changes, []
        return changes

    def _give(self, aid: Aid, script: _Script | None) -> None:
        if (aid, script) != (self._aid, self._script):
            self._aid, self._script, self._has_run_out = aid, script, False
            self._note_change()

    def _note_change(self) -> None:
        aid, script = self._aid, self._script
        reason = f"The aid is {aid.kind}."
        if aid.kind == "adaptive" and not self._has_model:
            reason += " There is no model, so it gives none."
        if script:
            seed = f", with seed {self.plan.seed}" if aid.kind == "random" else ""
            reason = (
                f"The aid is {aid.kind}{seed}. Its partner is {script.source}, which lasts "
                f"{script.states.seconds:g} s and is aided for {script.states.share:.0%} of that."
            )
        self._changes.append(AidChange(self._elapsed, aid.kind, reason))

    def _script_for(self, aid: Aid) -> _Script | None:
        if aid.partner is None:
            return None
        own = (self._condition or "").casefold()
        states, start, source = aid.partner.given, self._now, aid.partner.name
        repeat = max(0, self._n_blocks[own] - 1)
        if block := self.plan.copied_block(self._condition or "", repeat, aid):
            states, source = block.given, block.source
            start = self._block_start if own else start
        if aid.kind == "random":
            states = states.scattered(f"{self.plan.seed}/{own}/{self._n_blocks[own]}")
        return _Script(states, start, source)

    def _given(self) -> Decision:
        kind, script = self._aid.kind, self._script
        if kind == "adaptive":
            return self.decided
        state: AutomationState = "assist" if kind == "always" else "normal"
        if kind == "inverted":
            state = self._inverted.decision.state
        elif script and not self._is_past(script):
            state = script.states.at(self._now - script.start)
        return Decision(state, f"The aid is {kind}.")

    def _is_past(self, script: _Script) -> bool:
        return self._now - script.start > script.states.seconds + _ROUNDING

    def _say_if_run_out(self) -> None:
        script = self._script
        if script and not self._has_run_out and self._is_past(script):
            self._has_run_out = True
            reason = (
                f"The partner, {script.source}, ends after {script.states.seconds:g} s, so the "
                f"{self._aid.kind} aid gives none from {self._now:g} s on."
            )
            self._changes.append(AidChange(self._elapsed, self._aid.kind, reason, ran_out=True))
