"""Blocks from a recording's own annotations and markers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from calibration.manifest.block import BASELINE, Block
from calibration.readers import open_parts
from calibration.recording import BASELINE_MARKER, Marker, ReadOptions, Recording
from models.errors import WorkloadError

_NOT_A_LEVEL = re.compile(r"(BAD|EDGE)([_ ].*)?")  # MNE's marks for stretches of bad signal
_UNNAMED_PERSON = "unknown"


@dataclass(frozen=True)
class MarkerRules:
    """Which markers are which level. With no `levels`, each marker's text is its level."""

    levels: tuple[tuple[str, str], ...] = ()  # pattern and level, lowest level first
    ignored: tuple[str, ...] = ()

    @classmethod
    def parse(cls, levels: Sequence[str] | None, ignored: Sequence[str] | None) -> Self:
        pairs = []
        for rule in levels or ():
            pattern, _, level = (part.strip() for part in rule.rpartition("="))
            if not (pattern and level):
                raise WorkloadError(f"--level {rule!r} must be MARKER=LEVEL, such as T1=high.")
            pairs.append((pattern, level))
        return cls(tuple(pairs), tuple(ignored or ()))

    def ignores(self, label: str) -> bool:
        unwanted = any(_matches(pattern, label) for pattern in self.ignored)
        return unwanted or not label.strip() or _NOT_A_LEVEL.fullmatch(label) is not None

    def level_of(self, label: str) -> str:
        """Empty for a marker that ends a block and starts none."""
        named = (level for pattern, level in self.levels if _matches(pattern, label))
        level = next(named, None)
        if (level or label).strip().casefold() in (BASELINE, BASELINE_MARKER):
            return BASELINE
        return level or ("" if self.levels else " ".join(label.splitlines()).strip())


def blocks_from_markers(
    paths: Sequence[Path], options: ReadOptions, rules: MarkerRules, person: str | None = None
) -> list[Block]:
    """Each recording is a run. Only a BIDS name, such as sub-01_eeg.edf, tells the person."""
    blocks = []
    labels: set[str] = set()
    for path in dict.fromkeys(paths):
        subject = re.match(r"sub-[A-Za-z0-9]+", path.name)
        who = person or (subject[0] if subject else _UNNAMED_PERSON)
        namesakes = {other for other in paths if other.stem == path.stem}
        run = path.as_posix() if len(namesakes) > 1 or not path.stem else path.stem
        parts = open_parts(path, options)
        found = [block for part in parts for block in marker_blocks(part, who, run, rules)]
        own = {marker.label for part in parts for marker in part.markers}
        if not found:
            raise WorkloadError(
                f"{path} has no annotations or markers that give levels (it has {_some(own)}). "
                "Write a manifest for it: a CSV with the columns file,person,run,start,end,level."
            )
        blocks += found
        labels |= own
    for pattern, _ in rules.levels:
        if not any(_matches(pattern, label) for label in labels):
            raise WorkloadError(
                f"No marker matches --level {pattern!r}. There are {_some(labels)}."
            )
    # The order of first appearance is the order of the levels.
    order = [level for _, level in rules.levels]
    return sorted(
        blocks, key=lambda block: order.index(block.level) if block.level in order else -1
    )


def marker_blocks(recording: Recording, person: str, run: str, rules: MarkerRules) -> list[Block]:
    """A marker with a duration is a block. One without lasts until the next marker."""
    markers = [
        replace(marker, label=rules.level_of(marker.label))
        for marker in recording.markers
        if not rules.ignores(marker.label)
    ]
    stretches: list[Marker] = []
    timed_until = 0.0
    running: Marker | None = None
    # Timed markers first, so that events at a block's very start count as inside it.
    for marker in sorted(markers, key=lambda marker: (marker.onset, marker.duration == 0)):
        moment = marker.duration == 0
        if moment and (marker.onset < timed_until or (running and running.label == marker.label)):
            continue
        if running:
            stretches.append(replace(running, duration=marker.onset - running.onset))
        running = marker if moment else None
        if not moment and marker.label:
            stretches.append(marker)
            timed_until = max(timed_until, marker.onset + marker.duration)
    if running:
        stretches.append(replace(running, duration=recording.duration - running.onset))
    file = recording.path.parent.resolve() / recording.path.name
    return [
        Block(file, person, run, stretch.onset, round(end, 9), stretch.label)
        for stretch in stretches
        if (end := min(stretch.onset + stretch.duration, recording.duration)) > stretch.onset + 1e-9
        and stretch.label
    ]


def _matches(pattern: str, label: str) -> bool:
    expression = ".*".join(map(re.escape, pattern.split("*")))
    return re.fullmatch(expression, label.strip(), re.IGNORECASE | re.DOTALL) is not None


def _some(labels: set[str]) -> str:
    shown = [repr(label[:40]) for label in sorted(labels)[:12]]
    return ", ".join(shown + ["..."] * (len(labels) > 12)) or "none"
