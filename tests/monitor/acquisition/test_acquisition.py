"""The acquisition thread, on a source that does as the test says."""

import queue
import threading
import time

import numpy as np
import pytest

from models.errors import WorkloadError
from monitor import lsl
from monitor.acquisition import (
    Acquisition,
    Chunk,
    Connected,
    Ended,
    Gap,
    Lost,
    Notice,
    stream_events,
)
from monitor.acquisition.stream_events import EventQueue
from monitor.sources.base import SourceEnded, SourceUnavailable, StreamInfo
from tests.support.acquiring import listening

INFO = StreamInfo("scripted", ("Fz", "Cz"), 128.0, replay=True)


class ScriptedSource:
    def __init__(self, *openings):
        self.openings = list(openings)
        self.script = queue.Queue()
        self.is_open = False
        self.count = 0
        self.start = lsl.clock()

    def send(self, n_samples, n_channels=2, **fields):
        numbers = self.count + np.arange(n_samples, dtype=float)
        self.count += n_samples
        fields.setdefault("timestamps", self.start + numbers / 128)
        self.script.put(Chunk(np.tile(numbers, (n_channels, 1)), **fields))

    def finish(self):
        self.script.put(SourceEnded())
        deadline = time.monotonic() + 30
        while self.is_open:
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def open(self):
        self.is_open = True
        return self._act(self.openings.pop(0) if self.openings else INFO)

    def read(self, timeout):
        try:
            return self._act(self.script.get(timeout=timeout))
        except queue.Empty:
            return None

    def close(self):
        self.is_open = False

    def _act(self, step):
        if isinstance(step, Exception):
            raise step
        return step


def test_a_source_missing_at_the_start_is_the_callers_error():
    source = ScriptedSource(SourceUnavailable("not there"))
    with pytest.raises(WorkloadError, match="not there"):
        Acquisition(source).start()
    assert not source.is_open


def test_events_keep_their_place_among_the_samples():
    source = ScriptedSource()
    source.send(10)
    source.send(10, gaps={4: "a gap"}, notes=("a note",))
    source.script.put(SourceEnded())
    with listening(source) as listener:
        listener.until(Ended)
    assert listener.samples[0].tolist() == list(range(20))
    assert [listener.places_of(kind) for kind in (Notice, Gap, Ended)] == [[10], [14], [20]]


def test_an_overrun_is_counted_and_reported_before_the_newest_samples():
    source = ScriptedSource()
    acquisition = Acquisition(source, buffer_seconds=1)
    for _ in range(10):
        source.send(100)
    acquisition.start()
    source.finish()
    gap, chunk, end = (acquisition.get(0) for _ in range(3))
    assert (gap.n_samples, acquisition.overruns, acquisition.dropped_samples) == (872, 1, 872)
    assert "Overrun" in gap.reason
    assert chunk.data[0].tolist() == list(range(872, 1000))
    assert end == Ended()


def test_it_keeps_trying_through_errors_of_any_kind_and_tells_each_reason_once():
    wider = StreamInfo("scripted", ("Fz", "Cz", "Pz"), 128.0, replay=True)
    gone = SourceUnavailable("gone")
    source = ScriptedSource(INFO, gone, gone, OSError("driver"), wider)
    source.send(10)
    source.script.put(gone)
    source.send(10, n_channels=3)
    with listening(source) as listener:
        assert listener.until(Connected).info == wider
        assert listener.until(Chunk).data.shape == (3, 10)
    reasons = [lost.reason for lost in listener.of(Lost)]
    assert reasons[:2] == ["gone", "The source failed: OSError('driver')"]
    assert listener.acquisition.reconnects == 1
    assert not source.is_open
    assert "acquisition" not in [thread.name for thread in threading.enumerate()]


def test_timestamps_that_are_no_numbers_or_from_a_reset_clock_stay_near_our_clock():
    source = ScriptedSource()
    source.send(10, timestamps=np.full(10, np.nan))
    source.send(10, timestamps=lsl.clock() + np.arange(10) / 128 + 1e9 * (np.arange(10) >= 6))
    source.script.put(SourceEnded())
    with listening(source) as listener:
        listener.until(Ended)
    assert np.abs(listener.timestamps - lsl.clock()).max() < 60
    assert listener.places_of(Gap)[-1] == 16


