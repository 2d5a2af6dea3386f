"""Markers from a channel that holds event codes."""

from collections import Counter
from collections.abc import Callable
from functools import reduce
from operator import and_
from statistics import median

import numpy as np

from calibration.recording import Marker
from calibration.recording.labels import floating_inputs
from calibration.recording.limits import MAX_MARKERS
from calibration.recording.markers import kind_of_text
from models.arrays import Floats

# Codes rest between events. A channel that keeps moving from one value to another is a signal.
_MOST_MOVING = 0.2
_LEAST_MOVES = 50
_LEAST_IDLE = 0.6  # the share of the time for which a line must hold a code that means "nothing"
_LONGEST_PULSE_SECONDS = 1.0


class TriggerScanner:
    """Finds each step to a nonzero code in a channel that is pushed piece by piece."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.label_of: Callable[[float], str] = "{:.10g}".format
        self.may_idle_high = True  # false for a column that names each row's level
        self.note: str | None = None  # set by `markers`
        self._steps: list[tuple[int, float]] = []
        self._n_samples = 0
        self._n_moves = 0
        self._n_zeros = 0
        self._last = 0.0

    def push(self, values: Floats, *, rounded: bool = False) -> None:
        """Take the channel's next values, of shape (n_samples,); `rounded` to whole codes."""
        if len(values) == 0:
            return
        values = np.concatenate([[self._last], np.where(np.isfinite(values), values, 0.0)])
        self._last = float(values[-1])
        before, after = values[:-1], values[1:]
        self._n_moves += int(np.count_nonzero((before != after) & (before != 0) & (after != 0)))
        if rounded:
            before, after = np.round(before), np.round(after)
        # One over the limit, so that the recording's notes say that there were more.
        steps = np.flatnonzero((before != after) & (after != 0))
        steps = steps[: MAX_MARKERS + 1 - len(self._steps)]
        self._steps += [(self._n_samples + int(step), float(after[step])) for step in steps]
        self._n_zeros += int(np.count_nonzero(after == 0))
        self._n_samples += len(after)

    def markers(self, sfreq: float) -> list[Marker]:
        """A marker for each step to a code; none for an analogue input."""
        if self._n_moves > max(_LEAST_MOVES, _MOST_MOVING * self._n_samples):
            self.note = (
                f"{self.name} changes all the time, like an analogue input, so it gives no markers."
            )
            return []
        steps = [(sample, self.label_of(code)) for sample, code in self._steps]
        is_never_zero = self._n_zeros <= min(sfreq, 0.05 * self._n_samples)
        if self.may_idle_high and is_never_zero and steps and all(_is_code(x) for _, x in steps):
            codes = self._without_idle([(at, int(label)) for at, label in steps], sfreq)
            steps = [(at, str(code)) for at, code in codes]
        return [Marker(at / sfreq, 0.0, label, kind_of_text(label)) for at, label in steps]

    def _without_idle(self, steps: list[tuple[int, int]], sfreq: float) -> list[tuple[int, int]]:
        """Drop the value at which the line rests, and the bits of inputs that are always high."""
        starts, codes = zip(*steps, strict=True)
        lengths = np.diff([*starts, self._n_samples]).tolist()
        held: Counter[int] = Counter()
        for code, length in zip(codes, lengths, strict=True):
            held[code] += length
        ((usual, n_held),) = held.most_common(1)
        pulses = [length for code, length in zip(codes, lengths, strict=True) if code != usual]
        is_pulsed = bool(pulses) and median(pulses) <= _LONGEST_PULSE_SECONDS * sfreq
        always = reduce(and_, codes)
        stuck = floating_inputs(codes)
        idle = usual if is_pulsed and n_held >= _LEAST_IDLE * self._n_samples else stuck
        if not idle:
            return steps
        # A line that only ever adds bits to its resting value carries its codes in those bits.
        stuck = idle if always == idle else stuck
        self.note = f"{self.name} rests at {idle} instead of 0, which is not read as a marker."
        return [(at, code & ~stuck) for at, code in steps if code != idle and code & ~stuck]


def _is_code(label: str) -> bool:
    return label.removeprefix("-").isdecimal()
