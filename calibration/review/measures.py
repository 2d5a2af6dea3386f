"""The measures around a moment, beside those that were usual in the run."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.review.eeg import ClockedEeg
from calibration.review.logs import StoredMeasures, time_of
from models.measures.measurement import MEASURES

Values = dict[str, float | None]

_UNUSUAL_FACTOR = 2.0
# A rate is a count over 30 s, so in someone who seldom blinks it doubles by chance.
_UNUSUAL_BLINKS = 10.0
_MOST_VALUES = 4000  # enough for a median
_BLINK_SECONDS = 30.0
_N_SAMPLED_MOMENTS = 8


@dataclass(frozen=True)
class Comparison:
    """Medians around a moment and over the run. `blinks` and `muscle` are high, low or usual."""

    now: Values
    usual: Values
    blinks: str | None
    muscle: str | None
    computed: bool


class RunMeasures:
    """The stored measures or, for a recording that has none, those of its EEG."""

    def __init__(self, stored: Sequence[StoredMeasures], eeg: ClockedEeg) -> None:
        self._stored, self._eeg = stored, eeg

    def compare(self, start: float, end: float) -> Comparison:
        """The windows that ended between two Unix times, against the whole run."""
        now, usual = _medians(self._between(start, end)), self._usual
        blinks = _judged(now["blink_rate"], usual["blink_rate"], _UNUSUAL_BLINKS)
        muscle = _judged(now["muscle"], usual["muscle"], 0.0)
        return Comparison(now, usual, blinks, muscle, computed=not self._stored)

    @cached_property
    def _usual(self) -> Values:
        if self._stored or not self._eeg.segments:
            return _medians(self._stored[:: len(self._stored) // _MOST_VALUES + 1])
        first, last = self._eeg.segments[0].times[0], self._eeg.segments[-1].times[-1]
        ends = np.linspace(first, last, _N_SAMPLED_MOMENTS + 1)[1:]
        return _medians([row for end in ends for row in self._between(end - 10, end)])

    def _between(self, start: float, end: float) -> Sequence[StoredMeasures]:
        rows = self._stored or self._computed(start - _BLINK_SECONDS, end)
        return rows[bisect_left(rows, start, key=time_of) : bisect_right(rows, end, key=time_of)]

    def _computed(self, start: float, end: float) -> list[StoredMeasures]:
        from models.measures import Measures  # it loads SciPy's filters, which takes a second

        rows = []
        for excerpt in self._eeg.excerpts(start, end):
            segment = excerpt.segment
            for measured in Measures(segment.part.ch_names, segment.part.sfreq).push(
                excerpt.read()
            ):
                values = {name: measured.values[name] for name in MEASURES}
                rows.append(
                    StoredMeasures(segment.time_at(excerpt.first + measured.sample), **values)
                )
        return rows


def _medians(rows: Sequence[StoredMeasures]) -> Values:
    known = {
        name: [value for row in rows if (value := getattr(row, name)) is not None]
        for name in MEASURES
    }
    return {name: float(np.median(values)) if values else None for name, values in known.items()}


def _judged(now: float | None, usual: float | None, least_difference: float) -> str | None:
    if now is None or usual is None:
        return None
    low, high = sorted((now, usual))
    if high - low > least_difference and high >= _UNUSUAL_FACTOR * low:
        return "high" if now > usual else "low"
    return "usual"
