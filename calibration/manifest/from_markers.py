"""Blocks from a recording's own annotations and markers."""

import logging
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Self

from calibration.manifest.block import BASELINE, Block
from calibration.readers import LATER_RUNS, open_parts
from calibration.recording import BASELINE_MARKER, Marker, ReadOptions, Recording
from calibration.recording.folders import is_calibration, recorded_folders
from calibration.recording.labels import clean_label, label_notes, marker_label, same_number
from calibration.recording.markers import END_MARKER
from calibration.recording.provenance import read_provenance
from calibration.recording.writer import list_parts
from models.errors import WorkloadError
from models.wording import first_few

logger = logging.getLogger(__name__)

_BOUNDING_KINDS = ("marker", "condition", "end", "abort", "baseline")  # of blocks
_READS_AS_AN_END = re.compile(r"(?i)(.*[\W_])?(end|stop|finish)")
UNNAMED_PERSON = "unknown"


@dataclass(frozen=True)
class MarkerRules:
    """Which markers are which level. With no `levels`, each marker's text is its level."""

    levels: tuple[tuple[str, str], ...] = ()  # pattern and level, lowest level first
    ignored: tuple[str, ...] = ()
    heeds_ends: bool = False  # with no `levels`, block_end starts no block, just as end does not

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

    def takes_as_end(self, marker: Marker) -> bool:
        """Whether a marker ends a block and starts none, by its kind or else by its wording."""
        if marker.kind != "marker":
            is_renamed = marker.label.casefold() == END_MARKER and self.names(marker.label)
            return marker.kind == "abort" or (marker.kind == "end" and not is_renamed)
        if self.levels or marker.duration or not _READS_AS_AN_END.fullmatch(marker.label):
            return False
        return self.heeds_ends or marker.label.casefold() == "end"

    def end_notes(self, markers: Iterable[Marker]) -> list[str]:
        """Name each marker that is taken as an end, other than `end` itself."""
        bare = (m for m in markers if m.kind == "marker" and not self.skips(m))
        ends = {m.label for m in bare if self.takes_as_end(m)}
        return [
            f"The marker {label!r} ends a block and starts none. Name it with --level if it does."
            for label in sorted(ends)
            if label.casefold() != "end"
        ]

    def check_each_matches(self, labels: set[str]) -> None:
        """Refuse a rule that none of these markers fits, since it is likely mistyped."""
        for pattern, _ in self.levels:
            if not any(_matches(pattern, label) for label in labels):
                raise WorkloadError(
                    f"No marker matches --level {pattern!r}. There are {_some(labels)}."
                )

    def level_of(self, label: str) -> str:
        """The level that a marker starts; empty if it only ends a block."""
        named = (level for pattern, level in self.levels if _matches(pattern, label))
        level = next(named, None)
        if (level or label).strip().casefold() in (BASELINE, BASELINE_MARKER):
            return BASELINE
        return level or ("" if self.levels else clean_label(" ".join(label.splitlines())))


def blocks_from_markers(
    paths: Sequence[Path],
    options: ReadOptions,
    rules: MarkerRules,
    person: str | None = None,
    tell: Callable[[str], None] = lambda note: None,
) -> list[Block]:
    """The blocks that the recordings' markers define. Each recording is one run.

    `tell` is given the readers' notes, for a caller that will not open the recordings again.
    """
    blocks = []
    labels: set[str] = set()
    paths = list(dict.fromkeys(run for path in paths for run in _runs_in(path)))
    for path in paths:
        who = person or person_of(path) or UNNAMED_PERSON
        namesakes = {other for other in paths if other.stem == path.stem}
        run = path.as_posix() if len(namesakes) > 1 or not path.stem else path.stem
        parts = open_parts(path, options)
        for note in dict.fromkeys(note for part in parts for note in part.notes):
            if not note.startswith(LATER_RUNS):
                tell(f"{path}: {note}")
            elif not set(recorded_folders(path)) <= set(paths):
                logger.warning("%s: %s Name them too, or the folder above.", path, note)
        found = [block for part in parts for block in marker_blocks(part, who, run, rules)]
        own = {marker.label for part in parts for marker in part.markers}
        if not found:
            raise WorkloadError(
                f"{path} has no annotations or markers that give levels (it has {_some(own)}). "
                "Write a manifest for it: a CSV with the columns file,person,run,start,end,level."
            )
        blocks += found
        labels |= own
    rules.check_each_matches(labels)
    for note in label_notes(block.level for block in blocks):
        logger.warning("%s", note)
    for level in dict.fromkeys(block.level for block in blocks if not rules.levels):
        if _READS_AS_AN_END.fullmatch(level):
            logger.warning(
                "The marker %r is read as a level. If it only ends a block, name the levels with: "
                "workload manifest PATH --level MARKER=LEVEL",
                level,
            )
    # The order of first appearance is the order of the levels.
    order = [level for _, level in rules.levels]
    return sorted(
        blocks, key=lambda block: order.index(block.level) if block.level in order else -1
    )


