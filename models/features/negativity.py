"""Frontal-theta negativity (Gallegos Ayala et al. 2023) and its posterior-alpha variant."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Arrays, Floats, Ints
from models.channels import head_position, standard_name
from models.features.base import Feature, FeatureContext
from models.recipe import NegativitySpec
from models.windows import Windows

_SITES = {
    "frontal": ("Fp1", "Fp2", "AF7", "AF8", "AF3", "F7"),
    "posterior": ("PO7", "PO3", "PO8", "O1", "POz", "PO4"),
}
_OVERALL_SDS, _CHANNEL_SDS, _EXTREME = 57.0, 11.0, 780.0


def choose_channels(ch_names: Sequence[str], site: str) -> list[int]:
    """The paper's six electrodes, with the foremost (or hindmost) others for absent ones."""
    positions = [head_position(name) for name in ch_names]
    placed = {row: position[1] for row, position in enumerate(positions) if position}
    if not placed:
        return list(range(len(ch_names)))
    towards = -1 if site == "frontal" else 1
    ranked = sorted(
        placed,
        key=lambda row: (standard_name(ch_names[row]) not in _SITES[site], towards * placed[row]),
    )
    return sorted(ranked[: len(_SITES[site])])


class Negativity(Feature):
    """The mean of the negative samples, trimmed and scaled as they were in calibration."""

    def __init__(self, spec: NegativitySpec, context: FeatureContext) -> None:
        self._rows = context.bank.signal_rows(spec)
        self._site = spec.site
        self._ch_names = context.ch_names

    def fit(self, windows: Windows, labels: Ints) -> Arrays:
        channels = choose_channels(self._ch_names, self._site)
        limits = np.empty((len(self._rows), len(channels)))
        lowest = np.empty_like(limits)
        for band, row in enumerate(self._rows):
            signals = windows.signals[:, row]
            overall = _OVERALL_SDS * float(signals.std())
            for column, channel in enumerate(channels):
                kept, limits[band, column] = _trim(signals[:, channel].ravel(), overall)
                lowest[band, column] = min(kept.min(), -1e-9)
        return {"channels": np.array(channels), "limits": limits, "scales": -_EXTREME / lowest}

    def values(self, windows: Windows, fitted: Arrays) -> Floats:
        signals = windows.signals[:, self._rows][:, :, fitted["channels"]].astype(float, copy=False)
        counted = (signals < 0) & (signals >= -fitted["limits"][..., None])
        mean = (signals * counted).sum(axis=-1) / np.maximum(counted.sum(axis=-1), 1)
        scaled: Floats = mean * fitted["scales"]
        return scaled


def _trim(samples: Floats, limit: float) -> tuple[Floats, float]:
    while True:
        samples = samples[np.abs(samples) <= limit]
        limit = min(limit, _CHANNEL_SDS * float(np.sqrt(np.mean(samples**2))))
        if np.abs(samples).max() <= limit:
            return samples, limit
