"""Each kind of event, from the task or a command to the blocks that a recording gives."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from calibration import open_recording
from calibration.blocks.rules import MarkerRules
from calibration.manifest.from_markers import marker_blocks
from calibration.recording import ReadOptions
from models.aid import Allocator
from monitor import Settings, serve
from monitor.automation import Policy
from monitor.engine.announcer import Announcer, offline_state
from monitor.engine.markers import TaskEvents
from monitor.faults import Faults
from monitor.messages import encode, parse
from monitor.outputs.fanout import Fanout
from monitor.outputs.recorder import Recorder
from monitor.sources.base import Chunk, StreamInfo
from monitor.sources.lsl_markers import StreamGone, TaskMarker
from monitor.sources.replay import FileSource
from tests.support.lsl import unique_name

GONE = object()


def play(folder, script, trial_markers=()):
    """Record 20 s. The script has a command (a dict) or a task's marker for some seconds."""
    faults, sent, waiting = Faults(), [], []
    listener = SimpleNamespace(
        publish=lambda kind, message, _: sent.append(parse(kind, encode(message)))
    )
    offline = offline_state(None, "test", Policy())
    announcer = Announcer(Fanout({"test": listener}, faults), offline, Allocator(Policy()))
    follower = SimpleNamespace(
        name="Task", problem=None, take_notes=list, take_events=lambda: [waiting.pop()]
    )
    recorder = Recorder(folder, faults)
    recorder.start()
    recorder.begin(StreamInfo("test", ("Fz", "Pz"), 128.0))
    samples = np.random.default_rng(0).normal(0, 20, (2, 20 * 128))
    recorder.write(Chunk(samples, np.arange(20 * 128) / 128))
    events = TaskEvents(announcer, faults, recorder, follower, trial_markers)
    for at, what in script.items():
        if isinstance(what, dict):
            events.obey(parse("command", encode(what)), at, at)
        else:
            waiting.append(StreamGone(at) if what is GONE else TaskMarker(what, at))
            events.take_from_task()
    recorder.close()
    assert not faults.active()
    return sent


def blocks(folder):
    found = marker_blocks(open_recording(folder), "ann", "1", MarkerRules(heeds_ends=True))
    return [(block.level, block.start, block.end) for block in found]


def command(name, **fields):
    return {"command": name, **fields}


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ({1: "easy", 3: command("note", text="end"), 9: "end"}, [("easy", 1, 9)]),
        ({1: "easy", 3: command("marker", label="hard")}, [("easy", 1, 3), ("hard", 3, 20)]),
        ({1: "easy", 3: command("marker", label="End")}, [("easy", 1, 3)]),
        ({1: "BAD_WEATHER", 5: "EDGE_case"}, [("BAD_WEATHER", 1, 5), ("EDGE_case", 5, 20)]),
        ({1: command("condition", label="dead end"), 4: command("end")}, [("dead end", 1, 4)]),
        ({1: "easy", 2: json.dumps(command("trial", label="hard"))}, [("easy", 1, 20)]),
        ({1: "easy", 4: "hard", 6: command("end", abort=True)}, [("easy", 1, 4)]),
        ({1: "easy", 9: GONE, 12: "easy"}, [("easy", 1, 9), ("easy", 12, 20)]),
        ({1: "easy", 2: command("marker", label="own"), 9: GONE}, [("easy", 1, 2), ("own", 2, 20)]),
        ({1: "easy", 2: json.dumps(command("override", state="assist"))}, [("easy", 1, 20)]),
    ],
)
def test_only_conditions_and_their_ends_cut_blocks(tmp_path, script, expected):
    play(tmp_path, script)
    assert blocks(tmp_path) == expected


@pytest.mark.parametrize(("last", "kinds"), [("end", []), ("hard", ["fault", "end"])])
def test_a_stream_that_goes_away_is_a_fault_only_within_a_condition(tmp_path, last, kinds):
    sent = play(tmp_path, {1: "easy", 2: last, 5: GONE, 6: GONE})
    assert [marker.kind for marker in open_recording(tmp_path).markers[2:]] == kinds
    assert [event["kind"] for event in sent[2:]] == kinds


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"command": "override", "state": "assist"}', "cannot give the command override"),
        ('{"command": "condition", "label": "workload/baseline"}', "reserved"),
        ('{"command": "note"', "not valid"),
    ],
)
def test_a_refused_marker_is_kept_as_a_fault(tmp_path, text, cause):
    play(tmp_path, {1: text})
    [marker] = open_recording(tmp_path).markers
    assert marker.kind == "fault"
    assert text in marker.label and cause in marker.label


def test_a_marker_that_is_named_as_a_trial_cuts_no_block(tmp_path):
    sent = play(tmp_path, {2: "hard", 5: "Stimulus 3", 9: "end"}, ("stimulus*",))
    assert blocks(tmp_path) == [("hard", 2, 9)]
    assert [each["kind"] for each in sent if each.get("value") == "Stimulus 3"] == ["trial"]


def test_a_long_note_is_published_and_recorded_whole(tmp_path):
    text = "Zoë, who coughed,\n" * 50
    [event] = play(tmp_path, {1: command("note", text=text)})
    assert (event["type"], event["reason"]) == ("note", text)
    assert open_recording(tmp_path).markers[0].label == text


def test_a_replay_keeps_each_kind(tmp_path):
    first, again = tmp_path / "first", tmp_path / "again"
    note, condition = command("note", text="hard"), command("condition", label="end")
    play(first, {1: "BAD_WEATHER", 2: note, 3: GONE, 4: condition})
    settings = Settings(no_model=True, record=again, mqtt="off", http="off", operator=unique_name())
    serve(settings, source=FileSource(first, ReadOptions(), speed=20))
    assert open_recording(again).markers == open_recording(first).markers
    assert blocks(again) == [("BAD_WEATHER", 1, 3), ("end", 4, 20)]
