"""Real EEG through a real LSL outlet, out through LSL and a real Mosquitto."""

import csv
import math

import numpy as np
import pytest

from calibration.readers import open_recording
from calibration.recording.writer import RecordingWriter
from monitor import lsl
from tests.support.lsl import EmotivOutlet, Outlet, open_inlet
from tests.support.mosquitto import Subscriber
from tests.support.service import Monitor, assert_same_readings, score, workload

COLUMNS = ("file", "person", "run", "start", "end", "level")


def train_on(rows, folder, levels):
    with (folder / "manifest.csv").open("w", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *rows])
    workload("train", folder / "manifest.csv", "--out", folder / "real.model", "--levels", levels)
    return folder / "real.model"


def pull_all(inlet, count):
    pulled = [inlet.pull_sample(timeout=30) for _ in range(count)]
    return np.array([sample for sample, _ in pulled]), np.array([time for _, time in pulled])


def stream_and_compare(recording, outlet, model, broker, speed):
    expected = score(recording.path, "--model", model, "--baseline", "0:10")
    flags = ("--source", outlet.spec, "--model", model, "--mqtt", broker.url)
    # At this speed a busy machine falls seconds behind, and late readings are not published.
    patient = {"monitor.acquisition.stream_events.STALE_SECONDS": 60}
    with (
        outlet,
        Subscriber(broker.port) as client,
        Monitor(*flags, "--baseline-seconds", 10, timeouts=patient) as run,
    ):
        inlet = open_inlet(f"Workload-{run.operator}")
        events = open_inlet(f"Workload-{run.operator}-Events")
        run.says("Ctrl-C stops")
        outlet.stream(recording.read(0, recording.n_samples), speed=speed)
        run.until(lambda: len(run.lines) - len(run.readings("no_signal")) >= len(expected), "all")
        printed = run.readings()
        received = client.wait("reading", len(printed))[: len(printed)]
        samples, times = pull_all(inlet, len(printed))
        labels = inlet.info(10).get_channel_labels()
        markers = [marker for [marker] in events.pull_chunk(timeout=1)[0]]
        kinds = inlet.info(10).type(), events.info(10).type()
        assert run.stop() == 0

    assert received == printed
    assert [reading["seq"] for reading in received] == list(range(len(received)))
    assert_same_readings(received, expected, countdown=False)
    good = [reading for reading in received if reading["status"] == "ok"]
    assert len(good) > 0.7 * 2 * (recording.duration - 12)
    assert set(np.diff([reading["elapsed"] for reading in expected]).round(6)) == {0.5}

    levels = list(good[0]["probabilities"])
    assert kinds == ("Workload", "Markers")
    assert labels == ["index", "level", "quality", *(f"p_{level}" for level in levels)]
    for reading, sample, time in zip(received, samples, times, strict=True):
        values = [math.nan, math.nan, reading["quality"], *[math.nan] * len(levels)]
        if reading["status"] == "ok":
            values[:2] = reading["index"], levels.index(reading["level"])
            values[3:] = reading["probabilities"].values()
        np.testing.assert_array_equal(sample, values)
        assert lsl.to_unix(time) == pytest.approx(reading["time"], abs=0.1)
        if reading["status"] != "no_signal":
            last_sample = outlet.start_time + reading["elapsed"] - 1 / outlet.sfreq
            assert time == pytest.approx(last_sample, abs=0.02)
    assert {"status:ok", f"level:{good[0]['level']}"} <= set(markers)
    assert any(marker.startswith("automation:") for marker in markers)


def test_a_held_out_run_streamed_like_emotivpro_reads_as_score_does(shared_data, broker, tmp_path):
    with (shared_data / "nback" / "manifest.csv").open() as file:
        rows = [row | {"file": shared_data / "nback" / row["file"]} for row in csv.DictReader(file)]
    rows = [row for row in rows if row["person"] == rows[0]["person"]]
    held_out = rows[-1]
    levels = ",".join(sorted({row["level"] for row in rows} - {"baseline"}))
    two_runs = [[row[name] for name in COLUMNS] for row in rows if row["run"] != held_out["run"]]
    assert held_out["file"] not in [row[0] for row in two_runs]
    model = train_on(two_runs, tmp_path, levels)
    stream_and_compare(open_recording(held_out["file"]), EmotivOutlet(), model, broker, speed=30)


def test_a_64_channel_amplifier_reads_as_score_does(shared_data, broker, tmp_path):
    rest, task, later = (
        shared_data / "formats" / f"64ch-{name}.edf" for name in ("rest", "task-1", "task-2")
    )
    rows = [(rest, "p", 1, 0, 20, "baseline"), (rest, "p", 1, 20, 60, "rest")]
    model = train_on([*rows, (task, "p", 1, 0, 40, "task")], tmp_path, "rest,task")
    recording = open_recording(later)
    outlet = Outlet(recording.ch_names, recording.sfreq)
    stream_and_compare(recording, outlet, model, broker, speed=20)


def test_a_brainflow_board_reads_as_score_does(shared_data, broker, tmp_path):
    from brainflow import BoardIds, BoardShim, DataFilter

    # The playback board plays real EEG as if a Cyton, whose eight electrodes these are, sent it.
    cyton = BoardShim.get_board_descr(BoardIds.CYTON_BOARD)
    names, sfreq = cyton["eeg_names"].split(","), cyton["sampling_rate"]
    real = open_recording(shared_data / "formats" / "64ch-task-1.edf")
    eeg = real.read(0, real.n_samples)[[real.ch_names.index(name) for name in names]]
    table = np.zeros((cyton["num_rows"], real.n_samples))
    table[cyton["eeg_channels"]] = eeg
    table[cyton["package_num_channel"]] = np.arange(real.n_samples) % 256
    table[cyton["timestamp_channel"]] = 1.7e9 + np.arange(real.n_samples) / sfreq
    DataFilter.write_file(table, str(tmp_path / "cyton.csv"), "w")
    with RecordingWriter(tmp_path / "cyton.vhdr", names, sfreq) as writer:
        writer.write(eeg)
    blocks = [(0, 20, "baseline"), (20, 50, "first"), (50, 80, "second")]
    model = train_on([(writer.path, "p", 1, *block) for block in blocks], tmp_path, "first,second")

    source = f"brainflow:playback?master_board=cyton&file={tmp_path / 'cyton.csv'}"
    flags = ("--source", source, "--model", model, "--mqtt", broker.url)
    with Subscriber(broker.port) as client, Monitor(*flags, "--record", tmp_path / "kept") as run:
        inlet = open_inlet(f"Workload-{run.operator}")
        good = run.next("ok", 3)
        assert good["index"] in [sample[0] for sample in inlet.pull_chunk(timeout=1)[0]]
        assert run.stop() == 0
        received = client.wait("reading", len(run.lines))
    assert received == run.readings()
    assert_same_readings(received, score(tmp_path / "kept", "--model", model))
    kept = open_recording(tmp_path / "kept" / "part-0001.vhdr")
    np.testing.assert_allclose(kept.read(0, 500), eeg[:, :500], atol=1e-3)
