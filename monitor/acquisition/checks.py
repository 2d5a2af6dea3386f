"""The checks that each connection's samples pass, in their order. No clock is read here."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from models.arrays import Floats
from monitor.acquisition.gaps import Filler, GapDetector
from monitor.acquisition.lateness import GROWING_LAG, LATE_SECONDS, Timekeeper
from monitor.acquisition.rate_check import Rate, RateCheck
from monitor.acquisition.stamp_units import StampUnits
from monitor.acquisition.stream_events import Gap, Lost, Notice, StreamEvent, WrongRate
from monitor.acquisition.timing import TimingMeter
from monitor.sources.base import Chunk, StreamInfo, join_chunks, restamped


class StreamChecks:
    """Turns one connection's chunks into checked chunks on our clock, and events between them.

    `real_times` gives the times at which samples were due, for a source that runs fast.
    """

    def __init__(
        self,
        info: StreamInfo,
        real_times: Callable[[Floats], Floats] | None = None,
        meter: TimingMeter | None = None,
    ) -> None:
        self._info, self._real_times = info, real_times
        self._meter = meter or TimingMeter(info)
        self._units = StampUnits(info.sfreq)
        self._rate = RateCheck(info.sfreq, not info.live)
        self._rate_noted = False
        self._gaps, self._filler = GapDetector(info.sfreq), Filler(info.sfreq)
        self._time = Timekeeper(info.sfreq, info.live)
        self._last_arrival: float | None = None

    def push(self, chunk: Chunk | None, now: float) -> list[StreamEvent]:
        """`now` is on the LSL clock. Call it with None while nothing arrives."""
        return self._check(self._units.push(chunk, now), now)

    def flush(self, now: float) -> list[StreamEvent]:
        """The stream has stopped: give up all that is held. What follows starts afresh."""
        events = self._check(self._units.flush(), now) + self._start_afresh(now)
        self._meter.gap()
        return events

    def _check(self, chunk: Chunk | None, now: float) -> list[StreamEvent]:
        if chunk is None:
            return self._finish(self._gaps.push(None, now), now)
        events: list[StreamEvent] = [Notice(note) for note in chunk.notes]
        self._check_rate(chunk, now)
        if self._rate.fault is not None:
            sfreq = self._rate.delivered
            arrived = now - np.arange(len(chunk.timestamps))[::-1] / sfreq
            plain = Chunk(chunk.data, chunk.timestamps, filled=chunk.filled, markers=chunk.markers)
            kept = WrongRate(restamped(plain, arrived), sfreq)
            events += self._start_afresh(now)
            self._meter.count(chunk, now)
            return [*events, Lost(self._rate.fault), kept]
        if self._rate.note is not None and not self._rate_noted:
            self._rate_noted = True
            events.append(Notice(self._rate.note))
        chunk = replace(chunk, notes=()) if chunk.notes else chunk
        if not (pieces := self._gaps.push(chunk, now)):
            self._time.hold(now)
        return events + self._finish(pieces, now)

    def _check_rate(self, chunk: Chunk, now: float) -> None:
        """Restart the rate check while a link catches up, since that pace is not the rate."""
        last, self._last_arrival = self._last_arrival, now
        after_silence = last is not None and now - last > LATE_SECONDS
        if self._rate.state is Rate.USABLE and (after_silence or self._time.catching_up):
            self._rate = RateCheck(self._info.sfreq, not self._info.live)
        else:
            self._rate.push(chunk.timestamps, now)

    def _start_afresh(self, now: float) -> list[StreamEvent]:
        events = self._finish(self._gaps.flush(), now)
        self._gaps, self._filler = GapDetector(self._info.sfreq), Filler(self._info.sfreq)
        self._time.gap()
        return events

    def _finish(self, pieces: list[Chunk | Gap], now: float) -> list[StreamEvent]:
        events: list[StreamEvent] = []
        for piece in _joined(self._filler.push(pieces)):
            if isinstance(piece, Gap):
                self._time.gap()
                self._meter.gap(piece)
                events.append(piece)
            elif self._real_times:  # no reading may be dated in the future
                due = self._real_times(piece.timestamps)
                self._meter.count(piece, now, lag=now - float(due[-1]))
                events.append(restamped(piece, due))
            else:
                for chunk in self._time.push(piece, now):
                    events += [Notice(note, note == GROWING_LAG) for note in chunk.notes]
                    events.append(chunk)
                self._meter.count(piece, now, lag=now - float(chunk.timestamps[-1]))
        return events


def _joined(pieces: list[Chunk | Gap]) -> Iterator[Chunk | Gap]:
    """One chunk from gap to gap, so that its last sample is the newest that has arrived."""
    for _, group in groupby(pieces, key=type):
        alike = list(group)
        chunks = [piece for piece in alike if isinstance(piece, Chunk)]
        yield from [join_chunks(chunks)] if chunks else alike
