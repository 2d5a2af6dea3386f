import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.recording.lost_samples import SampleCounter
from monitor.acquisition.gaps import GapDetector
from monitor.acquisition.stream_events import Gap
from monitor.sources.base import Chunk
from tests.monitor.acquisition.senders import stamped_at_push, stamped_by_count, stamped_one_by_one

STALLS = ((3.0, 0.15), (5.0, 0.4), (8.0, 1.1), (9.2, 0.3))


def gaps_in(pushes, sfreq=128, counter=None):
    """Where gaps are found. Also holds that every sample comes out, once and in order."""
    detector, events, count = GapDetector(sfreq), [], 0
    for times, now in pushes:
        numbers = count + np.arange(len(times))
        count += len(times)
        chunk = Chunk(numbers[None], times, None if counter is None else counter[numbers])
        events += detector.push(chunk, now)
    places, seen = [], []
    for event in events + detector.flush():
        if isinstance(event, Gap):
            places.append(len(seen))
        else:
            seen += event.data[0].tolist()
    assert seen == list(range(count))
    return places


def with_jump(pushes, at_push, seconds):
    return [(times + seconds * (i >= at_push), now) for i, (times, now) in enumerate(pushes)]


@pytest.mark.parametrize("sender", [stamped_at_push, stamped_one_by_one])
@pytest.mark.parametrize(("sfreq", "chunk"), [(128, 1), (128, 32), (256, 128), (16000, 320)])
def test_a_sender_that_is_scheduled_late_and_catches_up_has_no_gaps(sender, sfreq, chunk):
    assert gaps_in(sender(12, sfreq, chunk, stalls=STALLS), sfreq) == []


@pytest.mark.parametrize("jitter", [0.0005, 0.004, 0.03])
def test_jitter_is_no_gap_even_where_it_runs_backwards(jitter):
    rng = np.random.default_rng(0)
    pushes = [(times + rng.uniform(-jitter, jitter, 8), now) for times, now in stamped_by_count(20)]
    assert gaps_in(pushes) == []
    assert gaps_in(with_jump(pushes, 100, 0.5)) == [800]
    assert gaps_in(with_jump(pushes, 100, -0.5)) == [800]


def test_one_wild_timestamp_is_no_gap():
    pushes = list(stamped_at_push(6))
    pushes[40][0][3] += 0.6
    pushes[60][0][3] -= 0.6
    assert gaps_in(pushes) == []


@pytest.mark.parametrize("sender", [stamped_by_count, stamped_at_push])
@pytest.mark.parametrize("seconds", [0.3, 1.7, 3600, -0.3, -1.7, -3600])
def test_a_jump_that_stays_is_one_gap(sender, seconds):
    assert gaps_in(with_jump(sender(10), 70, seconds)) == [560]


@pytest.mark.parametrize("sfreq", [128, 2000])
def test_exact_timestamps_show_a_single_dropped_sample(sfreq):
    assert gaps_in(with_jump(stamped_by_count(2, sfreq), 5, 1 / sfreq), sfreq) == [40]


def test_a_counter_clears_a_sender_that_never_catches_up():
    pushes = with_jump(stamped_at_push(10), 70, 0.3)
    assert gaps_in(pushes, counter=np.arange(1280.0) % 128) == []


def test_a_counter_shows_a_drop_that_the_timestamps_hide():
    counter = np.delete(np.arange(1282.0), [700, 701]) % 128
    assert gaps_in(stamped_at_push(10), counter=counter) == [700]


def test_a_drop_of_one_whole_turn_of_the_counter_shows_in_the_timestamps():
    pushes = with_jump(stamped_at_push(10), 70, 1.0)
    assert gaps_in(pushes, counter=np.arange(1280.0) % 128) == [560]


def test_samples_are_not_held_while_nothing_is_in_doubt():
    detector = GapDetector(128)
    for times, now in stamped_at_push(5):
        events = detector.push(Chunk(times[None], times), now)
        assert sum(len(event.timestamps) for event in events) == len(times)


@pytest.mark.parametrize(
    "counter",
    [
        np.zeros(2000),
        np.full(2000, np.nan),
        np.arange(2000) % 128,
        np.arange(77, 2077) % 129,
        np.arange(2000) % 255 + 1,
        np.arange(2000) // 2 % 100,
        np.arange(0, 4000, 2) % 256,
        np.random.default_rng(0).integers(0, 128, 2000),
        (2**24 - 500 + np.arange(2000)).astype(np.float32),
        np.minimum(np.arange(2000), 300),
    ],
)
def test_counters_that_wrap_elsewhere_or_do_not_count_report_no_drop(counter):
    check = SampleCounter()
    assert not any(check.push(piece) for piece in np.array_split(counter.astype(float), 150))


@pytest.mark.parametrize("dropped", [[380, 381, 382, 383], [383, 384], [384], [400]])
def test_a_drop_is_counted_also_at_the_wrap(dropped):
    counter = np.delete(np.arange(600.0), dropped) % 128
    assert SampleCounter().push(counter) == {dropped[0]: len(dropped)}


@given(st.lists(st.integers(1, 999), max_size=12), st.sets(st.integers(1, 19), max_size=4))
def test_gaps_do_not_depend_on_the_chunking(cuts, drops):
    numbers = np.arange(1000) + 3 * np.searchsorted(50 * np.sort(list(drops)), range(1000), "right")
    pieces = [piece for piece in np.split(numbers / 128, sorted(cuts)) if len(piece)]
    expected = sorted(50 * drop for drop in drops)
    assert gaps_in([(piece, 0.0) for piece in pieces], counter=numbers % 128.0) == expected


@given(st.lists(st.lists(st.floats(-5, 5), min_size=1, max_size=9), max_size=20))
def test_no_timestamps_however_wild_lose_or_reorder_a_sample(pushes):
    places = gaps_in([(np.array(times), 0.1 * i) for i, times in enumerate(pushes)])
    assert len(places) == len(set(places))


@pytest.mark.parametrize("chunk", [4, 32, 128])
def test_a_push_that_is_late_by_about_one_sample_is_no_loss(chunk):
    pushes = list(stamped_by_count(6, chunk=chunk))
    pushes[3] = (pushes[3][0] + 0.008, pushes[3][1] + 0.008)
    assert gaps_in(pushes) == []
