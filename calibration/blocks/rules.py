"""Which markers start a block, which end one, and which do neither."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from string import digits
from typing import TYPE_CHECKING, Self

from calibration.recording import BASELINE_MARKER, Marker
from calibration.recording.labels import clean_label, marker_label, same_number
from calibration.recording.markers import END_MARKER
from models.errors import WorkloadError
from models.wording import first_few

if TYPE_CHECKING:
    from calibration.recording.provenance import Provenance

BASELINE = "baseline"

_BOUNDING_KINDS = ("marker", "condition", "end", "abort", "baseline")  # of blocks
_ENDING_WORDS = ("end", "stop", "finish")
_BLOCK_WORDS = ("of", "block", "condition", "task", "run", "scenario", "session", "experiment")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z\d])(?=[A-Z])")


@dataclass(frozen=True)
class MarkerRules:
    """Which markers are which level. With no `levels`, each marker's text is its level."""

    levels: tuple[tuple[str, str], ...] = ()  # pattern and level, lowest level first
    ignored: tuple[str, ...] = ()
    heeds_ends: bool = False  # with no `levels`, block_end starts no block, just as end does not
    planned: tuple[str, ...] = ()  # a study's conditions; no other bare marker ends their blocks
    unplanned: tuple[str, ...] = ()  # except these, which start blocks of their own
    heeds_any_end: bool = False  # even trial_end ends a planned block

    @classmethod
    def parse(cls, levels: Sequence[str] | None, ignored: Sequence[str] | None) -> Self:
        """Build the rules from the values of --level and --ignore."""
        pairs = []
        for rule in levels or ():
            pattern, _, level = (part.strip() for part in rule.rpartition("="))
            if not (pattern and level):
                raise WorkloadError(f"--level {rule!r} must be MARKER=LEVEL, such as T1=high.")
            pairs.append((pattern, clean_label(level)))
        return cls(tuple(pairs), tuple(ignored or ()))

    def ignores(self, label: str) -> bool:
        """Whether this text is empty, or --ignore names it."""
        return not label.strip() or any(_matches(pattern, label) for pattern in self.ignored)

    def skips(self, marker: Marker) -> bool:
        """Whether a marker neither starts nor ends a block."""
        if marker.kind == "baseline" and not marker.duration:  # --baseline-seconds 0: no rest
            return True
        return marker.kind not in _BOUNDING_KINDS or self.ignores(marker.label)

    def names(self, label: str) -> bool:
        """Whether a rule gives this marker a level."""
        return any(_matches(pattern, label) for pattern, _ in self.levels)

    def plans(self, label: str) -> bool:
        """Whether this is one of a study's conditions, in any letter case."""
        return clean_label(label).casefold() in (name.casefold() for name in self.planned)

    def is_unlisted(self, marker: Marker) -> bool:
        """Whether a study would have a block of this marker that its plan does not list."""
        if not self.planned or self.levels or self.skips(marker) or self.takes_as_end(marker):
            return False
        return not self.plans(marker.label) and self.level_of(marker.label) != BASELINE

    def takes_as_end(self, marker: Marker, running: str = "") -> bool:
        """Whether a marker ends a block and starts none, by its kind or else by its wording.

        `running` is the label of the block that it would end.
        """
        if marker.kind != "marker":
            is_renamed = marker.label.casefold() == END_MARKER and self.names(marker.label)
            return marker.kind == "abort" or (marker.kind == "end" and not is_renamed)
        if self.levels or marker.duration or not reads_as_an_end(marker.label, running):
            return False
        if self.plans(marker.label) or marker.label == running:
            return False
        if self.plans(running) and not (self.heeds_any_end or self._names_a_block(marker.label)):
            return False
        return self.heeds_ends or marker.label.casefold() == END_MARKER

    def _names_a_block(self, end: str) -> bool:
        """Such as `block2_end` or `easy_stop`, and unlike `trial_end`."""
        known = [
            *_ENDING_WORDS,
            *_BLOCK_WORDS,
            *(w for name in self.planned for w in words_of(name)),
        ]
        return {w.rstrip(digits) for w in words_of(end)} <= {"", *(w.rstrip(digits) for w in known)}

    def end_notes(self, markers: Iterable[Marker]) -> list[str]:
        """Name each marker that is taken as an end, other than `end` itself."""
        bare = [m for m in markers if m.kind == "marker" and not self.skips(m)]
        before = ["", *(marker.label for marker in bare)]
        ends = {m.label for m, own in zip(bare, before, strict=False) if self.takes_as_end(m, own)}
        return [
            f"The marker {label!r} ends a block and starts none. Name it with --level if it does."
            for label in sorted(ends)
            if label.casefold() != END_MARKER
        ]

    def check_each_matches(self, labels: set[str]) -> None:
        """Refuse a rule that none of these markers fits, since it is likely mistyped."""
        for pattern, _ in self.levels:
            if not any(_matches(pattern, label) for label in labels):
                raise WorkloadError(
                    f"No marker matches --level {pattern!r}. There are {some_labels(labels)}."
                )

    def level_of(self, label: str) -> str:
        """The level that a marker starts; empty if it only ends a block."""
        named = (level for pattern, level in self.levels if _matches(pattern, label))
        level = next(named, None)
        if (level or label).strip().casefold() in (BASELINE, BASELINE_MARKER):
            return BASELINE
        return level or ("" if self.levels else clean_label(" ".join(label.splitlines())))


