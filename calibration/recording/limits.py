"""How much a file or a stream may hold. Each limit is far above real use."""

import math

from models.errors import WorkloadError

MAX_EEG_CHANNELS = 512
MAX_SIGNALS = 4096  # columns or channels of any kind
MIN_FILE_SFREQ = 20.0
MAX_FILE_SFREQ = 100_000.0
MAX_TEXT_BYTES = 32 * 2**20  # manifests and settings; recordings may have any length
MAX_LINE_CHARACTERS = 2**20
MAX_MARKERS = 200_000


def check_sfreq(sfreq: float, what: str) -> None:
    """Refuse a rate that no EEG has. `what` begins the message."""
    if not (math.isfinite(sfreq) and MIN_FILE_SFREQ <= sfreq <= MAX_FILE_SFREQ):
        raise WorkloadError(
            f"{what} is {sfreq:g} samples a second, but EEG is read at {MIN_FILE_SFREQ:g} to "
            f"{MAX_FILE_SFREQ:g}. Check that this is raw EEG and that the rate is right."
        )
