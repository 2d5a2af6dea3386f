"""Compares a stream's real sampling rate with the one it declares."""

from collections import deque
from enum import Enum, auto
from statistics import median

import numpy as np

from models.arrays import Floats

# In seconds of signal at the declared rate.
_SHORTEST_INTERVAL = 0.2
_LONGEST_INTERVAL = 1.25
_WINDOW = 4.0
# In seconds of the clock. Samples that come in a burst join the interval that follows.
_SHORTEST_SPAN = 0.08
_PAUSE = 0.005

_TOLERANCE = 0.2  # senders that pace themselves by sleeping run well over 10% slow
_WORTH_A_NOTE = 0.05


class Rate(Enum):
    USABLE = auto()
    WRONG = auto()  # the samples are only recorded


class _RateMeter:
    """Seconds of signal per second of some clock, over the last few seconds."""

    def __init__(self) -> None:
        self.signal = 0.0
        self.time: float | None = None
        self._intervals: deque[tuple[float, float]] = deque()

    def mark(self, signal: float, time: float) -> None:
        if self.time is not None and time > self.time:
            self._intervals.append((signal - self.signal, time - self.time))
            while len(self._intervals) > 4 and self._seconds - self._intervals[0][0] >= _WINDOW:
                self._intervals.popleft()
        self.signal, self.time = signal, time

    @property
    def _seconds(self) -> float:
        return sum(signal for signal, _ in self._intervals)

    def steady_ratio(self) -> float | None:
        """Measured over declared rate. None with too little signal, or amid stalls and bursts."""
        if len(self._intervals) < 3:
            return None
        ratios = [signal / span for signal, span in self._intervals]
        typical = median(ratios)
        if self._seconds < _WINDOW:
            # A blatant mix-up is called early, before the first window can give a level.
            blatant = not 0.6 < typical < 1.7
            agreed = all(abs(ratio / typical - 1) < 0.2 for ratio in ratios)
            return self._overall() if blatant and agreed else None
        agreeing = sum(abs(ratio / typical - 1) < 0.25 for ratio in ratios)
        # A stall at the window's edge, a jump in its middle and packets that beat against the
        # intervals each fool one of these. The mildest of them is believed.
        estimates = (self._overall(), typical, self._median_slope())
        if agreeing < 0.7 * len(ratios) or max(estimates) > 1.2 * min(estimates):
            return None
        return min(max(1.0, min(estimates)), max(estimates))

    def _median_slope(self) -> float:
        signal, time = np.cumsum([(0.0, 0.0), *self._intervals], axis=0).T
        first, second = np.triu_indices(len(signal), 1)
        return float(np.median((signal[second] - signal[first]) / (time[second] - time[first])))

    def _overall(self) -> float:
        return self._seconds / sum(span for _, span in self._intervals)


class RateCheck:
    """Judges by samples per second of timestamps, and by samples per second of arrival.

    Samples that only arrive fast are a backlog or a replay, unless they come steadily at double
    or half the rate: a device that was switched between 128 and 256 Hz and stamps by count.
    """

    def __init__(self, sfreq: float, replay: bool = False) -> None:
        self._sfreq, self._replay = sfreq, replay
        self._stamped, self._arrived = _RateMeter(), _RateMeter()
        self._stamped_ratio = self._arrived_ratio = 1.0
        self._count = 0
        self._last_stamp: float | None = None
        self._last_arrival: float | None = None
        self._first_arrival = 0.0
        self.state = Rate.USABLE
        self.delivered = sfreq  # the measured rate, while it is WRONG
        self.note: str | None = None  # set once, and kept

    @property
    def fault(self) -> str | None:
        if self.state is Rate.USABLE:
            return None
        return (
            f"The stream declares {self._sfreq:g} Hz but delivers about {self.delivered:.0f} "
            "Hz. Set the same sampling rate in the device and its software, and restart the stream."
        )

    def push(self, timestamps: Floats, now: float) -> None:
        if self._count == 0:
            self._first_arrival = now
        self._mark_stamps(timestamps)
        if not self._replay:
            self._mark_arrival(now)
        self._count += len(timestamps)
        self._last_stamp, self._last_arrival = float(timestamps[-1]), now
        self._judge()

    def _mark_stamps(self, timestamps: Floats) -> None:
        meter = self._stamped
        if (self._count + len(timestamps)) / self._sfreq - meter.signal < _SHORTEST_INTERVAL:
            return
        first = self._count
        if self._last_stamp is not None:
            timestamps, first = np.concatenate(([self._last_stamp], timestamps)), first - 1
        # Within a pushed chunk liblsl spaces the stamps by the declared rate. Only the last,
        # where that spacing breaks, was read off a clock.
        ends_push = np.abs(np.diff(timestamps) - 1 / self._sfreq) > 1e-6
        times = timestamps[:-1]
        signal = (first + np.arange(len(times))) / self._sfreq
        while True:
            since = signal - meter.signal
            usable = ends_push & (since >= _SHORTEST_INTERVAL)
            if meter.time is not None:
                usable &= np.abs(times - meter.time) >= _SHORTEST_SPAN
                usable |= (since >= _LONGEST_INTERVAL) & (times - meter.time >= _LONGEST_INTERVAL)
            else:
                usable |= since >= _LONGEST_INTERVAL
            if not usable.any():
                return
            index = usable.argmax()
            meter.mark(float(signal[index]), float(times[index]))
            self._stamped_ratio = meter.steady_ratio() or self._stamped_ratio

    def _mark_arrival(self, now: float) -> None:
        meter, last, signal = self._arrived, self._last_arrival, self._count / self._sfreq
        if last is None or signal - meter.signal < _SHORTEST_INTERVAL:
            return
        span = last - (self._first_arrival if meter.time is None else meter.time)
        # One push may reach us in pieces, so an interval ends best where a pause begins.
        after_pause = now - last > _PAUSE and (meter.time is None or span >= _SHORTEST_SPAN)
        if after_pause or span > _SHORTEST_INTERVAL:
            meter.mark(signal, last)
            self._arrived_ratio = meter.steady_ratio() or self._arrived_ratio

    def _judge(self) -> None:
        stamped, arrived = self._stamped_ratio, self._arrived_ratio
        if 1.8 < arrived < 2.2 or 0.45 < arrived < 0.55:
            wrong = arrived
        elif abs(stamped - 1) > _TOLERANCE:
            wrong = stamped
        else:
            self.state = Rate.USABLE
            ratio = max(stamped, arrived, key=lambda each: abs(each - 1))
            if self.note is None and abs(ratio - 1) > _WORTH_A_NOTE:
                self.note = (
                    f"The stream declares {self._sfreq:g} Hz, and its samples come at about "
                    f"{ratio * self._sfreq:.0f} a second. They are read as {self._sfreq:g} Hz."
                )
            return
        if self.state is Rate.USABLE:
            wrong = next((each for each in (0.25, 0.5, 2, 4) if abs(wrong / each - 1) < 0.2), wrong)
            self.state, self.delivered = Rate.WRONG, float(max(1, round(wrong * self._sfreq)))
