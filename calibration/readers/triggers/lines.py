"""Codes from a channel that lies beside the EEG."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from calibration.readers.triggers.biosemi import BioSemiPort
from calibration.readers.triggers.resting import LONGEST_PULSE_SECONDS, Resting
from calibration.recording import Marker
from calibration.recording.limits import MAX_MARKERS
from calibration.recording.markers import kind_of_text
from models.arrays import Floats

# Codes rest between events. A channel that keeps moving from one value to another is a signal.
_MOST_MOVING = 0.2
_LEAST_MOVES = 50
_SAMPLES_TO_JUDGE = 2 * _LEAST_MOVES
_MOST_STEPS = 4 * (MAX_MARKERS + 1)  # a Brain Products trigger is four: code, -1, 0, -1
_LARGEST_CODE = 1e10

Step = tuple[int, float]  # a sample, and the level that the line has from it on


class TriggerLine:
    """Finds each change of level in a channel that is pushed piece by piece."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.label_of: Callable[[float], str] = "{:.10g}".format
        self.note: str | None = None
        self.n_samples = 0
        self._port = BioSemiPort() if name.strip().casefold() == "trig1" else None
        self._steps: list[Step] = []
        self._n_moves = 0
        self._last = 0.0

    def push(self, values: Floats, *, rounded: bool = False) -> None:
        """Take the channel's next values, of shape (n_samples,); `rounded` to whole codes."""
        values = np.where(np.isfinite(values), values, 0.0).astype(float)
        room = _MOST_STEPS - len(self._steps)
        if self._port is not None:
            for sample, level in self._port.push(values):
                self._steps += [(sample, level)] if level != self._last and room > 0 else []
                self._last = level
            if self._port.is_in_doubt:
                self.note = (
                    f"Some codes on {self.name} are too smeared to be read, and may be missing. "
                    "Send them further apart, or turn off resampling in BioSemi's connector."
                )
        elif len(values):
            before, after = np.concatenate([[self._last], values[:-1]]), values
            self._last = float(values[-1])
            self._n_moves += int(np.count_nonzero((before != after) & (before != 0) & (after != 0)))
            if rounded:
                before, after = np.round(before), np.round(after)
            changes = np.flatnonzero(before != after)[:room]
            places = (self.n_samples + changes).tolist()
            self._steps += zip(places, after[changes].tolist(), strict=True)
        self.n_samples += len(values)

    def _is_analogue(self) -> bool:
        if self._n_moves <= max(_LEAST_MOVES, _MOST_MOVING * self.n_samples):
            return False
        self.note = (
            f"{self.name} changes all the time, like an analogue input, so it gives no markers."
        )
        return True

    def _held(self) -> tuple[list[float], list[int]]:
        """Each level from the first sample on, and for how many samples it was held."""
        starts, levels = zip((0, 0.0), *self._steps, strict=True)
        return list(levels), np.diff([*starts, self.n_samples]).tolist()


class TriggerScanner(TriggerLine):
    """A file's channel, whose resting level is judged once all of it is known."""

    may_idle_high = True  # false for a column that names each row's level

    def markers(self, sfreq: float) -> list[Marker]:
        """A marker for each step to a code; none for an analogue input."""
        if self._is_analogue():
            return []
        resting, (levels, lengths) = Resting(), self._held()
        if self.may_idle_high and all(x % 1 == 0 and abs(x) < _LARGEST_CODE for x in levels):
            resting = Resting.found([int(level) for level in levels], lengths, sfreq)
        if (idle := resting.idle or resting.stuck) > 0 and not self.note:
            self.note = f"{self.name} rests at {idle} instead of 0, which is not read as a marker."
        codes = ((at, resting.code(level)) for at, level in self._steps)
        labels = ((at, self.label_of(code)) for at, code in codes if code)
        return [Marker(at / sfreq, 0.0, label, kind_of_text(label)) for at, label in labels]


class LiveLine(TriggerLine):
    """A live channel, whose resting level is judged by its first samples."""

    def __init__(self, name: str, sfreq: float) -> None:
        super().__init__(name)
        self._longest_pulse = LONGEST_PULSE_SECONDS * sfreq
        self._resting: Resting | None = None
        self._first_level = 0.0
        self._left_at: int | None = None  # when the line left that level, while it is away

    def take(self) -> list[tuple[int, str]]:
        """The sample and the label of each code that has become known since the last call."""
        if self._resting is None:
            if self.n_samples < _SAMPLES_TO_JUDGE:
                return []
            held: Counter[float] = Counter()
            for level, length in zip(*self._held(), strict=True):
                held[level] += length
            ((self._first_level, _),) = held.most_common(1)
            self._resting = Resting.guessed(self._first_level)
        steps, self._steps = self._steps, []
        if self._is_analogue():
            return []
        codes = [(at, self._code(self._resting, at, level)) for at, level in steps]
        return [(at, self.label_of(code)) for at, code in codes if code]

    def _code(self, resting: Resting, sample: int, level: float) -> float:
        if level == 0:
            self._first_level = 0.0
        elif level != self._first_level:
            self._left_at = sample if self._left_at is None else self._left_at
        elif self._left_at is not None:
            self._judge_return(resting, level, sample - self._left_at)
            self._left_at = None
        resting.see(level)
        return resting.code(level)

    def _judge_return(self, resting: Resting, level: float, n_away: int) -> None:
        """A pulse ends where the line rests. A return after a held code is a code itself."""
        if Resting.guessed(level).idle:
            return
        resting.idle = int(level) if n_away <= self._longest_pulse else 0
        if resting.idle:
            self.note = (
                f"{self.name} seems to rest at {level:g} instead of 0, so its first codes may "
                "differ from the later ones. Set the port to 0 before a run."
            )
