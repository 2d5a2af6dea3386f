"""The marker streams of amplifiers, which tell of every change of their trigger port."""

import pytest

from calibration.readers.triggers.streams import MarkerFilter


def kept(name, sent, sampled=False):
    chosen = MarkerFilter(name)
    labels = [chosen.marker(label, time, sampled=sampled) for time, label in sent]
    return list(filter(None, labels))


@pytest.mark.parametrize("name", ["Amp-Markers", "BrainAmpSeries-1-Markers"])
def test_the_zero_at_a_pulses_end_is_no_marker(name):
    assert kept(name, [(5, "11"), (5.01, "0"), (25, "12"), (25.1, "0")]) == ["11", "12"]


def test_an_amplifiers_zero_is_never_a_marker():
    assert kept("LiveAmpSN-1-STETriggerIn", [(1, "0"), (5, "11"), (25, "0")]) == ["11"]


def test_a_code_that_eego_repeats_with_each_chunk_counts_once():
    sent = [*((5 + n / 50, "11") for n in range(40)), (25, "11")]
    assert kept("eegoSports-7_markersMarkers", sent) == ["11", "11"]


def test_a_tasks_zero_stays():
    sent = [(0, "0"), (40, "2"), (80, "0"), (120, "99"), (120.5, "0"), (160, "go"), (160.1, "0")]
    assert kept("Task", sent) == [label for _, label in sent]


@pytest.mark.parametrize("first", ["-1", "0"])
def test_a_sampled_stream_that_rests_at_minus_one(first):
    sent = enumerate([first, "-1", "-1", "11", "-1", "0", "-1", "11", "-1"])
    assert kept("Amp", sent, sampled=True) == ["11", "11"]
