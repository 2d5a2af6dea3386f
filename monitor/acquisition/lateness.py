"""Tells EEG that is late from EEG whose sender has a wrong clock, and dates both by our clock.

A sample's lag is its arrival less its timestamp. The least lag seen is put down to the sender's
clock, and whatever is beyond that is lateness.
"""

import math
from collections import deque
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from models.arrays import Bools, Floats
from monitor.acquisition.gaps import CLOCK_RESET
from monitor.sources.base import Chunk, split_chunk

# All in seconds.
LATE_SECONDS = 1.5  # a sender may push once a second
_IN_TIME_AGAIN = 1.0  # lower, so that a lag near the limit does not flicker
_CLOCK_TOLERANCE = 1.0  # stamps that are nearer to our clock are left as they are
_WORTH_A_NOTE = 3.0
_DRIFT_CONFIRMED_AFTER = 10.0
_SLACK = 0.3  # of a busy machine's scheduling
_TREND_PERIOD = 2.0

_LARGEST_DRIFT = 0.01  # by which a device's true rate may fall short of the one it declares

_MOVED = "The stream's timestamps are not on the LSL clock, so they are moved onto it."
GROWING_LAG = (
    "The EEG arrives ever later, so it is recorded but gives no level. Its link or this computer "
    "cannot keep up, or the device samples more slowly than it declares. Bring the receiver "
    "nearer or lower the sampling rate, and restart the stream."
)
_STEADY = (
    "The stream's timestamps have fallen {:.1f} s behind and stay there, while its samples come "
    "at their usual pace. That is taken for an error of its clock."
)


class _Backlog:
    """Finds late samples by their count, for senders that stamp them only as they pass them on.

    After a silence, samples that come faster than they can have been measured were held up.
    """

    def __init__(self) -> None:
        self.owed = 0.0  # seconds of signal that a silence withheld
        self._waits: deque[float] = deque([0.0], maxlen=20)
        self._last_arrival: float | None = None
        self._surplus = self._best = self._best_at = 0.0

    def hold(self, now: float) -> None:
        if not self.owed:
            self._last_arrival = now

    def push(self, seconds: Floats, now: float) -> Bools:
        """Which samples are late. `seconds`, (n_samples,), is the chunk's signal up to each."""
        wait = 0.0 if self._last_arrival is None else now - self._last_arrival
        self._last_arrival = now
        if wait > LATE_SECONDS:
            self.owed = max(0.0, self.owed - self._surplus) + wait
            self._surplus, self._best, self._best_at = 0.0, 0.0, now
        elif self.owed:
            self._surplus -= wait
        elif wait:
            self._waits.append(wait)
        if not self.owed:
            return np.zeros(len(seconds), bool)
        ages = self.owed - self._surplus - seconds
        self._surplus += float(seconds[-1])
        if self._surplus > self._best + _SLACK / 2:
            self._best, self._best_at = self._surplus, now
        is_burst = self._best > max(self._waits) + _SLACK
        if ages[-1] <= _SLACK or now - self._best_at > LATE_SECONDS:
            self.owed = self._surplus = 0.0  # it has caught up, or the rest was lost
        return (ages > _SLACK) & is_burst


class Lag(Enum):
    IN_TIME = auto()
    LATE = auto()  # until it catches up, or proves steady and so an error of the sender's clock
    GROWING = auto()  # a fault, until it catches up


