"""Starting, stopping, and what a user sees."""

import json
import os
import pty
import signal
import socket
from dataclasses import replace
from pathlib import Path
from statistics import mean

import pytest
from jsonschema import validate

from calibration.readers import open_parts
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from monitor import service
from monitor.runtime import publishing
from monitor.settings import Settings
from tests.support.lsl import Outlet, unique_name
from tests.support.mosquitto import Subscriber
from tests.support.service import FAST, Headset, Monitor, assert_same_readings, refusal, score
from tests.support.waiting import free_port

SCHEMAS = Path(__file__).parents[2] / "schemas"


def test_the_demo_follows_the_simulated_load_with_everything_on():
    port = free_port()
    flags = ("--mqtt", "embedded", "--broker-port", port, "--http", "127.0.0.1:0")
    with Monitor(
        *flags, "--source", "sim:epoc?speed=8", "--baseline-seconds", 6, command="demo", cold=True
    ) as demo:
        demo.next("ok")
        assert demo.get("/")[0] == demo.get("/healthz")[0] == 200
        with Subscriber(port) as late:
            late.wait("state")
            late.wait("event", type="automation", value="assist")
            demo.next("ok", where=lambda reading: reading["elapsed"] > 72)
            assert demo.stop(signal.SIGINT) == 0
            late.wait("state", status="offline", level=None)

    assert "simulated" in demo.errors
    first, *rest = late.received
    assert (first.topic, first.retained) == (f"workload/{demo.operator}/state", True)
    assert (first.message["simulated"], first.message["commands"]) == (True, False)
    card = first.message["model"]
    assert (card["verdict"], "simulated EEG" in card["summary"]) == ("good", True)
    assert card["accuracy"] > 0.8
    assert not any(one.retained for one in rest)
    for kind in ("reading", "state", "signal", "event", "measures"):
        schema = json.loads((SCHEMAS / f"{kind}.schema.json").read_text(encoding="utf-8"))
        assert {one.qos for one in late.deliveries(kind)} == {int(kind in ("state", "event"))}
        for message in late.messages(kind)[::5]:
            validate(message, schema)

    # After 12 s of rest each level lasts 20 s. Its first 8 s are left for the smoothing.
    for level, start, end in (("low", 20, 32), ("medium", 40, 52), ("high", 60, 72)):
        seen = [one["level"] for one in demo.readings("ok") if start <= one["elapsed"] < end]
        assert mean(each == level for each in seen) > 0.6


def test_the_64_channel_demo_ends_when_its_reader_has_had_enough():
    reader, writer = os.pipe()
    with Monitor("--source", "sim:cap64?speed=4", command="demo", stdout=writer) as demo:
        os.close(writer)
        with os.fdopen(reader) as lines:
            assert any(json.loads(line)["status"] == "ok" for line in lines), demo.errors
        assert demo.finish() == 0
    assert "64 channels" in demo.errors


def test_the_end_of_a_file_ends_the_run(model, tmp_path):
    with RecordingWriter(tmp_path / "short.vhdr", EPOC_CHANNELS, 128) as writer:
        writer.write(Simulator("epoc", 128).generate(7 * 128, 0.5))
    with Monitor("--source", f"file:{writer.path}", "--model", model) as run:
        assert run.finish() == 0
    assert run.readings("ok")
    offline = score(writer.path, "--model", model, "--baseline", "0:4")
    assert_same_readings(run.readings(), offline, countdown=False)


def test_the_duration_ends_a_run_that_has_no_signal(model):
    with Outlet(EPOC_CHANNELS) as silent:
        flags = ("--source", silent.spec, "--model", model, "--unit", "uV")
        with Monitor(*flags, "--duration", 3) as run:
            assert run.finish() == 0
    assert len(run.readings("no_signal")) == len(run.lines) >= 2


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_request_leaves_offline_and_no_level(model, broker, how):
    flags = ("--source", FAST, "--model", model, "--mqtt", broker.url)
    with Monitor(*flags, "--baseline-seconds", 0, "--http", "127.0.0.1:0", cold=True) as run:
        run.next("ok")
        assert run.stop(how) == 0
    with Subscriber(broker.port) as late:
        [state] = late.wait("state")
    assert [one.retained for one in late.received] == [True]
    assert (state["status"], state["level"], state["automation"]) == ("offline", None, "unknown")
    assert state["reason"] == "The monitor was stopped."


