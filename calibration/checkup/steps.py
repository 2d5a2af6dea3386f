"""The check-up's steps, and the EEG of each in a recording that has them marked."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise

import numpy as np

from calibration.blocks.tracker import track
from calibration.recording import Marker, Recording
from calibration.recording.markers import END_MARKER
from models.arrays import Floats
from models.errors import WorkloadError

EYES_OPEN, EYES_CLOSED, BLINK, JAW = "eyes-open", "eyes-closed", "blink", "jaw"
LEFT, RIGHT = "left", "right"
BEFORE_SECONDS = 0.5  # of EEG before each look, against which it is measured
_LONGEST_SECONDS = 60.0  # of one step; more adds nothing, and a recording may last hours
_MOST_CUES = 40
_LARGEST_UV = 1e8
_BOUNDS = ("marker", "condition", "end", "abort")  # these kinds end a step, whatever their label
# Other names for the steps, once reduced to lower-case words with hyphens.
_SPELLINGS = {
    EYES_OPEN: ("open", "eo", "baseline", "workload-baseline"),
    EYES_CLOSED: ("closed", "ec"),
    BLINK: ("blinks", "eyes-blink"),
    LEFT: ("look-left", "eyes-left"),
    RIGHT: ("look-right", "eyes-right"),
    JAW: ("clench", "jaw-clench"),
}
STEPS = tuple(_SPELLINGS)
_BY_SPELLING = {name: step for step, names in _SPELLINGS.items() for name in (step, *names)}


@dataclass
class StepSignals:
    """The EEG of each step: one (n_channels, n_samples) in µV for each time it was marked.

    A look to the left or right begins `BEFORE_SECONDS` early. `unmarked` stands in for the rests
    where none is marked.
    """

    ch_names: tuple[str, ...]
    sfreq: float
    pieces: dict[str, list[Floats]] = field(default_factory=lambda: defaultdict(list))
    unmarked: list[Floats] = field(default_factory=list)

    @property
    def rest(self) -> list[Floats]:
        """The stretches in which the person was asked to do nothing."""
        return [*self.pieces[EYES_OPEN], *self.pieces[EYES_CLOSED]] or self.unmarked

    def add(self, step: str, recording: Recording, start: float, end: float) -> None:
        """Take a step from a recording, between two of its seconds, as far as it has no gap."""
        early = BEFORE_SECONDS if step in (LEFT, RIGHT) else 0
        if start >= early and len(self.pieces[step]) < _MOST_CUES:
            unbroken = _unbroken(recording, start - early, min(end, start + _LONGEST_SECONDS))
            self.pieces[step] += unbroken[:1] if early else unbroken


def _unbroken(recording: Recording, start: float, end: float) -> list[Floats]:
    first, last = (min(round(at * recording.sfreq), recording.n_samples) for at in (start, end))
    edges = [first, *(gap for gap in recording.gaps if first < gap < last), last]
    return [recording.read(a, b) for a, b in pairwise(edges) if a < b]


def step_names(rules: Sequence[str]) -> dict[str, str]:
    """The step of each marker that texts such as `11=eyes-open` name."""
    names = {}
    for rule in rules:
        marker, _, step = rule.rpartition("=")
        if not marker or _plain(step) not in _BY_SPELLING:
            raise WorkloadError(
                f"--step {rule[:80]!r} must be MARKER=STEP. The steps are {', '.join(STEPS)}."
            )
        names[_plain(marker)] = _BY_SPELLING[_plain(step)]
    return names


def _plain(label: str) -> str:
    return re.sub(r"[\W_]+", "-", label.casefold()).strip("-")


def marked_steps(recording: Recording, names: Mapping[str, str] | None = None) -> StepSignals:
    """A step lasts for its marker's duration, or else until the next marker.

    `names` come from `step_names`.
    """
    signals = StepSignals(recording.ch_names, recording.sfreq)
    known = _BY_SPELLING | dict(names or {})

    def step_of(marker: Marker) -> str | None:
        return known.get(_plain(marker.label.removesuffix("/start")))

    def bounds(marker: Marker) -> list[Marker]:
        """Each ends the step before it, so that a repeated cue starts a step of its own."""
        is_broken_off = marker.kind == "abort" or marker.label.endswith("/interrupted")
        end = replace(
            marker, duration=0, label=END_MARKER, kind="abort" if is_broken_off else "end"
        )
        step = step_of(marker)
        return [end, replace(marker, label=step, kind="condition")] if step else [end]

    own = (m for m in recording.markers if m.kind in _BOUNDS or (m.kind != "note" and step_of(m)))
    for block in track(chain.from_iterable(map(bounds, own)), recording.duration).blocks:
        if block.ending != "abort":
            signals.add(block.marker.label, recording, block.start, block.end)
    if not signals.rest:
        last = recording.duration
        signals.unmarked = _unbroken(recording, max(0.0, last - _LONGEST_SECONDS), last)
    return signals


def windows(pieces: Sequence[Floats], size: int) -> Floats:
    """(n_windows, n_channels, size): the pieces cut end to end, with each channel's mean removed.

    A channel is zero in a window where it lacks a sample.
    """
    cut = [p[:, at : at + size] for p in pieces for at in range(0, p.shape[1] - size + 1, size)]
    if not cut:
        return np.zeros((0, 0, size))
    stacked = np.array(cut, dtype=float)
    stacked[~np.isfinite(stacked).all(axis=2)] = 0
    stacked = stacked.clip(-_LARGEST_UV, _LARGEST_UV)
    centred: Floats = stacked - stacked.mean(axis=2, keepdims=True)
    return centred
