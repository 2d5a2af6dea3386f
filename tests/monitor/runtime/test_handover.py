"""People follow each other at one desk, with a real broker."""

import json
import signal
from contextlib import ExitStack
from dataclasses import replace

import pytest

from calibration.recording.provenance import read_log, read_provenance
from calibration.training import train
from models import WorkloadError, load_model, save_model
from monitor.engine.commands import Commands
from monitor.engine.people import ModelFolder
from monitor.messages import encode
from monitor.sources.base import StreamInfo
from tests.support.eeg import QUICK_RECIPE, simulated_manifest
from tests.support.lsl import open_inlet
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.service import Headset, Monitor, assert_same_readings, refusal, score
from tests.support.shared import shared_folder


@pytest.fixture(scope="module")
def people(model):
    """Ann has three levels, and Zoë two."""

    def fill(folder):
        save_model(replace(load_model(model), owner="ann"), folder / "ann.model")
        two = train(
            simulated_manifest(), recipe=QUICK_RECIPE, levels=["low", "high"], validate=False
        )
        save_model(replace(two, owner=None), folder / "Zoe\u0308.model")
        (folder / "torn.model").write_bytes(b"PK")
        (folder / "inner").mkdir()
        save_model(two, folder / "inner" / "eve.model")

    return shared_folder("people", fill)


class Desk:
    def __init__(self, started, broker, *flags):
        self.client = started.enter_context(Subscriber(broker.port))
        mqtt = ("--mqtt", f"mqtt://127.0.0.1:{broker.port}", "--allow-commands")
        self.monitor = started.enter_context(Monitor(*mqtt, *flags))
        self.client.wait("state")

    def send(self, command, **fields):
        topic = f"workload/{self.monitor.operator}/command"
        self.client.send(topic, json.dumps({"command": command, **fields}))


@pytest.fixture
def desk(mosquitto_path, tmp_path):
    with ExitStack() as started:
        broker = started.enter_context(Mosquitto(mosquitto_path, tmp_path))
        yield lambda *flags: Desk(started, broker, *flags)


def test_each_person_gets_their_model_a_baseline_and_a_recording(desk, people, tmp_path):
    out, ann, zoe = tmp_path / "shift", people / "ann.model", people / "Zoe\u0308.model"
    flags = ("--source", "sim:epoc?speed=8", "--models", people, "--record", out)
    at = desk(*flags, "--person", "ann", "--log", tmp_path / "desk.log")
    monitor, client = at.monitor, at.client
    at.send("override", state="assist")
    monitor.next("ok", 4)
    for wrong in ("nobody-42", "inner/eve", "../ann", "torn"):
        at.send("person", id=wrong)
    client.wait("event", 4, type="notice", value="command")
    assert monitor.next("ok")["model"] == load_model(ann).id

    at.send("person", id="zoë")
    at.send("person", id="zoë")  # a double click
    client.wait("event", type="notice", value="person")
    assert monitor.next("ok", 4, lambda one: one["model"] == load_model(zoe).id)
    inlet = open_inlet(f"Workload-{monitor.operator}")
    assert inlet.info().channel_count() == 5
    assert monitor.stop() == 0

    published = json.dumps([client.messages(kind) for kind in ("state", "event", "reading")])
    assert not [name for name in ("nobody-42", "torn", "Zoe", "zo\\u", '"ann') if name in published]
    assert len(client.messages("event", type="person")) == 1
    states = client.messages("state")
    assert [state["status"] for state in states].count("offline") == 1
    second = [state for state in states if state["model"]["id"] == load_model(zoe).id]
    assert (second[0]["status"], second[0]["automation"]) == ("baseline", "unknown")
    assert not any(state["override"] for state in second)
    assert [one["seq"] for one in monitor.readings()] == list(range(len(monitor.readings())))

    folders = sorted(out.iterdir())
    assert [read_provenance(folder).person for folder in folders] == ["ann", "Zoe\u0308"]
    for folder, file in zip(folders, (ann, zoe), strict=True):
        assert read_provenance(folder).closed
        assert read_provenance(folder).model_id == load_model(file).id
        kept = list(read_log(folder, "reading"))
        assert kept[0]["status"] == "baseline"
        assert_same_readings(kept, score(folder))
    events = [one for one in read_log(folders[0], "event") if one["type"] == "automation"]
    assert [one["value"] for one in events[-2:]] == ["assist", "unknown"]
    log = (tmp_path / "desk.log").read_text(encoding="utf-8")
    assert "takes the desk" in log
    assert "torn.model" in log
    assert '"probabilities"' not in log


def test_a_vacant_desk_is_taken_while_the_headset_is_away_and_survives_a_kill(
    desk, people, tmp_path
):
    out = tmp_path / "shift"
    with Headset(speed=8) as headset:
        at = desk("--source", headset.spec, "--models", people, "--record", out, "--publish-person")
        at.monitor.next("no_model")
        assert not out.exists()
        headset.stalled = True
        at.monitor.next("no_signal")
        at.send("person", id="ANN")
        at.client.wait("event", type="person", value="ann")
        at.client.wait("state", person="ann", status="no_signal", automation="unknown")
        headset.stalled = False
        at.monitor.next("baseline")
        at.monitor.next("ok", 6)
        at.monitor.process.send_signal(signal.SIGKILL)
    at.client.wait("state", status="offline", model=None, person=None)
    assert read_provenance(out / "run-0001").person == "ann"
    assert any(reading["status"] == "ok" for reading in score(out / "run-0001"))


def test_a_model_that_does_not_fit_the_headset_is_refused_and_nothing_changes(people):
    commands = Commands(None, ModelFolder(people, may_name=False))
    commands.stream = StreamInfo("band", ("TP9", "AF7", "AF8", "TP10"), 256.0)
    with pytest.raises(WorkloadError, match="does not fit the headset"):
        commands.submit(encode({"command": "person", "id": "ann"}))
    assert commands.take() == []
    with pytest.raises(WorkloadError, match="no model, so it takes no baseline"):
        commands.submit(encode({"command": "baseline"}))


def test_a_handover_that_cannot_work_is_named(people, model):
    with pytest.raises(WorkloadError, match="--models DIR"):
        Commands(load_model(model)).submit(encode({"command": "person", "id": "ann"}))
    sim = ("--source", "sim:epoc")
    assert "is no folder" in refusal(*sim, "--models", model)
    assert "no model for 'bob'" in refusal(*sim, "--models", people, "--person", "bob")
    assert "--task or --models" in refusal(*sim, "--models", people, "--task", "short")