def test_ctrl_c_while_looking_for_the_stream_is_clean_too(model):
    port = free_port()
    flags = ("--source", f"lsl:{unique_name()}", "--model", model, "--timeout", 60)
    with Monitor(*flags, "--http", f"127.0.0.1:{port}") as run, socket.socket() as probe:
        run.until(lambda: probe.connect_ex(("127.0.0.1", port)) == 0, "the dashboard")
        assert run.stop(signal.SIGINT) == 0
    assert not run.errors


def test_the_live_line_is_readable_on_a_terminal_and_in_a_log(model):
    flags = ("--source", FAST, "--model", model, "--no-json", "--baseline-seconds", 0)
    screen, terminal = pty.openpty()
    with (
        Monitor(*flags, operator="[bold]" + unique_name()) as logged,
        Monitor(*flags, "--duration", 3, stdout=terminal, env={"TERM": "xterm"}) as shown,
    ):
        logged.says(r"simulated 00:\d\d  (low|medium|high) +\[[#.]{12}\] \d\.\d\d  signal \d+%")
        assert f"Workload-{logged.operator}" in "".join(logged.lines)
        assert shown.finish() == 0
    os.close(terminal)
    text = os.read(screen, 100_000).decode()
    os.close(screen)
    assert text.count("\r\x1b[2Ksimulated") >= 3, "the line is rewritten in place"


def test_a_refusal_ends_the_process_with_status_2_and_no_traceback():
    with Monitor("--source", "sim:epoc", cold=True) as run:
        assert run.finish() == 2
    assert not run.lines
    assert run.errors.startswith("Error: Give --model")


def test_a_missing_stream_is_named(model):
    name = unique_name("Absent")
    assert name in refusal("--source", f"lsl:{name}", "--model", model, "--timeout", 1)


def test_channels_that_the_model_needs_and_the_source_lacks_are_named(model, tmp_path):
    with Headset(labels=EPOC_CHANNELS[:-2]) as headset:
        flags = ("--source", headset.spec, "--model", model)
        assert "lacks: F8, AF4" in refusal(*flags)
        with Monitor(*flags, "--record", tmp_path) as run:
            assert "lacks: F8, AF4" in run.next("no_signal", 3)["reason"]
            run.until(lambda: any(tmp_path.glob("*.vhdr")), "the recording")
            assert run.stop() == 2
    assert run.errors.index("Saved in") < run.errors.index("Error:")
    assert open_parts(tmp_path)[0].ch_names == EPOC_CHANNELS[:-2]


def test_a_damaged_or_oversized_model_is_named(model, tmp_path):
    (tmp_path / "cut.model").write_bytes(model.read_bytes()[:2000])
    with (tmp_path / "huge.model").open("wb") as file:
        file.truncate(8 * 2**30)  # sparse, so it takes no room
    assert "cut.model" in refusal("--source", "sim:epoc", "--model", tmp_path / "cut.model")
    message = refusal("--source", "sim:epoc", "--model", tmp_path / "huge.model")
    assert "huge.model" in message
    assert " MB" in message


def test_a_mistake_in_the_settings_or_the_demos_source_is_named(tmp_path):
    (tmp_path / "typo.toml").write_text("modle = 'a.model'")
    assert "'modle'" in refusal("--settings", tmp_path / "typo.toml")
    assert "operator ID" in refusal(operator="a/+/b")
    assert "sim:epoc or sim:cap64" in refusal("--source", "lsl", command="demo")


def test_what_is_missing_or_taken_is_named(model):
    sound = Settings(source="sim:epoc", model=model, operator=unique_name(), mqtt="off", http="off")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for mistake, cause in [
            ({"model": None}, "--model"),
            ({"source": None}, "--source"),
            ({"record": model}, "--record"),
            ({"mqtt": "embedded", "broker_port": port}, str(port)),
            ({"http": f"127.0.0.1:{port}"}, str(port)),
        ]:
            with pytest.raises(WorkloadError, match=cause):
                service.serve(replace(sound, duration=1, **mistake))


def test_a_second_monitor_moves_off_the_usual_ports_and_says_so(model, monkeypatch, capfd):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(publishing, "DEFAULT_BROKER_PORT", port)
        monkeypatch.setattr(publishing, "DEFAULT_PORT", port)
        service.serve(Settings(source="sim:epoc", model=model, operator=unique_name(), duration=1))
    printed = capfd.readouterr().out
    assert printed.count(f"the usual port, {port}, is taken") == 2
    assert f"127.0.0.1:{port}" not in printed