def as_recorded(rules: MarkerRules, origin: "Provenance", markers: Sequence[Marker]) -> MarkerRules:
    """The rules for one recorded run of a study.

    The conditions that it was told of outlast a change of the set-up. A run that was told of none
    took each marker for a condition, which stands unless the task's `end` shows otherwise.
    """
    told = origin.settings.get("conditions")
    if isinstance(told, list) and told:
        return replace(rules, planned=(*rules.planned, *map(str, told)))
    rules = replace(rules, heeds_any_end=True)
    unplanned, sends_ends, running = {BASELINE_MARKER}, False, ""
    since: list[str] = []  # the unlisted markers since a listed block began
    for marker in (marker for marker in markers if rules.planned and not rules.skips(marker)):
        if rules.is_unlisted(marker):
            since += [marker.label] * bool(running)
            continue
        if marker.label == running:
            continue
        is_end = rules.takes_as_end(marker, running)
        named = set(words_of(marker.label)) - {*_ENDING_WORDS, *words_of(running)}
        unplanned |= {label for label in since if not is_end or named & set(words_of(label))}
        since, sends_ends = [], sends_ends or is_end
        running = marker.label if rules.plans(marker.label) else ""
    return replace(rules, unplanned=tuple(unplanned if sends_ends else unplanned | {*since}))


def words_of(label: str) -> list[str]:
    """In lower case. `easy_end` and `EasyEnd` have the same two."""
    return [word.casefold() for word in _WORD_BREAK.split(label) if word]


def reads_as_an_end(label: str, running: str = "") -> bool:
    """Such as `block_end` or `end_easy`. `stop_easy` is one only while a block `easy` runs.

    Otherwise the stop-signal task could not have a condition `stop_signal`.
    """
    first, *rest = words_of(label) or [""]
    names_the_block = bool(running) and set(rest) <= {"block", *words_of(running)}
    if first == "end" or (first in _ENDING_WORDS and (not rest or names_the_block)):
        return True
    return bool(rest) and rest[-1] in _ENDING_WORDS


def _matches(pattern: str, label: str) -> bool:
    pattern, label = marker_label(pattern), marker_label(label)
    expression = ".*".join(map(re.escape, pattern.split("*")))
    return bool(re.fullmatch(expression, label, re.I | re.S)) or same_number(pattern, label)


def some_labels(labels: set[str]) -> str:
    """A few of them, for a message."""
    return first_few([repr(label[:40]) for label in sorted(labels)]) or "none"
