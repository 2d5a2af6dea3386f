"""An output in trouble harms no other, and says so."""

import json
import os
import resource
import signal
import sys
import time

import psutil
import pytest
from websockets.sync.client import connect

from calibration.readers import open_parts
from calibration.recording.provenance import read_provenance
from calibration.simulation import Simulator
from tests.support.lsl import EmotivOutlet, open_inlet
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.service import (
    Headset,
    Monitor,
    Process,
    assert_same_readings,
    monitor_arguments,
    score,
)
from tests.support.waiting import wait_for

AT_ONCE = ("--source", "sim:epoc", "--baseline-seconds", 0, "--http", "127.0.0.1:0")


def faults(run):
    return json.loads(run.get("/healthz")[1])["faults"]


def others_go_on(run, inlet):
    run.until(lambda: "mqtt" in faults(run), "the fault")
    inlet.flush()
    run.next("ok", 4)
    assert inlet.pull_sample(timeout=10)[0]
    assert run.get("/")[0] == run.get("/healthz")[0] == 200


def comes_back_with_nothing_old(run, client, seen=0):
    def since(kind):
        return [one for one in client.received[seen:] if one.topic.endswith(kind)]

    back_at = time.time()
    run.until(lambda: len(since("reading")) >= 3, "readings over MQTT")
    assert since("reading")[0].at - back_at < 5
    assert all(one.message["time"] > back_at - 1 for one in since("reading"))
    assert since("state")[-1].message["status"] == "ok"
    run.until(lambda: not faults(run), "the fault to clear")


def test_a_broker_that_is_down_or_restarts(model, mosquitto_path, tmp_path):
    broker = Mosquitto(mosquitto_path, tmp_path)
    with Monitor(*AT_ONCE, "--model", model, "--mqtt", broker.url) as run:
        inlet = open_inlet(f"Workload-{run.operator}")
        for _ in ("down at the start", "stopped later"):
            others_go_on(run, inlet)
            with broker, Subscriber(broker.port) as client:
                comes_back_with_nothing_old(run, client)
        assert run.metric("workload_mqtt_reconnects_total") >= 2
        assert run.metric("workload_mqtt_dropped_messages_total") >= 8


def test_a_broker_that_stops_reading(model, broker):
    flags = (*AT_ONCE, "--model", model, "--mqtt", broker.url)
    timeouts = {"monitor.mqtt.client.ANSWER_SECONDS": 1.5}
    with Subscriber(broker.port) as client, Monitor(*flags, timeouts=timeouts) as run:
        inlet = open_inlet(f"Workload-{run.operator}")
        client.wait("reading", len(client.messages("reading")) + 2, status="ok")
        time.sleep(0.2)  # between two readings, so that none is on its way
        broker.freeze()
        others_go_on(run, inlet)
        run.next("ok", 2)  # long enough for an attempt to connect to time out as well
        seen = len(client.received)
        broker.thaw()
        comes_back_with_nothing_old(run, client, seen)
        with Subscriber(broker.port) as late:
            assert late.wait("state")[0]["status"] == "ok"
        connections = psutil.Process(run.process.pid).net_connections()
        assert sum(one.raddr[1:] == (broker.port,) for one in connections) == 1
        assert run.metric("workload_mqtt_reconnects_total") >= 1
        assert run.metric("workload_mqtt_dropped_messages_total") >= 4
        broker.freeze()
        assert run.stop() == 0


def test_a_stalled_broker_browser_and_pipe_hold_up_nothing_and_take_no_memory(model, broker):
    def n_readings():
        return run.metric("workload_latency_seconds_count")

    def memory_after(minutes):
        for _ in range(minutes):
            goal = n_readings() + 110
            outlet.stream(minute, speed=500, chunk=128)
            wait_for(lambda n=goal: n_readings() >= n, "readings", pause=0.1)
        return psutil.Process(run.process.pid).memory_info().rss

    minute = Simulator("epoc", 128).generate(60 * 128, 0.5)
    unread, pipe = os.pipe()
    flags = ("--model", model, "--mqtt", broker.url, "--http", "127.0.0.1:0")
    with EmotivOutlet() as outlet, Monitor("--source", outlet.spec, *flags, stdout=pipe) as run:
        feed = run.url.replace("http", "ws") + "/feed"
        # This page asks for many updates, and stops reading its socket after the first.
        with connect(feed, origin=run.url, proxy=None, max_queue=1, close_timeout=0) as frozen:
            for _ in range(1000):
                frozen.send("{}")
            broker.freeze()
            before = memory_after(22)
            run.says("stdout output failed: it is not being read")
            run.until(lambda: "mqtt" in faults(run), "the broker's fault")
            inlet = open_inlet(f"Workload-{run.operator}")
            assert memory_after(12) < 1.05 * before
            assert len(inlet.pull_chunk(timeout=1, max_samples=5000)[0]) >= 12 * 110
            with connect(feed, origin=run.url, proxy=None, max_size=None) as other_browser:
                other_browser.send("{}")
                assert other_browser.recv(10)
            assert run.stop() == 0
    os.close(unread)
    os.close(pipe)


