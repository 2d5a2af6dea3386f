import numpy as np
import pytest

from calibration.readers import open_recording
from monitor.sources.base import Chunk, StreamInfo
from monitor.tasks.eeg_track import EegTrack

INFO = StreamInfo("test", ("Fz", "Cz"), 100.0)


def feed(track, start, seconds, clock_error=0.0, delay=0.0):
    """Chunks of ten samples, the first of them taken at `start` on our clock."""
    for first in range(0, 100 * seconds, 10):
        times = start + (first + np.arange(10)) / 100
        samples = np.random.default_rng(first).normal(0, 20, (2, 10))
        track.write(Chunk(samples, times + clock_error), now=times[-1] + delay)


def saved(track, folder):
    track.close()
    return open_recording(folder / track.name)


def test_a_marker_lands_on_its_sample_whether_it_comes_early_or_late(tmp_path):
    track = EegTrack(tmp_path, INFO, 0.0)
    track.mark("early", 50.73)
    feed(track, 50, 2, delay=0.4)
    track.mark("late", 51.25)
    track.flush()
    markers = saved(track, tmp_path).markers
    assert [(marker.label, marker.onset) for marker in markers] == [("early", 0.73), ("late", 1.25)]


def test_time_lost_in_a_gap_is_not_counted(tmp_path):
    track = EegTrack(tmp_path, INFO, 0.0)
    feed(track, 50, 2)
    track.gap()
    feed(track, 60, 2)
    assert [track.seconds_at(time) for time in (51, 58, 61)] == [1, 2, 3]
    assert not track.has_reached(62.5)
    assert saved(track, tmp_path).gaps == (200,)


@pytest.mark.parametrize("clock_error", [-600, 600])
def test_samples_stamped_by_another_clock_are_placed_by_their_arrival(tmp_path, clock_error):
    track = EegTrack(tmp_path, INFO, 0.0)
    feed(track, 50, 3, clock_error)
    assert track.seconds_at(51.5) == 1.5
    track.close()


def test_filled_samples_are_stored_as_such_and_do_not_count_as_measured(tmp_path):
    track = EegTrack(tmp_path, INFO, 0.0)
    feed(track, 50, 1)
    times = 51 + np.arange(100) / 100
    samples = np.random.default_rng(0).normal(0, 20, (2, 100))
    track.write(Chunk(samples, times, filled=np.arange(100) % 4 == 0), now=52)
    assert track.measured_seconds(50.5, 51.8) == pytest.approx(0.5 + 0.6)
    track.close()
    assert (tmp_path / track.name).with_suffix(".vmrk").read_text().count("=Filled") == 25


def test_a_backlog_is_not_taken_for_another_clock(tmp_path):
    track = EegTrack(tmp_path, INFO, 0.0)
    feed(track, 50, 1)
    track.gap()
    track.mark("during the hang", 51.5)
    samples = np.random.default_rng(0).normal(0, 20, (2, 100))
    track.write(Chunk(samples, 51 + np.arange(100) / 100, late=True), now=63)
    track.mark("after the last sample", 70)
    assert [marker.onset for marker in saved(track, tmp_path).markers] == [1.5, 1.99]
