"""Array types and helpers. Signals are channels by samples, in µV."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.errors import WorkloadError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]


def checked_samples(samples: Floats, filled: Bools | None, n_channels: int) -> Floats:
    """A caller's samples as an array. Raises if they or their `filled` flags do not fit."""
    wanted = f"Samples must be an array of {n_channels} channels by samples"
    try:
        samples = np.asarray(samples)
        samples = samples if samples.dtype.kind in "fiu" else samples.astype(float)
    except (TypeError, ValueError) as error:
        raise WorkloadError(f"{wanted}, all numbers in µV, but: {error}.") from error
    if samples.ndim != 2 or len(samples) != n_channels:
        raise WorkloadError(
            f"{wanted}, but its shape is {samples.shape}. Transpose it, or call set_input with "
            "the new channels."
        )
    if filled is not None and np.shape(filled) != samples.shape[1:]:
        raise WorkloadError(
            f"`filled` has the shape {np.shape(filled)}. Give a flag for each of the "
            f"{samples.shape[1]} samples."
        )
    return samples


def rms(samples: Floats) -> Floats:
    """Root mean square along the last axis."""
    result: Floats = np.sqrt(np.vecdot(samples, samples) / samples.shape[-1])
    return result


def under(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays whose names begin with `prefix/`, with that taken off their names."""
    start = f"{prefix}/"
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}