def test_an_output_that_raises_is_reported_and_the_others_go_on(model, broker):
    closed, pipe = os.pipe()
    os.close(closed)
    flags = (*AT_ONCE, "--model", model, "--mqtt", broker.url)
    with Subscriber(broker.port) as client, Monitor(*flags, stdout=pipe) as run:
        os.close(pipe)
        client.wait("reading", 4, status="ok")
        [fault] = client.messages("event", type="fault", value="stdout")
        assert "Broken pipe" in fault["reason"]
        assert json.loads(run.get("/healthz")[1])["health"] == "degraded"
        assert run.metric('workload_faults_total{part="stdout"}') == 1
        assert run.stop() == 0


def test_a_full_disk_is_reported_and_recording_resumes_after_a_gap(model, broker, tmp_path):
    folder = tmp_path / "kept"
    flags = ("--model", model, "--mqtt", broker.url, "--record", folder)
    with (
        Headset(speed=5) as headset,
        Subscriber(broker.port) as client,
        Monitor("--source", headset.spec, *flags) as run,
    ):
        run.next("ok")
        # The kernel refuses the writes, as on a full disk, without this test having to fill one.
        process, unlimited = psutil.Process(run.process.pid), resource.RLIM_INFINITY
        room = (folder / "readings.jsonl").stat().st_size + 1000
        process.rlimit(resource.RLIMIT_FSIZE, (room, unlimited))
        [fault] = client.wait("event", type="fault", value="recorder")
        assert "Cannot record" in fault["reason"]
        run.next("ok", 10)
        process.rlimit(resource.RLIMIT_FSIZE, (unlimited, unlimited))
        client.wait("event", type="recovered", value="recorder")
        assert run.stop() == 2
        assert client.wait("reading", len(run.lines)) == run.readings()
    [part] = open_parts(folder)
    [loss] = read_provenance(folder).losses
    assert loss.at == pytest.approx(part.gaps[0] / 128)
    assert part.duration + loss.seconds == pytest.approx(run.readings()[-1]["elapsed"], abs=0.6)
    assert f"not whole. {loss.seconds:.1f} s of EEG could not be recorded" in run.errors
    assert 0 < part.gaps[0] < part.n_samples
    logged = [json.loads(line) for line in (folder / "readings.jsonl").read_text().splitlines()]
    assert logged[-1] == run.readings()[-1]
    assert len(logged) < len(run.lines)


@pytest.mark.parametrize("abandons", [False, True])
def test_a_slow_disks_backlog_is_saved_unless_ctrl_c_comes_again(tmp_path, abandons):
    folder, gate = tmp_path / "kept", tmp_path / "the disk answers"
    program = (
        "import os, time, monitor.cli, calibration.recording.writer as w\n"
        "write = w.RecordingWriter.write\n"
        "def slowly(writer, *given):\n"
        f"    while writer.n_samples and not os.path.exists({str(gate)!r}): time.sleep(0.01)\n"
        "    write(writer, *given)\n"
        "w.RecordingWriter.write = slowly; monitor.cli.main()"
    )
    flags = monitor_arguments("--source", "sim:epoc?speed=5", "--no-model", "--record", folder)
    with Process([sys.executable, "-c", program, *flags]) as run:
        run.until(lambda: len(run.lines) >= 10, "a backlog")
        run.process.send_signal(signal.SIGINT)
        run.says("Still saving: .* Ctrl-C again abandons")
        if abandons:
            run.process.send_signal(signal.SIGINT)
            time.sleep(3)  # the signal is heeded within a second
        gate.touch()
        assert run.finish() == (2 if abandons else 0)
    lost = [loss.seconds for loss in read_provenance(folder).losses]
    elapsed = json.loads(run.lines[-1])["elapsed"]
    assert open_parts(folder)[0].duration + sum(lost) == pytest.approx(elapsed, abs=0.6)
    assert len(lost) == ("abandoned with Ctrl-C" in run.errors) == abandons


def test_a_killed_monitor_leaves_offline_and_a_recording_that_opens(model, broker, tmp_path):
    flags = ("--source", "sim:epoc", "--model", model, "--mqtt", broker.url)
    with Subscriber(broker.port) as client, Monitor(*flags, "--record", tmp_path / "kept") as run:
        client.wait("state", status="ok")
        run.process.kill()
        killed_at = time.time()
        [state] = client.wait("state", status="offline")
    assert (state["level"], state["automation"]) == (None, "unknown")
    with Subscriber(broker.port) as late:
        assert late.wait("state") == [state]
    assert len(late.received) == 1

    [part] = open_parts(tmp_path / "kept")
    assert "was not closed" in part.notes[-1]
    assert part.start_time + part.duration == pytest.approx(killed_at, abs=2)
    replayed = score(tmp_path / "kept", "--model", model)
    common = min(len(replayed), len(run.lines))
    assert common >= len(run.lines) - 4
    assert_same_readings(run.readings()[:common], replayed[:common])


def test_a_frozen_monitor_is_offline_until_it_wakes(model, broker):
    flags = (*AT_ONCE, "--model", model, "--mqtt", broker.url)
    with Subscriber(broker.port) as client, Monitor(*flags) as run:
        client.wait("state", status="ok")
        psutil.Process(run.process.pid).suspend()
        frozen_at = time.time()
        client.wait("state", status="offline", level=None)
        assert time.time() - frozen_at < 20
        psutil.Process(run.process.pid).resume()
        run.until(lambda: client.messages("state")[-1]["status"] == "ok", "the state")
