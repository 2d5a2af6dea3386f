"""The client that a task copies, against a real monitor over real LSL."""

import ast
import json
import math
import os
import signal
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import numpy as np

from calibration import open_recording
from clients import workload_client
from clients.workload_client import WorkloadClient
from tests.support.lsl import open_inlet, unique_name
from tests.support.service import Monitor, Process
from tests.support.waiting import wait_for

ALWAYS = ("--source", "sim:epoc", "--no-model", "--aid", "always")
OLDER_LSL = Path(sys.prefix) / "older-lsl"  # `make test` installs it
TASK = """
import sys, time, pylsl
from workload_client import WorkloadClient
assert pylsl.library_version() == 116
with WorkloadClient(sys.argv[1], sys.argv[2]) as monitor:
    assert monitor.wait(50)
    monitor.condition("schwer, Übung")
    monitor.values(error=0.25)
    print(monitor.state, flush=True)
    while monitor.state == "assist":
        time.sleep(0.01)
    print(monitor.state)
"""


def becomes(client, state):
    wait_for(lambda: client.state == state, state)


def test_the_state_follows_a_monitor_that_starts_late_hangs_dies_and_returns():
    operator = unique_name("it's")
    with WorkloadClient(unique_name(), operator) as client:
        assert (client.state, client.connected, client.wait(0.1)) == ("unknown", False, False)
        with Monitor(*ALWAYS, operator=operator) as run:
            becomes(client, "assist")
            run.process.send_signal(signal.SIGSTOP)
            becomes(client, "unknown")
            run.process.send_signal(signal.SIGCONT)
            becomes(client, "assist")
            with WorkloadClient(unique_name(), operator) as late:  # the state has never changed
                becomes(late, "assist")
            assert late.state == "unknown"
        becomes(client, "unknown")
        with Monitor(*ALWAYS, "--aid", "off", operator=operator):
            becomes(client, "normal")


def test_silence_of_under_two_seconds_gives_unknown_without_the_clients_thread(monkeypatch):
    with Monitor(*ALWAYS) as run, WorkloadClient(unique_name(), run.operator) as client:
        becomes(client, "assist")
        real, reader = time.monotonic, threading.current_thread()

        class LaterForTheReader:
            @staticmethod
            def monotonic():
                return real() + 1.9 * (threading.current_thread() is reader)

        with monkeypatch.context() as patch:
            patch.setattr(workload_client, "time", LaterForTheReader)
            assert client.state == "unknown"


def test_what_a_task_sends_is_recorded_with_its_kind_even_before_the_monitor_listens(tmp_path):
    stream = unique_name()
    many = {f"{'測' * 60}{number}": number for number in range(40)}
    with WorkloadClient(stream, stream) as client:
        client.condition("BAD_WEATHER")
        client.values({"reaction time": np.float32(0.5)}, correct=True, no=None, nan=math.nan)
        with Monitor(*ALWAYS, "--markers", stream, "--record", tmp_path, operator=stream) as run:
            assert client.wait(50)
            client.trial("target")
            client.values(many, isa=4)
            client.end()
            client.close()
            run.says("Marker: end")
            run.next("no_model")
            assert run.stop() == 0
    markers = [(m.kind, m.label, m.value) for m in open_recording(tmp_path).markers]
    assert markers == [
        ("marker", "BAD_WEATHER", None),
        ("value", "reaction time", 0.5),
        ("value", "correct", 1),
        ("trial", "target", None),
        *(("value", name, number) for name, number in many.items()),
        ("rating", "isa", 4),
        ("end", "end", None),
    ]


def test_a_task_that_exits_without_closing_still_delivers_its_last_markers():
    stream = unique_name()
    script = (
        "import sys; from clients.workload_client import WorkloadClient; "
        "client = WorkloadClient(*sys.argv[1:]); client.wait(50); "
        "[client.trial(str(number)) for number in range(500)]; client.end(abort=True)"
    )
    with (
        Monitor(*ALWAYS, "--markers", stream) as run,
        Process([sys.executable, "-c", script, stream, run.operator]) as task,
    ):
        assert task.finish() == 0
        run.says("Marker: end")


def sent_by(task):
    stream = unique_name()
    with WorkloadClient(stream, stream) as client:
        inlet = open_inlet(stream)
        task(client)
        client.condition("last")
        texts = list(iter(lambda: inlet.pull_sample(30)[0][0], "last"))
    client.trial("after the end")
    return [json.loads(text) if text.startswith("{") else text for text in texts]


def test_psychopys_values_are_sent_or_left_out_and_never_raise(caplog):
    missing = [[], (), None, "", "None", math.nan, np.float32("nan"), np.array([]), [None]]
    numbers = [[0.5], np.array([0.5]), np.float32(0.5), np.array(0.5), "0.5", Fraction(1, 2)]
    unusable = ["left", math.inf, [0.4, 0.6], np.ones((2, 2)), {}, 1j, 10**400, object()]

    def task(client):
        for value in (*missing, *numbers):
            client.values(rt=value)
        assert not caplog.text
        for value in unusable:
            client.values({"key": value, 2: np.True_})
        client.values(0.5)

    sent = [command["values"] for command in sent_by(task)]
    assert sent == [{"rt": 0.5}] * len(numbers) + [{"2": 1}] * len(unusable)
    assert caplog.text.count("The value 'key' is left out") == 1
    assert "without names" in caplog.text


def test_any_condition_or_trial_is_named_and_never_raises(caplog):
    def task(client):
        for name in (2, 3.0, np.int64(4), np.float32(0.1), ["hard"], "a\tb", "x" * 300, None, 0):
            client.condition(name)
        for label in (7, [], math.nan, None, ["left"]):
            client.trial(label)

    assert sent_by(task) == [
        *("2", "3", "4", "0.1", "hard", "a b", "x" * 200, "end"),
        {"command": "condition", "label": "0"},
        {"command": "trial", "label": "7"},
        {"command": "trial", "label": "left"},
    ]
    assert "cut to 200" in caplog.text
    assert "None has no name" in caplog.text


def test_the_file_needs_only_pylsl_and_the_syntax_of_python_3_8():
    tree = ast.parse(Path(workload_client.__file__).read_text("utf-8"), feature_version=(3, 8))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", node.names[0].name).split(".")[0] for node in imports}
    assert modules - sys.stdlib_module_names == {"pylsl"}


def test_it_runs_on_pylsl_1_16(tmp_path):
    """CLIENT_PYTHON may name another interpreter to try it on."""
    (library,) = OLDER_LSL.glob("mne_lsl/lsl/lib/*lsl*1.16*")
    paths = os.pathsep.join([str(OLDER_LSL), str(Path(workload_client.__file__).parent)])
    stream, python = unique_name(), os.environ.get("CLIENT_PYTHON", sys.executable)
    environment = {"PYTHONPATH": paths, "PYLSL_LIB": str(library)}
    with (
        Monitor(*ALWAYS, "--markers", stream, "--record", tmp_path) as run,
        Process([python, "-c", TASK, stream, run.operator], environment) as task,
    ):
        task.says("assist")
        run.says("Marker: schwer, Übung")
        run.until(lambda: '"number":0.25' in (tmp_path / "events.jsonl").read_text(), "the value")
        run.process.kill()
        assert task.finish() == 0
    assert task.lines == ["assist\n", "unknown\n"]
