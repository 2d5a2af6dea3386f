"""The kinds of aid, and which of them a run gives in which condition."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from models.aid.series import StateSeries
from models.errors import WorkloadError

AID_KINDS = ("adaptive", "off", "always", "inverted", "yoked", "random")
_WITH_PARTNER = ("yoked", "random")
_BEFORE_A_KIND = re.compile(rf"=(?=\s*(?:{'|'.join(AID_KINDS)})\s*(?::|$))", re.IGNORECASE)


def split_aid(text: str) -> tuple[str, str]:
    """The kind and the partner's folder in a text such as `yoked:DIR`. Other kinds have none."""
    kind, _, folder = text.partition(":")
    kind, folder = kind.strip().lower(), folder.strip()
    if kind not in AID_KINDS:
        raise WorkloadError(
            f"There is no aid {text[:80]!r}. Give adaptive, off, always, inverted, yoked:DIR or "
            "random:DIR."
        )
    if kind in _WITH_PARTNER and not folder:
        raise WorkloadError(f"The aid {kind} needs a partner's recorded run. Give {kind}:DIR.")
    if folder and kind not in _WITH_PARTNER:
        raise WorkloadError(f"The aid {kind} takes no partner. Give just {kind}.")
    return kind, folder


def split_rule(rule: str) -> tuple[str, str]:
    """The condition and the aid in a text CONDITION=KIND. Either may hold an = of its own."""
    found = _BEFORE_A_KIND.search(rule)
    at = found.start() if found else rule.rfind("=")
    if at < 0 or not rule[:at].strip():
        raise WorkloadError(f"--aid-for {rule[:80]!r} must be CONDITION=KIND, such as easy=off.")
    split_aid(rule[at + 1 :])
    return rule[:at].strip(), rule[at + 1 :].strip()


@dataclass(frozen=True)
class PartnerBlock:
    """A block of the recorded folder `run`, with the states that were given in it.

    `repeat` counts that run's earlier whole blocks of the condition, and `start` is in seconds of
    signal. `cut` says why it is not whole. A practice or a screen `is_aside`, and stands in for no
    other condition.
    """

    condition: str
    given: StateSeries
    run: str
    repeat: int = 0
    start: float = 0.0
    is_adaptive: bool = True
    difficulty: str | None = None
    cut: str | None = None
    is_aside: bool = False

    @property
    def source(self) -> str:
        return f"block {self.repeat + 1} of {self.condition!r} in {self.run}"

    def is_of(self, condition: str) -> bool:
        return self.condition.casefold() == condition.casefold()


@dataclass(frozen=True)
class Partner:
    """The states given in another run as a whole, and that person's blocks."""

    name: str
    given: StateSeries
    blocks: tuple[PartnerBlock, ...] = ()

    def blocks_of(self, condition: str) -> tuple[PartnerBlock, ...]:
        """This condition's whole blocks in the first run that has any; else its longest cut one."""
        own = [block for block in self.blocks if block.is_of(condition)]
        if whole := [block for block in own if not block.cut]:
            return tuple(block for block in whole if block.run == whole[0].run)
        return (max(own, key=lambda block: block.given.seconds),) if own else ()

    def blocks_for(self, condition: str, difficulty: str | None) -> tuple[PartnerBlock, ...]:
        """The adaptive blocks of the same name, else of the same difficulty, else the first.

        A partner who had no adaptive aid gives the blocks of the same name.
        """
        best = min(
            (b for b in self.blocks if b.is_adaptive and (b.is_of(condition) or not b.is_aside)),
            key=lambda b: (not b.is_of(condition), b.difficulty != difficulty, bool(b.cut)),
            default=None,
        )
        return self.blocks_of(best.condition if best else condition)


@dataclass(frozen=True)
class Aid:
    """One of `AID_KINDS`. `blocks` are those of the partner's that the user named, if any."""

    kind: str = "adaptive"
    partner: Partner | None = None
    blocks: tuple[PartnerBlock, ...] = ()


@dataclass(frozen=True)
class AidPlan:
    """The aid for the whole run, and for the conditions that have their own."""

    usual: Aid = Aid()
    by_condition: dict[str, Aid] = field(default_factory=dict)
    seed: int = 0
    conditions: tuple[str, ...] = ()  # a study's
    difficulties: dict[str, str] = field(default_factory=dict)  # by condition, in lower case

    @property
    def is_experiment(self) -> bool:
        """Whether it has any control condition."""
        return any(aid.kind != "adaptive" for aid in (self.usual, *self.by_condition.values()))

    def rule_for(self, condition: str) -> str | None:
        """The first key of `by_condition` that fits. Letter case is ignored, and * is any text."""
        return next((rule for rule in self.by_condition if _fits(rule, condition)), None)

    def copied_block(
        self, condition: str, repeat: int, aid: Aid | None = None
    ) -> PartnerBlock | None:
        """The partner's block for a block that follows `repeat` whole ones of its condition.

        None if the condition's aid, or else `aid`, copies no single block.
        """
        if aid is None and (rule := self.rule_for(condition)) is not None:
            aid = self.by_condition[rule]
        if aid is None or aid.partner is None:
            return None
        difficulty = self.difficulties.get(condition.casefold())
        blocks = aid.blocks or (aid.partner.blocks_for(condition, difficulty) if condition else ())
        return blocks[repeat % len(blocks)] if blocks else None


def _fits(rule: str, condition: str) -> bool:
    only_stars = rule.replace("[", "[[]").replace("?", "[?]")
    return fnmatchcase(condition.casefold(), only_stars.casefold())
