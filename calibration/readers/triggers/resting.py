"""The level at which a trigger line rests, and which of its other levels are codes."""

from collections import Counter
from collections.abc import Sequence
from statistics import median

NO_CHANGE = -1  # Brain Products' amplifiers send this on every sample at which nothing happens
LONGEST_PULSE_SECONDS = 1.0

_UPPER_INPUTS = 0xFF00
_LEAST_IDLE = 0.6  # the share of the time for which a line must hold a level that means "nothing"


class Resting:
    """Takes the resting level, and the bits of inputs that are always high, out of the codes."""

    def __init__(self, idle: int = 0) -> None:
        self.idle = idle
        self._always_high = ~0

    @classmethod
    def guessed(cls, level: float) -> "Resting":
        """For a live line that starts at this level: it rests there if no cable would set that."""
        low = int(level) & 0xFF
        is_open_port = level > 0 and low in (0, 0x80, 0xC0, 0xE0, 0xF0, 0xF8, 0xFC, 0xFE, 0xFF)
        return cls(int(level) if level == NO_CHANGE or (is_open_port and level % 1 == 0) else 0)

    @classmethod
    def found(cls, levels: Sequence[int], lengths: Sequence[int], sfreq: float) -> "Resting":
        """For a whole line, given each level and the number of samples for which it is held."""
        held: Counter[int] = Counter()
        for level, length in zip(levels, lengths, strict=True):
            held[level] += length
        ((usual, n_held),) = held.most_common(1)
        pulses = [n for level, n in zip(levels, lengths, strict=True) if level not in (usual, 0)]
        is_pulsed = bool(pulses) and median(pulses) <= LONGEST_PULSE_SECONDS * sfreq
        is_never_zero = held[0] <= min(sfreq, 0.05 * held.total())
        if usual == NO_CHANGE:
            rests = is_pulsed or not pulses
        else:
            rests = is_pulsed and is_never_zero and n_held >= _LEAST_IDLE * held.total()
        resting = cls(usual if rests else 0)
        for level in held.keys() - ({0} if is_never_zero else set()):
            resting.see(level)
        return resting

    @property
    def stuck(self) -> int:
        """The bits that carry no code."""
        high = self._always_high
        # A line that only ever adds bits to its resting level carries its codes in those bits.
        if self.idle > 0 and high == self.idle:
            return high
        # An 8-bit cable leaves the upper inputs of a 16-line port floating.
        return high & ~0xFF if high != ~0 and high & _UPPER_INPUTS == _UPPER_INPUTS else 0

    def see(self, level: float) -> None:
        """Take note of a level that the line has had."""
        if level != NO_CHANGE:
            self._always_high &= int(level)
        if level == 0 and self.idle > 0:
            self.idle = 0  # that was a code which was held

    def code(self, level: float) -> float:
        """The code that a level stands for; 0 for none."""
        if level == self.idle:
            return 0
        return int(level) & ~self.stuck if level % 1 == 0 and level > 0 else level
