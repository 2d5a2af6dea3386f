"""Array types. Signals are channels by samples, in µV."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]


def rms(samples: Floats) -> Floats:
    """Root mean square along the last axis."""
    result: Floats = np.sqrt(np.vecdot(samples, samples) / samples.shape[-1])
    return result


def under(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays whose names begin with `prefix/`, without it."""
    start = f"{prefix}/"
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}
