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
class Partner:
    """The states given in another run, and the condition, start and end of each of its blocks."""

    name: str
    given: StateSeries
    blocks: tuple[tuple[str, float, float], ...] = ()

    def blocks_of(self, condition: str) -> list[StateSeries]:
        """The states in each block of this condition, whatever its letter case."""
        return [
            self.given.between(start, end)
            for name, start, end in self.blocks
            if name.casefold() == condition.casefold()
        ]


@dataclass(frozen=True)
class Aid:
    """One of `AID_KINDS`. With `partner_condition`, only that block of the partner's run counts."""

    kind: str = "adaptive"
    partner: Partner | None = None
    partner_condition: str | None = None


@dataclass(frozen=True)
class AidPlan:
    """The aid for the whole run, and for the conditions that have their own."""

    usual: Aid = Aid()
    by_condition: dict[str, Aid] = field(default_factory=dict)
    seed: int = 0

    @property
    def is_experiment(self) -> bool:
        """Whether it has any control condition."""
        return any(aid.kind != "adaptive" for aid in (self.usual, *self.by_condition.values()))

    def rule_for(self, condition: str) -> str | None:
        """The first key of `by_condition` that fits. Letter case is ignored, and * is any text."""
        return next((rule for rule in self.by_condition if _fits(rule, condition)), None)


def _fits(rule: str, condition: str) -> bool:
    only_stars = rule.replace("[", "[[]").replace("?", "[?]")
    return fnmatchcase(condition.casefold(), only_stars.casefold())
