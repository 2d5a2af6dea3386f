"""One answer of the check-up."""

from dataclasses import asdict, dataclass
from typing import Literal

Grade = Literal["passed", "doubtful", "failed", "untested"]

# Each finding's name, in the order shown, and what holds if it is passed.
TITLES = {
    "eeg": "The signal is EEG",
    "electrodes": "Every electrode works",
    "alpha": "Alpha rises with closed eyes",
    "blinks": "Blinks are at the front",
    "sides": "Left and right are not swapped",
    "order": "The channels are in their named order",
    "bridges": "No two electrodes are bridged",
    "jaw": "A clenched jaw shows",
    "mains": "Mains hum is low",
    "rate": "The rate is as declared",
    "jitter": "Timestamps are even",
    "loss": "No samples are lost",
    "lateness": "Samples arrive in time",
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
