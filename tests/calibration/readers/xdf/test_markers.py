"""XDF's marker streams, whatever the clocks did."""

import re

import numpy as np
import pytest

from calibration.readers import open_recording
from tests.support.recordings import NAMES, noise, write_xdf, xdf_stream

INDEX = np.arange(1280)
TIMES = 1000 + INDEX / 128
WORDS = [["low"], ["high"], ["low"]]
PLACED = [(1, "low"), (4, "high"), (8, "low")]


def read(tmp_path, *streams, times=TIMES):
    eeg = xdf_stream("amp", "EEG", 128, times, noise(3, 1280).T, [(n, "", "") for n in NAMES])
    recording = open_recording(write_xdf(tmp_path / "a.xdf", eeg, *streams))
    return [(round(m.onset, 2), m.label) for m in recording.markers], " ".join(recording.notes)


def task(times=(1001, 1004, 1008), rows=WORDS, name="task", kind="Markers", sfreq=0):
    return xdf_stream(name, kind, sfreq, times, rows)


def test_markers_on_another_clock_are_left_out_and_the_clocks_blamed(tmp_path):
    markers, notes = read(tmp_path, task(), times=TIMES + 1.7e9)
    assert markers == []
    assert re.search("3 of the 3 markers .* clocks differ", notes)


def test_markers_outside_the_eeg_are_counted_and_left_out(tmp_path):
    markers, notes = read(tmp_path, task([900, 999.9, 1001, 1004, 1010.1], [["x"], ["y"], *WORDS]))
    assert markers == PLACED[:2]
    assert "3 of the 5 markers of 'task' lie outside" in notes


def test_an_eeg_clock_that_changes_half_way_gathers_no_markers_at_the_change(tmp_path):
    markers, notes = read(tmp_path, task(), times=TIMES + 1.7e9 * (INDEX >= 384))
    assert markers == PLACED[:1]
    assert "2 of the 3" in notes


def test_a_time_that_the_eeg_has_twice_places_no_marker(tmp_path):
    markers, notes = read(tmp_path, task([1001, 1004, 1006]), times=TIMES - 2 * (INDEX >= 640))
    assert markers == [(1, "low"), (8, "low")]
    assert "clock went back" in notes


@pytest.mark.parametrize("stamp", [0, 1.7e9, np.nan])
def test_one_stray_timestamp_moves_no_marker(tmp_path, stamp):
    assert read(tmp_path, task(), times=np.where(INDEX == 300, stamp, TIMES))[0] == PLACED


@pytest.mark.parametrize("marker_unit", [1, 1000])
@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_eeg_stamped_in_milliseconds(tmp_path, marker_unit, origin):
    events = task((origin + np.array([1001, 1004, 1008])) * marker_unit)
    markers, notes = read(tmp_path, events, times=(origin + TIMES) * 1000)
    assert markers == PLACED
    assert "milliseconds" in notes


@pytest.mark.parametrize(("kind", "sfreq"), [("Markers", 10000), ("Markers", 1), ("", 100)])
def test_a_marker_stream_may_declare_a_rate(tmp_path, kind, sfreq):
    assert read(tmp_path, task(kind=kind, sfreq=sfreq)) == (PLACED, "")


def test_a_stream_of_codes_at_a_steady_rate_gives_its_changes(tmp_path):
    codes = 3.0 * (INDEX // 10 == 32) + 4 * (INDEX >= 640)
    markers, _ = read(tmp_path, task(TIMES, codes[:, None], kind="Triggers", sfreq=128))
    assert markers == [(2.5, "3"), (5, "4")]


def test_a_stream_that_was_recorded_twice_counts_once(tmp_path):
    markers, notes = read(tmp_path, task(), task(), task([1004], [["key"]], "keys"))
    assert sorted(markers) == sorted([*PLACED, (4, "key")])
    assert re.search("3 markers of stream 3.*count once.*several places.*task.*keys", notes)


def test_no_stream_or_channel_is_passed_over_without_a_word(tmp_path):
    answers = task([1002], [[1.0]], "answers", "Responses")
    markers, notes = read(tmp_path, answers, task([1001], [["low", "trial 1"]]))
    assert markers == PLACED[:1]
    assert re.search("neither .*'answers'.*first of the 2 channels of 'task'", notes)


def test_a_trigger_line_whose_unused_inputs_are_high_gives_its_codes(tmp_path):
    codes = 65280 + 11 * np.isin(INDEX, [128, 129]) + 12 * (INDEX == 512)
    markers, _ = read(tmp_path, task(TIMES, [[str(code)] for code in codes], sfreq=128))
    assert markers == [(1, "11"), (4, "12")]
