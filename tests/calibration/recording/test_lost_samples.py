"""A live stream and its file must agree on the rate and on every loss."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.readers import open_recording
from calibration.recording import ReadOptions
from calibration.recording.lost_samples import most_filled
from monitor.acquisition import Chunk, Gap, Lost
from monitor.acquisition.checks import StreamChecks
from monitor.sources.base import StreamInfo, filled_flags, join_chunks
from tests.support.recordings import noise, write_table

START = 1.7e9


def from_file(folder, times, counter=None, **options):
    names, columns = "time,Fz,Cz,Pz", [times, *noise(3, len(times))]
    if counter is not None:
        names, columns = f"Counter,{names}", [counter, *columns]
    return open_recording(write_table(folder / "a.csv", [names], columns), ReadOptions(**options))


def from_stream(sfreq, times, counter, size):
    """The places of the gaps, and the samples that were filled in."""
    checks, events = StreamChecks(StreamInfo("headset", ("Cz",), sfreq)), []
    for piece in np.array_split(np.arange(len(times)), len(times) // size):
        chunk = Chunk(piece[None], times[piece], None if counter is None else counter[piece])
        events += checks.push(chunk, times[piece[-1]])
    events += checks.flush(times[-1])
    assert not [event for event in events if isinstance(event, Lost)], "the rate was refused"
    sizes = np.cumsum([len(e.timestamps) if isinstance(e, Chunk) else 0 for e in events])
    gaps = tuple(int(at) for at, e in zip(sizes, events, strict=True) if isinstance(e, Gap))
    whole = join_chunks([event for event in events if isinstance(event, Chunk)])
    return gaps, np.flatnonzero(filled_flags(whole)).tolist()


def filled_in(recording):
    return [sample for span in recording.filled for sample in range(*span)]


COUNTERS = {
    None: (1, lambda n: None),
    "Emotiv": (1, lambda n: n % 128.0),
    "Daisy": (1, lambda n: 2 * n % 256.0),
    "Ganglion": (2, lambda n: 101 + n // 2 % 100.0),
    "Muse": (12, lambda n: (n // 12 + 65520) % 65536.0),
}


@given(
    sfreq=st.sampled_from([128, 200, 250, 256, 500]),
    device=st.sampled_from(list(COUNTERS)),
    stamps=st.sampled_from(["exact", "milliseconds", "jittered"]),
    losses=st.dictionaries(st.integers(1, 7), st.sampled_from([0.01, 0.04, 0.08, 0.3, 3.0])),
    size=st.integers(4, 50),
)
def test_a_stream_and_its_file_give_the_same_rate_and_gaps(
    tmp_path_factory, sfreq, device, stamps, losses, size
):
    packet, count = COUNTERS[device]
    numbers, gaps, filled, n_filled = np.arange(24 * sfreq), [], [], 0
    for place, seconds in sorted(losses.items()):
        at = 3 * place * sfreq // packet * packet
        n_lost = max(1, round(seconds * sfreq / packet)) * packet
        if stamps == "jittered" and device is None and seconds < 0.1:
            continue  # nothing shows such a loss
        numbers[at:] += n_lost
        if n_lost <= most_filled(sfreq):
            filled += range(at + n_filled, at + n_filled + n_lost)
            n_filled += n_lost
        else:
            gaps.append(at + n_filled)
    times = START + numbers / sfreq
    if stamps == "milliseconds":
        times = times.round(3)
    elif stamps == "jittered":
        times += np.random.default_rng(0).uniform(0, 0.01, len(times))

    recording = from_file(tmp_path_factory.mktemp("losses"), times, count(numbers))
    assert (recording.sfreq, recording.gaps, filled_in(recording)) == (sfreq, tuple(gaps), filled)
    assert from_stream(sfreq, times, count(numbers), size) == (tuple(gaps), filled)


@pytest.mark.parametrize("has_counter", [False, True])
@pytest.mark.parametrize("n_lost", [4, 8, 12])
def test_many_small_losses_do_not_pass_for_a_lower_rate(tmp_path, has_counter, n_lost):
    places = 300 * np.arange(1, 25)
    numbers = np.arange(7500) + n_lost * np.searchsorted(places, np.arange(7500), "right")
    times = (START + numbers / 128).round(3)
    recording = from_file(tmp_path, times, numbers % 128 if has_counter else None)
    assert recording.sfreq == 128
    assert len(recording.filled if n_lost == 4 else recording.gaps) == 24


@pytest.mark.parametrize(("sfreq", "stall", "speed"), [(128, 11, 80), (250, 3, 2), (500, 6, 1000)])
def test_arrival_times_that_stall_and_catch_up_lose_nothing(tmp_path, sfreq, stall, speed):
    due = np.arange(50 * sfreq) / sfreq
    times = np.where(due < 20, due, np.maximum(due, 20 + stall + (due - 20) / speed))
    times += np.random.default_rng(0).uniform(0, 0.004, len(due))
    recording = from_file(tmp_path, START + times)
    assert (recording.sfreq, recording.gaps, recording.n_samples) == (sfreq, (), 50 * sfreq)


@pytest.mark.parametrize("jitter", [0.0005, 0.002])
def test_a_file_shows_such_losses_through_a_little_jitter_too(tmp_path, jitter):
    places = 300 * np.arange(1, 25)
    numbers = np.arange(7500) + 9 * np.searchsorted(places, np.arange(7500), "right")
    times = START + numbers / 128 + np.random.default_rng(0).normal(0, jitter, 7500)
    recording = from_file(tmp_path, times)
    assert (recording.sfreq, recording.gaps) == (128, tuple(places))


@pytest.mark.parametrize("spacing", [1e-5, 1e-3])
@pytest.mark.parametrize("size", [4, 16])
def test_the_pauses_between_packets_are_no_losses(tmp_path, spacing, size):
    numbers = np.arange(5000)
    recording = from_file(tmp_path, START + numbers // size * size / 125 + numbers % size * spacing)
    assert (recording.sfreq, recording.gaps, recording.filled) == (125, (), ())


def test_short_stalls_that_are_made_up_are_no_losses(tmp_path):
    due = np.arange(7500) / 128
    times = np.where(due % 5 < 0.07, due // 5 * 5 + 0.07, due)
    recording = from_file(tmp_path, START + times + np.random.default_rng(0).normal(0, 0.002, 7500))
    assert (recording.sfreq, recording.gaps, recording.filled) == (128, (), ())


def test_the_field_file_with_stalled_timestamps(shared_data):
    recording = open_recording(shared_data / "field" / "stalled-timestamps.csv")
    assert (recording.sfreq, recording.duration, recording.gaps) == (128, 50, ())


def test_live_a_stall_is_a_backlog_and_neither_a_loss_nor_a_wrong_rate():
    due = np.arange(50 * 128) / 128
    times = START + np.where(due < 20, due, np.maximum(due, 31 + (due - 20) / 80))
    checks, events = StreamChecks(StreamInfo("headset", ("Cz",), 128)), []
    for piece in np.arange(len(due)).reshape(-1, 4):
        if piece[0] == 20 * 128:  # as acquisition does after a silence
            events += checks.flush(START + 21.2)
        events += checks.push(Chunk(due[None, piece], times[piece]), times[piece[-1]])
    chunks = [event for event in events if isinstance(event, Chunk)]
    assert chunks == events
    assert np.hstack([chunk.data[0] for chunk in chunks]).tolist() == due.tolist()
    late = np.hstack([chunk.data[0] for chunk in chunks if chunk.late])
    assert 20 <= late.min() < 21 and 30 < late.max() < 32
