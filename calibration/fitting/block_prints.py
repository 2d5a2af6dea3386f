"""Fingerprints by which a model's training blocks are known again, wherever their files go."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from calibration.recording import Recording

BlockPrint = tuple[float, float, str]  # start, end, and a hash of the block's first second


def spans_in(
    parts: Sequence[Recording], prints: Sequence[BlockPrint]
) -> Iterator[tuple[float, float]]:
    """Where these blocks lie in a recording, in seconds that count on through its parts."""
    offset = 0.0
    for part in parts:
        for start, end, digest in prints:
            if digest and digest_at(part, start) == digest:
                yield offset + start, offset + end
        offset += part.duration


def digest_at(recording: Recording, start: float) -> str:
    """Empty for a flat or absent second, which any recording could have."""
    first = round(start * recording.sfreq)
    last = min(first + round(recording.sfreq), recording.n_samples)
    if not 0 <= first < last:
        return ""
    # Whether each sample is above the last does not change with the unit or the file's format.
    rises = np.diff(recording.read(first, last)) > 0
    return hashlib.sha256(rises.tobytes()).hexdigest()[:16] if rises.any() else ""
