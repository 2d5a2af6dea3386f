"""Task markers, the measures, a run with no model, and what the recording says of itself."""

import json
import math

import numpy as np
import pytest

from calibration.readers import open_parts
from calibration.recording.provenance import read_log, read_provenance, recorded_automation
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator
from models.channels import EPOC_CHANNELS
from models.model_file import load_model
from monitor import lsl
from monitor.sources.lsl_markers import MarkerOutlet
from tests.support.lsl import Outlet, open_inlet, unique_name
from tests.support.mosquitto import Subscriber
from tests.support.service import Monitor, assert_same_readings, score


def test_a_tasks_markers_reach_their_samples_across_its_restart(model, broker, tmp_path):
    name, simulator = unique_name("Task"), Simulator("epoc", 128)
    flags = ("--model", model, "--markers", name, "--record", tmp_path, "--person", "Zoë, 7")
    url = broker.url.replace("//", "//ann:hunter2@")
    with (
        Outlet(EPOC_CHANNELS, units="uV") as eeg,
        Subscriber(broker.port) as client,
        Monitor("--source", eeg.spec, "--mqtt", url, *flags) as run,
    ):
        run.says("Ctrl-C stops")
        eeg.wait_for_consumer()
        eeg.push(simulator.generate(16, 0))
        eeg.stream(simulator.generate(128, 0))
        for starts, label in enumerate(("=easy, 1", "workload/baseline"), start=1):
            task = MarkerOutlet(name)
            run.until(lambda n=starts: run.errors.count("Following the marker") == n, "the task")
            eeg.skip(round((lsl.clock() - eeg.start_time) * 128) - eeg.n_sent)
            samples = simulator.generate(128, 0)
            samples[0, 40] = 4000 + starts  # shows where the marker belongs
            task.push(label, eeg.start_time + (eeg.n_sent + 40) / 128)
            eeg.stream(samples)
            client.wait("event", starts, type="marker", reason="The task sent this marker.")
            task.close()
            client.wait("event", starts, type="marker", value="marker stream lost")
        client.wait("state", recording=True, replay=False)
        run.until(lambda: any(one["elapsed"] >= 3 for one in run.readings()), "the last samples")
        assert run.stop() == 0

    [part] = open_parts(tmp_path)
    marked = {
        marker.label: part.read(0, part.n_samples)[0, round(marker.onset * 128)]
        for marker in part.markers
        if marker.kind == "marker"
    }
    assert marked == {"=easy, 1": 4001, "task:workload/baseline": 4002}
    assert f"Saved in {tmp_path}: 0 min 3 s of EEG" in run.errors
    assert f"{len(run.lines)} readings and 2 markers." in run.errors
    about = read_provenance(tmp_path)
    assert (about.person, about.simulated, about.replayed) == ("Zoë, 7", False, False)
    assert (about.settings["markers"], about.baseline_seconds) == (name, 4)
    assert load_model(about.model).id == load_model(model).id
    assert not any(b"hunter2" in file.read_bytes() for file in tmp_path.glob("*.json*"))


def test_with_no_model_the_measures_go_out_and_are_recorded(broker, tmp_path):
    times = np.arange(6 * 128) / 128
    samples = np.random.default_rng(0).normal(0, 1, (14, len(times)))
    samples += 20 * np.sin(2 * np.pi * 6 * times) + 10 * np.sin(2 * np.pi * 10 * times)
    flags = ("--no-model", "--mqtt", broker.url, "--record", tmp_path, "--http", "127.0.0.1:0")
    with (
        Outlet(EPOC_CHANNELS, units="uV") as eeg,
        Subscriber(broker.port) as client,
        Monitor("--source", eeg.spec, *flags) as run,
    ):
        run.says("Ctrl-C stops")
        inlets = [open_inlet(f"Workload-{run.operator}-{each}") for each in ("Measures", "Eyes")]
        labels = [label for inlet in inlets for label in inlet.info().get_channel_labels()]
        eeg.wait_for_consumer()
        eeg.stream(samples, speed=4)
        sent = client.wait("measures", 9)
        streamed = [[v for each in inlets for v in each.pull_sample(timeout=10)[0]] for _ in sent]
        assert json.loads(run.get("/healthz")[1])["faults"] == {}
        assert run.stop() == 0

    # A sine's power is half of its squared amplitude.
    assert sent[-1]["frontal_theta"] == pytest.approx(200, rel=0.05)
    assert sent[-1]["parietal_alpha"] == pytest.approx(50, rel=0.05)
    assert sent[-1]["frontal_theta_corrected"] == pytest.approx(200, rel=0.05)
    assert (labels[7], len(labels)) == ("quality", 14)
    assert list(read_log(tmp_path, "measures")) == sent
    for message, sample in zip(sent, streamed, strict=True):
        assert [message[name] for name in labels] == [None if math.isnan(v) else v for v in sample]
    readings = run.readings("no_model")
    assert [one["elapsed"] for one in readings] == [one["elapsed"] for one in sent]
    assert {one["level"] for one in readings} == {None}
    assert client.messages("state", status="no_model", automation="unknown", model=None)
    assert client.messages("signal")
    assert (read_provenance(tmp_path).model, open_parts(tmp_path)[0].duration) == (None, 6)


def test_a_replay_passes_on_markers_and_baselines_and_says_what_it_is(model, tmp_path):
    with RecordingWriter(tmp_path / "first.vhdr", EPOC_CHANNELS, 128) as writer:
        writer.write(Simulator("epoc", 128).generate(6 * 128, 0.5))
        writer.mark("workload/baseline", 0, 2)
        writer.mark("workload/baseline", 100, 3)
        writer.mark("hard", 300, 1.5)
    settings, folder = tmp_path / "quick.toml", tmp_path / "kept"
    settings.write_text("[policy]\ndwell_seconds = 0.5")
    flags = ("--model", model, "--record", folder, "--baseline-seconds", 2, "--settings", settings)
    with Monitor("--source", f"file:{writer.path}", *flags) as run:
        assert run.finish() == 0
    assert open_parts(folder)[0].markers == open_parts(writer.path)[0].markers
    assert_same_readings(run.readings(), score(writer.path, "--model", model))
    [marker] = [event for event in read_log(folder, "event") if event["type"] == "marker"]
    assert (marker["value"], marker["duration"]) == ("hard", 1.5)
    about = read_provenance(folder)
    assert (about.replayed, about.person, about.policy.dwell_seconds) == (True, run.operator, 0.5)
    first, *_, last = recorded_automation(folder)
    assert first[0] in (4.5, 5) and last == (6, "unknown")
