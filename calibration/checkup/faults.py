"""Faults of a headset, planted in a signal to see that the check-up names them."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Floats

# Each fault in the samples themselves, and the finding that names it.
SIGNAL_FAULTS = {
    "noise": "eeg",
    "copied": "eeg",
    "flat": "electrodes",
    "backwards": "blinks",
    "swapped": "sides",
    "reversed": "order",  # on an EPOC this is a mirror image, which `sides` names
    "bridge": "bridges",
    "mains": "mains",
}
_NOISE_UV, _AMPLIFIER_UV, _HUM_UV, _HUM_HZ = 15.0, 0.3, 150.0, 50.0


def plant(
    fault: str, samples: Floats, sites: Floats, seconds: Floats, rng: np.random.Generator
) -> Floats:
    """(n_channels, n_samples) in µV with one of `SIGNAL_FAULTS`.

    `sites` is (n_channels, 2), towards the right ear and the nose. `seconds` has each sample's.
    """
    spoiled = samples.copy()
    match fault:
        case "noise":
            return rng.normal(0, _NOISE_UV, samples.shape)
        case "copied":
            spoiled[:] = samples[0]
        case "flat":
            spoiled[2] = 0
        case "backwards":
            return samples[_nearest_to(sites * (1, -1), sites)]
        case "swapped":
            return samples[_nearest_to(sites * (-1, 1), sites)]
        case "reversed":
            return samples[::-1]
        case "bridge":
            pair = np.argsort(np.linalg.norm(sites - sites[2], axis=1), stable=True)[:2]
            spoiled[pair] = samples[pair].mean(axis=0) + rng.normal(
                0, _AMPLIFIER_UV, (2, len(seconds))
            )
        case "mains":
            spoiled += _HUM_UV * np.sqrt(2) * np.sin(2 * np.pi * _HUM_HZ * seconds)
    return spoiled


def _nearest_to(places: Floats, sites: Floats) -> Sequence[int]:
    """For each place a site of its own, such that they lie as near as they can."""
    from scipy.optimize import linear_sum_assignment

    rows: Sequence[int] = linear_sum_assignment(((places[:, None] - sites) ** 2).sum(axis=2))[1]
    return rows
