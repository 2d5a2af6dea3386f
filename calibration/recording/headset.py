"""What a headset says about itself: the contact of its sensors, and its battery."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from models.channels import channel_key

# Emotiv's grades: 0 no contact, 1 bad, 2 fair, 4 good. It does not use 3.
FAIR_CONTACT, GOOD_CONTACT = 2, 4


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
