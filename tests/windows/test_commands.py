"""The commands on Windows. `make test-windows` runs these under Wine; `make test` does not."""

import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import pytest
from paho.mqtt import subscribe

from calibration.simulation import write_simulated_calibration
from tests.support.commands import run_workload
from tests.support.recordings import noise, write_xdf, xdf_stream

STORED_MODEL = Path(__file__).parents[1] / "fixtures" / "models-v1" / "default.model"
SIMULATED = ("--source", "sim:epoc", "--json", "--duration", "240")


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "Étude de José"
    folder.mkdir()
    return folder


def succeed(*arguments):
    result = run_workload(*arguments)
    assert result.status == 0, result.err
    return result.out


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def levels_from(process, count):
    readings = []
    for line in process.stdout:
        readings.append(json.loads(line))
        if sum(reading["level"] is not None for reading in readings) == count:
            return readings
    pytest.fail(process.stderr.read().decode(errors="replace"))


def lsl_sample(name, folder):
    (folder.parent / "lsl.cfg").write_text("[multicast]\nResolveScope = machine\n")
    os.environ["LSLAPICFG"] = str(folder.parent / "lsl.cfg")
    import pylsl

    (stream,) = pylsl.resolve_byprop("name", name, timeout=30)
    inlet = pylsl.StreamInlet(stream)
    try:
        return inlet.pull_sample(timeout=30)[0]
    finally:
        inlet.close_stream()


def test_run_publishes_and_its_recording_is_scored_reported_and_exported(folder):
    http, broker, recorded = free_port(), free_port(), folder / "recorded"
    flags = ["--http", f"127.0.0.1:{http}", "--broker-port", broker, "--baseline-seconds", 4]
    with started("run", *SIMULATED, "--model", STORED_MODEL, "--record", recorded, *flags) as run:
        live = levels_from(run, 6)
        message = subscribe.simple("workload/default/reading", hostname="127.0.0.1", port=broker)
        assert json.loads(message.payload)["model"] == live[-1]["model"]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for page, kind in (("", "text/html"), ("static/js/ui/dom.js", "text/javascript")):
            with direct.open(f"http://127.0.0.1:{http}/{page}", timeout=30) as response:
                assert response.headers.get_content_type() == kind
        assert lsl_sample("Workload-default", folder)
        time.sleep(2)  # the most that a killed monitor's recording may lack

    lines = succeed("score", recorded, "--model", STORED_MODEL, "--json").splitlines()
    scored = {reading["elapsed"]: reading["index"] for reading in map(json.loads, lines)}
    with_level = [reading for reading in live if reading["level"]]
    expected = [reading["index"] for reading in with_level]
    assert [scored[r["elapsed"]] for r in with_level] == pytest.approx(expected, abs=1e-3)

    succeed("report", recorded, "--out", folder / "report")
    with (folder / "report" / "readings.csv").open(encoding="utf-8-sig") as table:
        assert len(list(csv.reader(table))) > len(with_level)
    succeed("export", recorded, "--person", "José", "--out", folder / "bids")
    assert json.loads(succeed("inspect", folder / "bids", "--json"))["people"] == ["sub-Jose"]


def test_the_demo_trains_gives_a_level_and_ends_quietly_when_its_pipe_closes():
    with started("demo", *SIMULATED, "--http", "off", "--mqtt", "off") as demo:
        levels_from(demo, 1)
        demo.stdout.close()
        demo.wait(60)
        assert b"Errno" not in demo.stderr.read()


def test_score_ends_quietly_when_its_pipe_closes(folder):
    manifest = write_simulated_calibration(folder, block_seconds=10)
    with started("score", "--manifest", manifest, "--model", STORED_MODEL, "--json") as score:
        score.stdout.close()
        assert b"Errno" not in score.stderr.read()
        assert score.wait(60) == 1


def test_train_tells_the_simulated_levels_apart(folder):
    succeed("train", write_simulated_calibration(folder, block_seconds=10), "--out", folder / "m")
    assert json.loads(succeed("inspect", folder / "m", "--json"))["held_out"]["accuracy"] > 0.5


def test_a_file_that_another_program_holds_stays_and_the_new_one_is_kept(folder):
    sessions = shutil.copytree(STORED_MODEL.parents[1] / "session-v1", folder / "sessions")
    manifest, again = sessions / "manifest.csv", folder / "bids"
    before = manifest.read_bytes()
    succeed("export", sessions, "--out", again)
    with manifest.open("rb"):  # like Excel, Python lets nobody delete a file that it has open
        result = run_workload("manifest", again, "--out", manifest, "--force")
    assert (result.status, "Excel" in result.err) == (2, True)
    assert manifest.read_bytes() == before
    assert "sub-simulated" in (sessions / "manifest.unsaved-1.csv").read_text("utf-8")


def test_a_cut_xdf_file_is_salvaged(folder):
    channels = [(name, "EEG", "microvolts") for name in ("Fz", "Cz", "Pz")]
    stream = xdf_stream("cap", "EEG", 128, [n / 128 for n in range(512)], noise().T, channels)
    file = write_xdf(folder / "cut.xdf", stream)
    file.write_bytes(file.read_bytes()[:-100])
    assert json.loads(succeed("inspect", file, "--salvage", "--json"))["n_samples"] == 500


def test_brainflows_library_loads_and_streams():
    flags = ["--no-model", "--json", "--http", "off", "--mqtt", "off", "--duration", 240]
    with started("run", "--source", "brainflow:synthetic", *flags) as run:
        statuses = (json.loads(line)["status"] for line in run.stdout)
        assert {"no_model", "poor_signal"} & {next(statuses, None) for _ in range(12)}
