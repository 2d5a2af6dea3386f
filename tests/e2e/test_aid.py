"""Control conditions and a task's numbers, through a real monitor, LSL and Mosquitto."""

import io
import json
import re
from contextlib import redirect_stderr

import numpy as np
import pytest

from calibration import ReadOptions, open_recording
from calibration.experiment.aid import recorded_aid
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator
from models.aid import AID_KINDS, StateSeries
from models.channels import EPOC_CHANNELS
from monitor import serve
from monitor.settings import load_settings
from monitor.sources.lsl_markers import MarkerOutlet
from monitor.sources.replay import FileSource
from tests.support.commands import run_workload
from tests.support.dashboard import feed
from tests.support.lsl import open_inlet, unique_name
from tests.support.mosquitto import Subscriber
from tests.support.service import FAST, Monitor, refusal, workload
from tests.support.shared import shared_folder

POLICY = "[policy]\ndwell_seconds = 1\ncooldown_seconds = 2\n"


def write_eeg(folder, *blocks):
    """Simulated EEG after 4 s of rest. A block is a condition, a load and its seconds."""
    simulator = Simulator("epoc", 128, seed=3)
    with RecordingWriter(folder / "eeg" / "part-0001.vhdr", EPOC_CHANNELS, 128) as writer:
        writer.write(simulator.generate(4 * 128, 0))
        for condition, load, seconds in blocks:
            writer.mark(condition, writer.n_samples + 32)
            writer.write(simulator.generate(seconds * 128, load))
    (folder / "policy.toml").write_text(POLICY)


def record(folder, **flags):
    """Replay that EEG through a monitor."""
    closed = {"mqtt": "off", "http": "off", "operator": unique_name(), "baseline_seconds": 4}
    settings = load_settings(folder / "policy.toml", closed | flags | {"record": folder / "run"})
    with redirect_stderr(io.StringIO()) as said:
        serve(settings, source=FileSource(folder / "eeg", ReadOptions(), speed=20))
    return recorded_aid(folder / "run"), said.getvalue()


def replayed(folder, *flags):
    done = run_workload(
        "score", folder / "run", "--policy", folder / "policy.toml", "--json", *flags
    )
    assert done.status == 0, done.err
    return json.loads(done.err.splitlines()[-1])


@pytest.fixture
def partner(model):
    def run(folder):
        write_eeg(folder, ("easy", 0, 8), ("hard", 1, 14), ("easy", 0, 14))
        record(folder, model=model)

    return shared_folder("partner", run) / "run"


def test_a_yoked_run_needs_no_model_and_says_when_its_partner_runs_out(partner, tmp_path):
    write_eeg(tmp_path, ("easy", 0, 44))
    theirs = recorded_aid(partner)
    assert theirs.given == theirs.decided and len(theirs.given.episodes) == 1
    ours, said = record(tmp_path, no_model=True, aid=f"yoked:{partner}")
    assert ours.given.between(0, 40) == theirs.given.between(0, 40)
    assert (ours.given.at(41), ours.decided.changes) == ("normal", ())
    (note,) = ours.notes
    assert "ends after 40 s" in note and note in said


def test_each_block_gets_its_aid_and_score_gives_the_same(partner, model, tmp_path):
    blocks = [("none", 1, 10), ("Yoked", 0, 14), ("upside", 0, 10), ("chance", 0, 14)]
    write_eeg(tmp_path, *blocks, ("end", 1, 10))
    rules = {
        "none": "off",
        "yoked": f"yoked:{partner}#hard",
        "upside": "inverted",
        "chance": f"random:{partner}#hard",
        "mistyped": "always",
    }
    table = "".join(f"{condition} = '{aid}'\n" for condition, aid in rules.items())
    (tmp_path / "policy.toml").write_text(f"{POLICY}[aid_for]\n{table}")
    ours, said = record(tmp_path, model=model, aid_seed=5)

    kinds = ["adaptive", "off", "yoked", "inverted", "random", "adaptive"]
    assert [kind for _, kind in ours.kinds] == kinds
    assert "No block got the aid for the condition 'mistyped'" in said
    given, decided = (
        {block.condition: series.between(block.began, block.ended) for block in ours.blocks}
        for series in (ours.given, ours.decided)
    )
    theirs = recorded_aid(partner)
    (hard,) = [theirs.of(block).given for block in theirs.blocks if block.condition == "hard"]
    assert given["none"].share == 0 < decided["none"].share
    assert given["Yoked"].changes == hard.changes
    assert decided["upside"].share == 0 < given["upside"].share
    assert given["chance"].episodes == hard.episodes
    assert ours.given.at(61) == "assist"

    again = replayed(tmp_path, "--aid-seed", 5)
    assert [change["kind"] for change in again["aid"] if not change["ran_out"]] == kinds
    scored = StateSeries.of([(c["elapsed"], c["state"]) for c in again["changes"]], 62)
    # At a block's edge, a live run changes between two readings.
    times = sorted(set(np.arange(2, 62, 0.5)) - {t for b in ours.blocks for t in (b.start, b.end)})
    assert list(map(scored.at, times)) == list(map(ours.given.at, times))
    assert [(c["elapsed"], c["state"]) for c in again["decided"]] == list(ours.decided.changes)


