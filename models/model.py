"""A trained model: its recipe, channels, levels, held-out figures and fitted numbers."""

import hashlib
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from models.arrays import Arrays, under
from models.cleaning.cleaner import Cleaner
from models.decoding.decoder import Decoder
from models.recipe import Recipe

MAX_LEVELS = 16
MAX_CHANNELS = 512
Verdict = Literal["good", "weak", "chance", "unknown"]


@dataclass(frozen=True)
class HeldOut:
    """How the recipe did on calibration data that it was not fitted to."""

    accuracy: float | None  # balanced, from 0 to 1, for single windows
    interval: tuple[float, float] | None  # 95%, over blocks or people
    chance: float
    split: str  # person, run, block or none
    verdict: Verdict
    summary: str


@dataclass(frozen=True, eq=False)
class Model:
    id: str
    recipe: Recipe
    ch_names: tuple[str, ...]
    levels: tuple[str, ...]  # lowest first
    needs_baseline: bool
    held_out: HeldOut
    arrays: Arrays = field(repr=False)
    notes: tuple[str, ...] = ()  # what training noticed, such as an electrode left out

    def stages(self) -> tuple[Cleaner, Decoder]:
        decoder = Decoder(self.recipe, self.ch_names, under("decoder", self.arrays))
        return Cleaner(self.recipe, decoder.bank, under("cleaner", self.arrays)), decoder

    def describe(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "channels": list(self.ch_names),
            "sfreq": self.recipe.sfreq,
            "levels": list(self.levels),
            "needs_baseline": self.needs_baseline,
            "held_out": asdict(self.held_out),
            "notes": list(self.notes),
            "recipe": self.recipe.model_dump(mode="json"),
        }


def fingerprint(arrays: Arrays, *descriptions: str) -> str:
    """A model's ID: the same for the same fitted numbers."""
    digest = hashlib.sha256("\0".join(descriptions).encode())
    for name in sorted(arrays):
        digest.update(name.encode() + np.ascontiguousarray(arrays[name]).tobytes())
    return digest.hexdigest()[:8]
