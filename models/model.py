"""A trained model: its recipe, channels, levels, held-out figures and fitted numbers."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from models.arrays import Arrays, prefixed, under
from models.cleaning.cleaner import Cleaner
from models.decoding.decoder import Decoder
from models.recipe import Recipe

MAX_LEVELS = 16
MAX_CHANNELS = 512
Verdict = Literal["good", "weak", "chance", "unknown"]
VERDICT_NAMES: dict[Verdict, str] = {
    "good": "Good",
    "weak": "Weak",
    "chance": "No better than chance",
    "unknown": "Not proven",
}


@dataclass(frozen=True)
class LiveFigures:
    """The default policy's decisions on held-out recordings, replayed as in a live run.

    A figure is None where the recordings hold nothing to measure it on.

    Attributes
    ----------
    auc : float or None
        How well `index` ranks the higher levels above the lowest level and rest; 0.5 is chance.
    assist : dict of str to float
        For each level, the share of its readings at which the state was `assist`.
    assist_at_rest : float or None
        The same for the rests after the first block.
    seconds_to_assist : float or None
        The median time from the start of a block at the highest level to `assist`, over the
        blocks that did not begin in that state and reached it.
    false_assists_per_hour : float or None
        How often `assist` began, for each hour at rest or at the lowest level.
    false_assists : int or None
        The count behind that rate. This and the next three are None in a model file of a format
        before 4.
    easy_seconds : float or None
        The time behind that rate.
    hard_blocks : int or None
        The blocks at the highest level that did not begin in `assist`.
    hard_blocks_assisted : int or None
        How many of those reached it. `seconds_to_assist` is their median.
    """

    auc: float | None
    assist: dict[str, float]
    assist_at_rest: float | None
    seconds_to_assist: float | None
    false_assists_per_hour: float | None
    false_assists: int | None = None
    easy_seconds: float | None = None
    hard_blocks: int | None = None
    hard_blocks_assisted: int | None = None


@dataclass(frozen=True)
class Part:
    """One of the classifiers that vote in a model, tested on its own.

    Attributes
    ----------
    name : str
        The kinds of feature that it sees.
    vote : float
        Its share of the vote, from 0 to 1.
    auc : float
        How well it ranks held-out windows of the highest level above those of the lowest, as a
        mean over people; 0.5 is chance.
    """

    name: str
    vote: float
    auc: float


@dataclass(frozen=True)
class HeldOut:
    """How the recipe did on calibration data that it was not fitted to.

    Attributes
    ----------
    accuracy : float or None
        Balanced, from 0 to 1, for single windows. None if it was not measured.
    interval : (float, float) or None
        The accuracy's 95% interval, over blocks or people.
    chance : float
        The accuracy of guessing.
    split : str
        What was held out: person, run, block or none.
    verdict : str
        good, weak, chance or unknown.
    summary : str
        All of this in plain words.
    live : LiveFigures or None
        The decisions that a live run would have made. None if they were not measured.
    parts : tuple of Part
        What each voting classifier gives on its own. Empty if there is only one.
    auc : float or None
        The model's AUC, to compare with its rivals': that of the live test if there was one, and
        otherwise that of single windows.
    rivals : dict of str to float, or None
        The AUC of `eyes`, `muscle` and `time` alone, fitted on the same folds and tested on the
        same readings. A value is None if the headset lacks the electrodes. The whole is None if
        no rival was tested, as in a model file of a format before 4.
    neighbour_auc : float or None
        The model's AUC for blocks against the blocks or rests on both sides of them, where a
        steady drift gets 0.5. None if no block lies between two lower or two higher ones.
    neighbour_blocks : int
        How many blocks that figure rests on.
    patterns : dict of str to dict of str to float
        The activation patterns (Haufe et al. 2014): for each band and channel, by how many dB
        the power is greater where the model's output is high than where it is low.
    """

    accuracy: float | None
    interval: tuple[float, float] | None
    chance: float
    split: str
    verdict: Verdict
    summary: str
    live: LiveFigures | None = None
    parts: tuple[Part, ...] = ()
    auc: float | None = None
    rivals: dict[str, float | None] | None = None
    neighbour_auc: float | None = None
    neighbour_blocks: int = 0
    patterns: dict[str, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model. `calibration.train` makes one, and `Pipeline` runs it.

    Attributes
    ----------
    id : str
        A hash of the recipe, channels, levels and fitted numbers. Each reading names it.
    recipe : Recipe
        The settings that it was trained with.
    ch_names : tuple of str
        The channels that it needs.
    levels : tuple of str
        The workload levels, lowest first.
    needs_baseline : bool
        Whether its features are relative to a rest baseline.
    held_out : HeldOut
        How well it did on data that it had not seen.
    arrays : mapping of str to ndarray
        The fitted numbers. Their names and shapes are internal.
    notes : tuple of str
        What training noticed, such as an electrode left out.
    owner : str or None
        The ID of the person whom it was calibrated on, where that is known.
    task : str or None
        The calibration's task in words. None for a model trained from a manifest.
    adapted : str or None
        What it was adapted to on a later day, in a sentence. None if it never was.
    trained_on : tuple of (float, float, str)
        For each training block: its start and end in seconds, and a short hash of its first
        samples. Empty in a model file of a format before 4.
    """

    id: str
    recipe: Recipe
    ch_names: tuple[str, ...]
    levels: tuple[str, ...]
    needs_baseline: bool
    held_out: HeldOut
    arrays: Arrays = field(repr=False)
    notes: tuple[str, ...] = ()
    owner: str | None = None
    task: str | None = None
    adapted: str | None = None
    trained_on: tuple[tuple[float, float, str], ...] = field(default=(), repr=False)

    def stages(self) -> tuple[Cleaner, Decoder]:
        """A fresh cleaner and decoder, which a `Pipeline` runs. Both types are internal."""
        decoder = Decoder(self.recipe, self.ch_names, under("decoder", self.arrays))
        return Cleaner(self.recipe, decoder.bank, under("cleaner", self.arrays)), decoder

    def describe(self) -> dict[str, Any]:
        """The model without its fitted numbers, as `workload inspect --json` prints it."""
        return {
            "id": self.id,
            "channels": list(self.ch_names),
            "sfreq": self.recipe.sfreq,
            "levels": list(self.levels),
            "needs_baseline": self.needs_baseline,
            "held_out": asdict(self.held_out),
            "notes": list(self.notes),
            "owner": self.owner,
            "task": self.task,
            "adapted": self.adapted,
            "recipe": self.recipe.model_dump(mode="json"),
        }


def unmeasured(n_levels: int, summary: str) -> HeldOut:
    return HeldOut(None, None, 1 / n_levels, "none", "unknown", summary)


def assemble(
    recipe: Recipe,
    ch_names: Sequence[str],
    levels: Sequence[str],
    needs_baseline: bool,
    cleaner: Arrays,
    decoder: Arrays,
) -> Model:
    """A model from these fitted parts, with no held-out figures yet."""
    arrays = prefixed("cleaner", cleaner) | prefixed("decoder", decoder)
    return Model(
        id=fingerprint(arrays, recipe.model_dump_json(), *ch_names, *levels),
        recipe=recipe,
        ch_names=tuple(ch_names),
        levels=tuple(levels),
        needs_baseline=needs_baseline,
        held_out=unmeasured(len(levels), "Its held-out accuracy was not measured."),
        arrays=arrays,
    )


def fingerprint(arrays: Arrays, *descriptions: str) -> str:
    """A model's ID: a short hash of its descriptions and fitted numbers."""
    digest = hashlib.sha256("\0".join(descriptions).encode())
    return feed(digest, arrays).hexdigest()[:8]


def feed(digest: "hashlib._Hash", arrays: Arrays) -> "hashlib._Hash":
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name]).tobytes())
    return digest
