"""Marker streams as task software sends them, from real outlets."""

import subprocess
import sys
import time
from contextlib import closing, contextmanager

import psutil
import pytest

from models.errors import WorkloadError
from monitor import lsl
from monitor.sources import lsl_markers
from monitor.sources.lsl_markers import (
    MarkerFollower,
    MarkerOutlet,
    StreamBack,
    StreamGone,
    TaskMarker,
)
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
        (
            {"format": "int32", "sfreq": 100},
            [[65280 + n] for n in (0, 11, 11, 0, 0, 12)],
            ["11", "12"],
        ),
        ({"format": "int32"}, [[65291]], ["65291"]),
        ({}, [[""], ["go"]], ["go"]),
        ({}, [["111.0000000000000"], ["1.10"]], ["111", "1.10"]),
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


def test_a_stream_that_goes_and_comes_back_says_so_in_order_among_its_markers(follower):
    events = []
    for label in ("first", "second"):
        outlet = task_outlet(follower.name, source_id="task")
        wait_for_note(follower, "Following")
        assert follower.problem is None
        outlet.push_sample([label])
        wait_for(lambda: events.extend(new := follower.take_events()) or has_marker(new), label)
        closed_at = lsl.clock()
        del outlet
        wait_for(lambda: "has closed" in str(follower.problem), "the problem")
    events += follower.take_events()
    assert list(map(type, events)) == [TaskMarker, StreamGone, StreamBack, TaskMarker, StreamGone]
    assert closed_at <= events[-1].time <= lsl.clock()


def has_marker(events):
    return any(isinstance(event, TaskMarker) for event in events)


@pytest.mark.lsl_discovery
def test_a_mistyped_name_stays_a_problem_that_lists_the_streams_there_are(follower):
    with closing(MarkerOutlet(right := unique_name("A"))):
        wait_for(lambda: right in str(follower.problem), lambda: follower.problem)
    assert f"No LSL marker stream is called '{follower.name}'" in follower.problem


TASK = """
import sys
from monitor.sources.lsl_markers import MarkerOutlet
outlet = MarkerOutlet(sys.argv[1], "task")
print(flush=True)
for line in sys.stdin:
    outlet.push(line)
"""


@contextmanager
def task_program(name):
    """Suspended, it keeps its connections open and answers nothing, like a computer that is off."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with psutil.Popen([sys.executable, "-c", TASK, name], **pipes) as task:
        try:
            task.stdout.readline()
            yield task
        finally:
            task.kill()


def test_a_task_is_followed_again_after_its_computer_has_rebooted():
    name = unique_name()
    with task_program(name) as rebooted, closing(MarkerFollower(name)) as follower:
        rebooted.suspend()  # so that its outlet has the earlier time, as on a clock that restarted
        with task_program(name) as crashed:
            follower.start()
            wait_for_note(follower, "Following")
            crashed.suspend()
            rebooted.resume()
            wait_for_note(follower, "Following")
            assert list(map(type, follower.take_events())) == [StreamGone, StreamBack]
            rebooted.stdin.write(b"".join(b"%d\n" % number for number in range(10)))
            assert [label for label, _ in take(follower, 10)] == list("0123456789")


def test_a_task_whose_computer_is_off_is_gone_from_its_last_sign_of_life(follower, monkeypatch):
    with task_program(follower.name) as task:
        wait_for_note(follower, "Following")
        task.stdin.write(b"hard\n")
        ((_, sent_at),) = take(follower, 1)
        task.suspend()
        off_at = lsl.clock()
        monkeypatch.setattr(lsl_markers, "GIVE_UP_SECONDS", 4.0)
        wait_for_note(follower, "no longer answers")
    (gone,) = follower.take_events()
    assert sent_at <= gone.time <= off_at + 1


def test_a_stream_that_declares_a_rate_but_sends_only_on_events_loses_none(follower):
    outlet = task_outlet(follower.name, "int32", sfreq=50)
    wait_for_note(follower, "Following")
    for place, code in enumerate([7, 7, 7, 8, 8, 0, 7]):
        outlet.push_sample([code], lsl.clock() - 2 + 0.25 * place)
    assert [label for label, _ in take(follower, 7)] == list("7778807")


def test_further_text_channels_are_named_and_a_command_stays_whole(follower):
    outlet = task_outlet(follower.name, labels=("event", "detail"))
    wait_for_note(follower, "Only the first of the 2 channels")
    command = '{"command": "note", "text": "' + "n" * 900 + '"}'
    outlet.push_chunk([["x" * 900, "left"], [command, ""]])
    assert [label for label, _ in take(follower, 2)] == ["x" * 200, command]
