"""One answer of the check-up."""

from dataclasses import asdict, dataclass
from typing import Literal

Grade = Literal["passed", "doubtful", "failed", "untested"]

# Each finding's name and title, in the order shown.
TITLES = {
    "eeg": "EEG from a head",
    "electrodes": "Electrodes",
    "alpha": "Alpha with closed eyes",
    "blinks": "Blinks at the front",
    "sides": "Left and right",
    "order": "Channel order",
    "bridges": "Bridges between electrodes",
    "jaw": "Clenched jaw",
    "mains": "Mains hum",
    "rate": "Sampling rate",
    "jitter": "Jitter of the timestamps",
    "loss": "Lost samples",
    "lateness": "Lateness of the samples",
}


@dataclass(frozen=True)
class Finding:
    """`name` is a key of `TITLES`. `figure` gives the evidence, and `mend` what to do about it."""

    name: str
    grade: Grade
    figure: str
    mend: str = ""

    @property
    def title(self) -> str:
        return TITLES[self.name]

    def as_dict(self) -> dict[str, str]:
        return {**asdict(self), "title": self.title}


def judged(name: str, value: float, limits: tuple[float, float], figure: str, mend: str) -> Finding:
    """Doubtful if `value` is above the first of `limits`, and failed above the second."""
    if value <= limits[0]:
        return Finding(name, "passed", figure)
    return Finding(name, "doubtful" if value <= limits[1] else "failed", figure, mend)