def _runs_in(path: Path) -> list[Path]:
    """A recording itself, or the runs in a folder of recorded folders."""
    if list_parts(path):
        return [path]
    folders = recorded_folders(path)
    runs = [folder for folder in folders if not is_calibration(folder)]
    if runs and (sessions := [str(folder) for folder in folders if folder not in runs]):
        logger.warning("Calibration sessions are left out: %s.", ", ".join(sessions))
    return runs or [path]


def person_of(path: Path) -> str | None:
    """The participant ID in a recorded folder or a BIDS file name, if there is one."""
    subject = re.match(r"sub-[A-Za-z0-9]+", path.name)
    return read_provenance(path).person or (subject[0] if subject else None)


def _without_broken_baselines(markers: Sequence[Marker]) -> list[Marker]:
    """Drop a live baseline that was broken off: it began again before its time was up."""
    rests = sorted((m for m in markers if m.label == BASELINE_MARKER), key=lambda m: m.onset)
    broken = [a for a, b in pairwise(rests) if a != b and b.onset < a.onset + a.duration - 1e-6]
    return [marker for marker in markers if marker not in broken]


def _after_baseline(marker: Marker, rests: Sequence[Marker]) -> Marker:
    """A task that begins during the live baseline counts from the baseline's end."""
    for rest in rests:
        if not marker.duration and rest.onset <= marker.onset < rest.onset + rest.duration:
            marker = replace(marker, onset=rest.onset + rest.duration)
    return marker


def marker_blocks(recording: Recording, person: str, run: str, rules: MarkerRules) -> list[Block]:
    """A marker with a duration is a block. One without lasts until the next marker."""
    kept = _without_broken_baselines([m for m in recording.markers if not rules.skips(m)])
    rests = [marker for marker in kept if marker.label == BASELINE_MARKER]
    levels = ("" if rules.takes_as_end(m) else rules.level_of(m.label) for m in kept)
    markers = [
        replace(_after_baseline(marker, rests), label=level)
        for marker, level in zip(kept, levels, strict=True)
    ]
    spans: list[Marker] = []
    timed_until = 0.0
    running: Marker | None = None
    # Timed markers first, so that events at a block's very start count as inside it.
    for marker in sorted(markers, key=lambda marker: (marker.onset, marker.duration == 0)):
        moment = marker.duration == 0
        if moment and (marker.onset < timed_until or (running and running.label == marker.label)):
            continue
        if running and marker.kind != "abort":
            spans.append(replace(running, duration=marker.onset - running.onset))
        running = marker if moment else None
        if not moment and marker.label:
            spans.append(marker)
            timed_until = max(timed_until, marker.onset + marker.duration)
    if running:
        spans.append(replace(running, duration=recording.duration - running.onset))
    file = recording.path.parent.resolve() / recording.path.name
    return [
        Block(file, person, run, span.onset, round(end, 9), span.label)
        for span in spans
        if (end := min(span.onset + span.duration, recording.duration)) > span.onset + 1e-9
        and span.label
    ]


def _matches(pattern: str, label: str) -> bool:
    pattern, label = marker_label(pattern), marker_label(label)
    expression = ".*".join(map(re.escape, pattern.split("*")))
    return bool(re.fullmatch(expression, label, re.I | re.S)) or same_number(pattern, label)


def _some(labels: set[str]) -> str:
    return first_few([repr(label[:40]) for label in sorted(labels)]) or "none"
