"""Commands, the automation hook, the examples and the recording of it all."""

import json
import re
import sys
from pathlib import Path

from jsonschema import validate
from websockets.sync.client import connect

from calibration.readers import open_parts
from calibration.recording import BASELINE_MARKER
from calibration.simulation import level_loads
from tests.support.mosquitto import Subscriber
from tests.support.service import (
    FAST,
    Headset,
    Monitor,
    Process,
    assert_same_readings,
    score,
    workload,
)

ROOT = Path(__file__).parents[2]
LOW, _, HIGH = level_loads(3)
ASSIST = {"command": "override", "state": "assist"}


def example(name, *arguments):
    return Process([sys.executable, ROOT / "examples" / name, *arguments])


def read_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def press_on_the_dashboard(run, command, headers=None):
    feed = run.url.replace("http", "ws") + "/feed"
    with connect(feed, origin=run.url, proxy=None, additional_headers=headers) as page:
        page.send(json.dumps({"type": "command", "command": command}))
        return json.loads(page.recv(20))["text"]


def test_the_dashboard_can_have_controls_and_a_token_of_its_own(model):
    token = "a-token-of-enough-length"
    flags = ("--source", "sim:epoc", "--model", model, "--http", "127.0.0.1:0", "--controls")
    with Monitor(*flags, "--http-name", "desk.example", env={"WORKLOAD_HTTP_TOKEN": token}) as run:
        run.next("baseline")
        signed_in = {"Authorization": f"Bearer {token}"}
        assert run.get("/metrics")[0] == 401
        assert run.get("/metrics", signed_in | {"Host": "desk.example"})[0] == 200
        press_on_the_dashboard(run, ASSIST, signed_in)
        run.says("Automation: assist. A person set assist.")
    assert token not in run.errors


def test_commands_are_off_unless_allowed(model, broker):
    flags = ("--source", FAST, "--model", model, "--mqtt", broker.url)
    with Subscriber(broker.port) as client, Monitor(*flags, "--http", "127.0.0.1:0") as run:
        client.wait("state", commands=False)
        assert "not allowed" in press_on_the_dashboard(run, ASSIST)
        client.send(f"workload/{run.operator}/command", ASSIST)
        run.next(None, 15)
        assert run.stop() == 0
    assert not client.messages("state", override=True)


def test_commands_are_obeyed_and_recorded_but_old_or_bad_ones_are_not(model, broker, tmp_path):
    schema = json.loads((ROOT / "schemas" / "command.schema.json").read_text())
    operator, label, folder = "Zoë <b>1", "=look, <b>here</b>", tmp_path / "kept"
    topic = f"workload/{operator}/command"

    def send(**command):
        validate(command, schema)
        client.send(topic, command)

    flags = ("--model", model, "--mqtt", broker.url, "--allow-commands", "--record", folder)
    with Headset(speed=5) as headset, Subscriber(broker.port) as client:
        client.send(topic, ASSIST, retain=True)
        with Monitor("--source", headset.spec, *flags, operator=operator) as run:
            run.next("ok")
            forged = {"command": "marker", "label": BASELINE_MARKER}
            for bad in (b"\xff{", b"[" * 3000, {"command": "reboot"}, forged, b"x" * 2_000_000):
                client.send(topic, bad)
            refusals = client.wait("event", 5, type="notice", value="command")
            assert "the limit is 4096" in refusals[-1]["reason"]
            assert not client.messages("state", override=True)

            send(command="override", state="assist")
            [held] = client.wait("event", type="automation", value="assist")
            assert held["reason"] == "A person set assist."
            send(command="baseline", seconds=5.3)
            client.wait("state", status="baseline", automation="assist", override=True)
            send(command="override", state=None)
            marked = run.next("ok")
            send(command="marker", label=label)
            client.wait("event", type="marker", value=label)
            run.next("ok", 10)
            assert client.messages("state")[-1]["override"] is False
            assert run.stop() == 0

    [part] = open_parts(folder)
    assert [(marker.label, round(marker.duration, 1)) for marker in part.markers] == [
        (BASELINE_MARKER, 4),
        (BASELINE_MARKER, 5.3),
        (label, 0),
    ]
    assert part.markers[0].onset == 0
    assert part.markers[2].onset > marked["elapsed"] - 1
    assert read_lines(folder / "readings.jsonl") == run.readings()
    assert label in [event["value"] for event in read_lines(folder / "events.jsonl")]
    for recording in (folder, part.path):
        assert_same_readings(run.readings(), score(recording, "--model", model))


