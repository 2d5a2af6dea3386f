"""What a headset says about itself: the contact of its sensors, and its battery."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from models.channels import channel_key, standard_name

# Emotiv's grades: 0 no contact, 1 bad, 2 fair, 4 good. It does not use 3.
FAIR_CONTACT, GOOD_CONTACT = 2, 4

_CONTACT = re.compile(r"(?i)CQ[._ ](.+)")
_BATTERY = re.compile(r"(?i)(eeg\.)?battery[ _]?percent")


@dataclass(frozen=True)
class HeadsetStatus:
    """The headset's own view, which rests on impedance. Our signal quality judges the EEG.

    Attributes
    ----------
    contact : mapping of str to int
        Each sensor's grade, from 0 (no contact) to 4 (good).
    battery : float or None
        The charge in percent.
    """

    contact: Mapping[str, int] = field(default_factory=dict)
    battery: float | None = None

    @property
    def poor(self) -> list[str]:
        """The sensors with bad contact, or none."""
        return [name for name, grade in self.contact.items() if grade < FAIR_CONTACT]

    def grades(self, ch_names: Sequence[str]) -> list[int | None] | None:
        """The grade of each of these channels. None if the headset grades none of them."""
        by_key = {channel_key(name): grade for name, grade in self.contact.items()}
        grades = [by_key.get(channel_key(name)) for name in ch_names]
        return grades if any(grade is not None for grade in grades) else None


class StatusChannels:
    """The channels of an Emotiv file or stream that hold the headset's status.

    Beside the EEG a grade is called CQ.AF3. In a stream of their own, it is just AF3.
    """

    def __init__(self, labels: Sequence[str], *, own_stream: bool = False) -> None:
        self._sensors: dict[int, str] = {}
        for row, label in enumerate(labels):
            graded = _CONTACT.fullmatch(label.strip())
            if name := standard_name(graded[1] if graded else label if own_stream else ""):
                self._sensors[row] = name
        battery = [row for row, label in enumerate(labels) if _BATTERY.fullmatch(label.strip())]
        self.rows = [*self._sensors, *battery[:1]]

    def status(self, values: Sequence[float]) -> HeadsetStatus:
        """From one value for each of `rows`. A value that is no grade, or no charge, is unknown."""
        graded = zip(self._sensors.values(), values, strict=False)
        contact = {name: round(x) for name, x in graded if -0.5 < x < GOOD_CONTACT + 0.5}
        charge = values[-1] if len(values) > len(self._sensors) else math.nan
        return HeadsetStatus(contact, float(round(charge)) if -0.5 < charge < 100.5 else None)


def is_contact_stream(name: str, type_: str) -> bool:
    """Whether an LSL stream of this name and type holds Emotiv's contact grades."""
    return re.search(r"(?i)contact.?quality", f"{name} {type_}") is not None