def test_score_lists_the_changes_that_are_given(partner):
    theirs, folder = recorded_aid(partner).given, partner.parent

    def changes(*flags):
        return [(c["elapsed"], c["state"]) for c in replayed(folder, *flags)["changes"]]

    assert changes() == changes("--aid", f"yoked:{partner}") == list(theirs.changes)
    assert changes("--aid", "always", "--no-model") == [(2, "assist")]
    assert changes("--aid", "off", "--aid-for", "hard=always") == [
        (2, "normal"),
        (12.5, "assist"),
        (26.5, "normal"),
    ]
    first, same, other = (changes("--aid", f"random:{partner}", "--aid-seed", n) for n in (1, 1, 2))
    assert first == same != other
    assert np.diff([elapsed for elapsed, _ in first[1:]]).tolist() == theirs.episodes
    text = workload("score", partner, "--policy", folder / "policy.toml", "--aid", "off")
    assert "The aid is off." in text and f"The policy alone: assist {theirs.share:.0%}" in text


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--aid", "yoked:nobody"), "The partner nobody is missing"),
        (("--aid-for", "hard=random:nobody"), "The partner nobody is missing"),
        (("--aid", "inverted"), "inverted acts on a model's index"),
        (("--aid", "sham"), "no aid 'sham'"),
    ],
)
def test_a_bad_aid_is_refused_before_anything_is_recorded(tmp_path, flags, complaint):
    assert complaint in refusal(
        "--source", FAST, "--no-model", "--record", tmp_path / "run", *flags
    )
    assert not (tmp_path / "run").exists()
    (tmp_path / "policy.toml").write_text(POLICY)
    done = run_workload(
        "score", tmp_path, "--no-model", "--policy", tmp_path / "policy.toml", *flags
    )
    assert (done.status, done.out) == (2, "") and complaint in done.err


def test_a_command_changes_the_aid_and_only_the_event_topic_names_it(broker, model, partner):
    flags = ("--mqtt", broker.url, "--http", "127.0.0.1:0", "--allow-commands")
    with (
        Subscriber(broker.port) as client,
        Monitor("--source", FAST, "--model", model, *flags) as run,
    ):
        run.next("ok")
        inlets = [open_inlet(f"Workload-{run.operator}-{name}") for name in ("Events", "State")]
        seen = []
        for aid in ("always", "off", "inverted", f"yoked:{partner}", f"random:{partner}"):
            client.send(f"workload/{run.operator}/command", {"command": "aid", "aid": aid})
            (event, *_) = client.wait("event", type="aid", value=aid.partition(":")[0])
            assert event["automation"] == {"always": "assist", "off": "normal"}.get(
                aid, event["automation"]
            )
            seen.append(run.get("/state")[1])
        with feed(f"{run.url}/") as ask:
            seen.append(ask())
        seen += [client.messages("state"), *(inlet.pull_chunk(1)[0] for inlet in inlets)]
        assert ["automation:assist"] in seen[-2] and ["assist"] in seen[-1]
        assert not re.search(rf"\b(aid|{'|'.join(AID_KINDS)})\b", json.dumps(seen))

        client.send(f"workload/{run.operator}/command", {"command": "aid", "aid": "yoked:nobody"})
        (notice,) = client.wait("event", type="notice", value="command")
        assert "The partner nobody is missing" in notice["reason"]


def test_values_over_mqtt_and_lsl_are_recorded_and_bad_ones_named(broker, tmp_path):
    stream = unique_name("Task")
    flags = ("--mqtt", broker.url, "--allow-commands", "--markers", stream, "--record", tmp_path)
    bad = {"rt": '"fast"', "slow": "NaN", "flag": "true", "isa": "6", "tlx_effort": "-1", " x": "1"}
    with Subscriber(broker.port) as client, Monitor("--source", FAST, "--no-model", *flags) as run:
        task = MarkerOutlet(stream)
        run.says("Following the marker")
        for count, send in enumerate(
            [task.push, lambda text: client.send(f"workload/{run.operator}/command", text)], 1
        ):
            for name, number in bad.items():
                send(f'{{"command": "values", "values": {{"{name}": {number}}}}}')
            send(json.dumps({"command": "values", "values": {"=a, b": count, "c": None, "isa": 2}}))
            client.wait("event", count, type="value", value="isa", number=2)
        for type_ in ("note", "notice"):
            refusals = [
                m["reason"].rpartition("not valid")[2] for m in client.messages("event", type=type_)
            ]
            assert all(any(name in text for text in refusals) for name in bad), refusals
        task.push('{"command": "aid", "aid": "always"}')
        run.says("A marker cannot give the command aid")
        run.next("no_model")
        assert run.stop() == 0
    markers = [m for m in open_recording(tmp_path).markers if m.kind != "fault"]
    assert [(m.kind, m.label, m.value) for m in markers] == [
        ("value", "=a, b", 1),
        ("rating", "isa", 2),
        ("value", "=a, b", 2),
        ("rating", "isa", 2),
    ]
