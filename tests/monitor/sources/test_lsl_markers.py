"""Marker streams as task software sends them, from real outlets."""

import time
from contextlib import closing

import pytest

from models.errors import WorkloadError
from monitor import lsl
from monitor.sources.lsl_markers import MarkerFollower, MarkerOutlet
from tests.support.lsl import pylsl, unique_name
from tests.support.waiting import wait_for


def task_outlet(name, format="string", source_id=None, sfreq=0, labels=("",)):
    info = pylsl.StreamInfo(name, "Markers", len(labels), sfreq, format, source_id)
    if all(labels):
        info.set_channel_labels(list(labels))
    return pylsl.StreamOutlet(info)


def take(follower, count):
    markers = []
    wait_for(lambda: markers.extend(follower.take()) or len(markers) >= count, lambda: markers)
    return markers


def wait_for_note(follower, words):
    wait_for(lambda: any(words in note for note in follower.take_notes()), words)


@pytest.fixture
def follower():
    with closing(MarkerFollower(unique_name())) as follower:
        follower.start()
        yield follower


@pytest.mark.parametrize("source_ids", [("task", "task"), (None, None), ("run-1", "run-2")])
def test_a_task_may_start_later_and_again(follower, source_ids):
    for source_id in source_ids:
        outlet = task_outlet(follower.name, source_id=source_id)
        wait_for_note(follower, "Following")
        sent_at = lsl.clock() - 0.25
        outlet.push_sample([" gro\u0308ße <b>\r\n"], sent_at)
        assert take(follower, 1) == [("größe <b>", sent_at)]
        del outlet
        wait_for_note(follower, "has closed")
        assert not follower.connected


def test_a_restart_beside_the_old_outlet_is_followed_but_another_task_is_not(follower):
    old = task_outlet(follower.name, source_id="ours")
    wait_for_note(follower, "Following")
    other = task_outlet(follower.name, source_id="theirs")
    wait_for_note(follower, "is not followed")
    new = task_outlet(follower.name, source_id="ours")
    wait_for_note(follower, "Following")
    for outlet, label in ((old, "old"), (other, "other"), (new, "new")):
        outlet.push_sample([label])
    assert [label for label, _ in take(follower, 1)] == ["new"]
    assert not other.have_consumers()


@pytest.mark.parametrize(
    ("stream", "sent", "labels"),
    [
        ({"format": "int32"}, [[3], [0], [3]], ["3", "0", "3"]),
        ({"format": "float32"}, [[3.0], [0.1]], ["3", "0.1"]),
        ({"format": "int16", "sfreq": 100}, [[0], [5], [5], [0], [5], [6]], ["5", "5", "6"]),
        ({}, [[""], ["go"]], ["go"]),
        ({"format": "double64", "labels": ("MarkerTime", "MarkerValue")}, [[1.7e9, 8]], ["8"]),
    ],
)
def test_each_kind_of_marker_reads_as_text(follower, stream, sent, labels):
    outlet = task_outlet(follower.name, **stream)
    wait_for_note(follower, "Following")
    outlet.push_chunk(sent)
    assert [label for label, _ in take(follower, len(labels))] == labels


def test_markers_on_another_clock_are_placed_where_they_arrive(follower):
    outlet = task_outlet(follower.name)
    wait_for_note(follower, "Following")
    before = lsl.clock()
    outlet.push_sample(["seconds since the task began"], 0.5)
    outlet.push_sample(["Unix time"], time.time())
    assert all(before <= at <= lsl.clock() for _, at in take(follower, 2))
    wait_for_note(follower, "not on the LSL clock")


def test_a_missing_or_doubled_marker_stream_is_named():
    name = unique_name()
    with pytest.raises(WorkloadError, match=f"No LSL marker stream is called '{name}'"):
        MarkerFollower(name).start(0)
    with closing(MarkerOutlet(name, "a")), closing(MarkerOutlet(name, "b")):
        with pytest.raises(WorkloadError, match=f"{name}@a, {name}@b"):
            MarkerFollower(name).start(20)
        with closing(MarkerFollower(name)) as follower:
            follower.start()
            wait_for_note(follower, f"{name}@a, {name}@b")