def samples(count, n_channels=2):
    return Chunk(np.zeros((n_channels, count)), np.zeros(count))


def test_get_waits_for_enough_samples_and_at_the_timeout_gives_what_there_is():
    events = EventQueue(INFO)
    assert events.get(0.01) is None
    events.write(samples(5))
    assert len(events.get(0.01, min_samples=64).timestamps) == 5
    got = []
    consumer = threading.Thread(target=lambda: got.append(events.get(200, min_samples=64)))
    consumer.start()
    events.write(samples(63))
    consumer.join(0.2)
    assert got == []
    events.write(samples(1))
    consumer.join(30)
    assert len(got[0].timestamps) == 64


def test_flags_and_markers_come_out_with_their_own_samples():
    events, times = EventQueue(INFO), np.arange(8.0)
    flags, markers = np.isin(times, [1, 6]), ((2.0, "early", 0.0), (5.0, "later", 9.0))
    events.write(
        Chunk(np.zeros((2, 4)), times[:4], filled=flags[:4], late=True, markers=markers[:1])
    )
    events.write(Chunk(np.zeros((2, 4)), times[4:], filled=flags[4:], markers=markers[1:]))
    old, fresh = events.get(0), events.get(0)
    assert (old.late, old.markers, old.timestamps[old.filled].tolist()) == (True, markers[:1], [1])
    assert (fresh.late, fresh.markers) == (False, markers[1:])
    assert fresh.timestamps[fresh.filled].tolist() == [6]


@pytest.mark.parametrize("replay", [False, True])
def test_live_samples_that_have_waited_for_their_consumer_are_late(monkeypatch, replay):
    events = EventQueue(StreamInfo("scripted", ("Fz", "Cz"), 128.0, replay=replay))
    monkeypatch.setattr(stream_events, "STALE_SECONDS", 0.01)
    events.write(samples(5))
    time.sleep(0.02)
    assert events.get(0).late is not replay


def test_unread_samples_of_a_stream_that_came_back_different_are_never_misread():
    events = EventQueue(INFO)
    wider = StreamInfo("scripted", ("Fz", "Cz", "Pz"), 256.0)
    events.write(samples(7))
    events.put(Lost("gone"))
    events.put(Connected(wider))
    events.write(samples(9, 3))
    gap, lost, connected, chunk = (events.get(0) for _ in range(4))
    assert (gap.n_samples, lost, connected) == (7, Lost("gone"), Connected(wider))
    assert chunk.data.shape == (3, 9)


def test_a_stuck_consumer_costs_bounded_memory_and_still_learns_how_the_stream_stands():
    events = EventQueue(INFO)
    events.put(Connected(INFO))
    for _ in range(25_000):
        events.write(samples(1))
        events.put(Gap("dropped"))
    left = list(iter(lambda: events.get(0), None))
    assert len(left) < 20_000
    assert left[1] == Connected(INFO)
    assert left[0].n_samples + sum(isinstance(event, Chunk) for event in left) == 25_000


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: StreamInfo("mine", "Fz", 128), "a name for each channel"),
        (lambda: StreamInfo("mine", ("Fz",), "128"), "positive number"),
        (lambda: StreamInfo("mine", ("Fz",), float("nan")), "positive number"),
        (lambda: Chunk(np.zeros((8, 2)), np.zeros(8)), r"shape \(8, 2\)"),
        (lambda: Chunk(np.zeros((2, 8)), np.zeros(8), np.zeros(7)), "counter"),
    ],
)
def test_the_mistakes_of_a_users_own_source_are_named(make, words):
    with pytest.raises(WorkloadError, match=words):
        make()


def test_a_source_that_sends_other_channels_than_it_named_is_not_read():
    source = ScriptedSource()
    source.send(10, n_channels=1)
    with listening(source) as listener:
        listener.until(Lost, "sent 1 channels, not 2")
    assert not listener.of(Chunk)