def test_a_second_run_into_the_same_folder_is_kept_apart(model, tmp_path):
    runs = {}
    for folder, baseline in ((tmp_path, 4), (tmp_path / "run-0002", 0)):
        flags = ("--model", model, "--record", tmp_path, "--baseline-seconds", baseline)
        with Headset(speed=8) as headset, Monitor("--source", headset.spec, *flags) as run:
            run.next("ok", 3)
            assert run.stop() == 0
        assert f"Recording  {folder}" in run.errors
        runs[folder] = run.readings()
    for folder, readings in runs.items():
        assert read_lines(folder / "readings.jsonl") == readings
        assert_same_readings(readings, score(folder, "--model", model))


def test_the_lsl_example_finds_a_monitor_by_the_labs_own_lsl_settings(model):
    """Each test worker has such settings, with ports and a session of its own."""
    flags = ("--source", "sim:epoc?speed=10", "--model", model, "--http", "127.0.0.1:0")
    with (
        Monitor(*flags, "--controls") as run,
        example("lsl_subscriber.py", run.operator) as display,
    ):
        display.says(r"high: index 0\.\d\d")
        press_on_the_dashboard(run, {"command": "baseline", "seconds": 10})
        display.says(r"(?s)high: index.*no level: signal quality \d\.\d\d")


def test_the_hook_example_follows_the_policy_and_a_replay_decides_the_same(model, broker, tmp_path):
    settings = tmp_path / "settings.toml"
    settings.write_text("record = 'kept'\n[policy]\nassist_above = 0.62\ndwell_seconds = 1.5")
    flags = ("--model", model, "--mqtt", broker.url, "--settings", settings)
    with (
        Headset(speed=5) as headset,
        Subscriber(broker.port) as client,
        Monitor("--source", headset.spec, *flags) as run,
        example("shed_task.py", "--operator", run.operator, "--port", broker.port) as hook,
    ):

        def task_is(state):
            hook.until(lambda: hook.lines and f"task {state}" in hook.lines[-1], state)

        run.next("ok")
        task_is("running")
        headset.load = HIGH
        task_is("paused")
        assert "above 0.62" in hook.lines[-1]
        headset.outlet.skip(500)
        hook.says("running: There is no signal")
        task_is("paused")
        headset.load = LOW
        task_is("running")
        assert run.stop() == 0
        client.wait("state", status="offline")

    live = [event["value"] for event in client.messages("event", type="automation")]
    printed = workload("score", tmp_path / "kept", "--model", model, "--policy", settings)
    replayed = re.findall(r" s  (assist|normal|engage|unknown) ", printed)
    assert live[: len(replayed)] == replayed
    assert live[len(replayed) :] in ([], ["unknown"])  # the monitor's own stop


def test_two_monitors_with_one_id_notice_each_other(model, broker):
    flags = ("--source", "sim:epoc", "--model", model, "--mqtt", broker.url)
    with Monitor(*flags, "--baseline-seconds", 60) as first:
        first.says("Ctrl-C stops")
        with Monitor(*flags, operator=first.operator) as second:
            for run in (first, second):
                run.says("Fault: Another monitor on this broker has the same operator ID")
            second.says("same operator ID also sends the LSL stream")
            with Subscriber(broker.port) as dashboard:  # one that opens later is told too
                states = lambda: dashboard.messages("state")  # noqa: E731
                first.until(
                    lambda: any("duplicate_operator" in s["faults"] for s in states()), "it"
                )
        first.says("Recovered: No other monitor")
        first.next("baseline")
        with Subscriber(broker.port) as late:
            assert late.wait("state")[0]["status"] == "baseline"
            late.wait("state", status="baseline", faults={})