class Timekeeper:
    """Puts one connection's timestamps on our clock, and flags late samples if it is `live`."""

    def __init__(self, sfreq: float, live: bool) -> None:
        self._period, self._live = 1 / sfreq, live
        self._backlog = _Backlog()
        self.state = Lag.IN_TIME
        self._late_since = 0.0
        self._trend: dict[int, float] = {}  # the least lag in each _TREND_PERIOD since then
        self._least_lag = math.inf
        self._shift = 0.0  # added to the timestamps
        self._last_stamp: float | None = None
        self._last_arrival = self._agreed_at = 0.0
        self._after_gap = True
        self._notes: list[str] = []

    @property
    def catching_up(self) -> bool:
        """Whether a backlog may be coming, whose pace says nothing about the sampling rate."""
        return self._backlog.owed > 0

    def hold(self, now: float) -> None:
        """Samples arrived but are held by the gap check. That is no silence."""
        self._backlog.hold(now)

    def gap(self) -> None:
        """The next timestamp may have jumped."""
        self._after_gap = True

    def push(self, chunk: Chunk, now: float) -> list[Chunk]:
        """The chunk on our clock, split where it begins or ends being late."""
        lags = now - chunk.timestamps
        if self._after_gap:
            self._agreed_at = now
            self._take_jump(chunk.timestamps, lags)
        late = self._judge(lags, now) if self._live else np.zeros(len(lags), bool)
        self._last_stamp, self._last_arrival = float(chunk.timestamps[-1]), now
        self._after_gap = False
        if self._shift or self._notes:
            chunk = replace(
                chunk,
                timestamps=chunk.timestamps + self._shift,
                markers=tuple(
                    (at + self._shift, text, span, *rest) for at, text, span, *rest in chunk.markers
                ),
                notes=tuple(self._notes),
            )
            self._notes = []
        if not late.any():
            return [chunk]
        old, fresh = split_chunk(chunk, int(np.flatnonzero(late)[-1]) + 1)
        return [replace(old, late=True), *([fresh] if len(fresh.timestamps) else [])]

    def _take_jump(self, stamps: Floats, lags: Floats) -> None:
        last, lag = self._last_stamp, float(lags[-1])
        step = math.inf if last is None else float(stamps[0]) - last - self._period
        if abs(step) > CLOCK_RESET:
            self._least_lag = lag
            reaches_now = lags.min() <= _CLOCK_TOLERANCE and lags.max() >= -_CLOCK_TOLERANCE
            self._anchor(0.0 if reaches_now else lag)
        elif self._live and step < -_SLACK:  # it adds to the lag, yet makes nothing older
            self._least_lag = min(self._least_lag - step, lag)
            self._anchor(self._least_lag)
        elif self._live and step > _SLACK and lag < self._least_lag - _CLOCK_TOLERANCE:
            self._anchor(lag)  # after a real loss the lag would be as before

    def _judge(self, lags: Floats, now: float) -> Bools:
        if self.state is Lag.IN_TIME and self._last_stamp is not None:
            self._least_lag += _LARGEST_DRIFT * min(now - self._last_arrival, LATE_SECONDS)
        delays = lags - self._least_lag
        # The first chunk has nothing to be held against.
        is_over_limit = self._last_stamp is not None and delays.max() > LATE_SECONDS
        late = (delays > _IN_TIME_AGAIN) & (is_over_limit or self.state is not Lag.IN_TIME)
        self._least_lag = min(self._least_lag, float(lags[-1]))
        if late[-1]:
            self._follow_trend(float(lags[-1]), now)
        else:
            self.state = Lag.IN_TIME
            self._follow_drift(now)
        return late | self._backlog.push(self._period * np.arange(1, len(lags) + 1), now)

    def _follow_trend(self, lag: float, now: float) -> None:
        if self.state is Lag.IN_TIME:
            self.state, self._late_since, self._trend = Lag.LATE, now, {}
        if self.state is Lag.GROWING:
            return
        period = int((now - self._late_since) / _TREND_PERIOD)
        self._trend[period] = min(lag, self._trend.get(period, lag))
        slopes = np.diff(list(self._trend.values())[-4:-1]) / _TREND_PERIOD
        if len(slopes) == 2 and slopes.min() > _LARGEST_DRIFT:
            self.state = Lag.GROWING
            self._notes.append(GROWING_LAG)
        # A link either catches up or falls further behind. This sender counted on after a loss.
        elif len(slopes) == 2 and np.abs(slopes).max() <= _LARGEST_DRIFT:
            self._notes.append(_STEADY.format(lag - self._least_lag))
            self.state, self._least_lag, self._shift = Lag.IN_TIME, lag, lag

    def _follow_drift(self, now: float) -> None:
        error = self._least_lag - self._shift
        if self._shift and error < -_SLACK and self._least_lag > -_CLOCK_TOLERANCE:
            self._anchor(self._least_lag)  # what looked like a wrong clock was a backlog
        # Stamps that race further ahead belong to a recording that is sent fast.
        elif not _CLOCK_TOLERANCE < abs(error) < 2 * _CLOCK_TOLERANCE:
            self._agreed_at = now
        elif now - self._agreed_at > _DRIFT_CONFIRMED_AFTER:
            self._anchor(self._least_lag)

    def _anchor(self, lag: float) -> None:
        """Take `lag` for the offset of the sender's clock."""
        if abs(lag) <= _CLOCK_TOLERANCE:
            self._shift = 0.0
        elif abs(lag - self._shift) > _SLACK:
            if abs(lag) > _WORTH_A_NOTE >= abs(self._shift):
                self._notes.append(_MOVED)
            self._shift = lag
