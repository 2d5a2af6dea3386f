"""Our scenarios in the real OpenMATB, unchanged but speeded up."""

import csv
from collections import defaultdict
from pathlib import Path

import pytest

from calibration import open_recording
from models.model_file import load_model
from tests.support.participant import Calibrate
from tests.support.service import Headset, Monitor, workload
from tests.support.waiting import wait_for

STREAM = "OpenMATB-Workload"
ADAPTIVE = Path(__file__).parents[2] / "clients" / "openmatb" / "workload_adaptive.txt"

pytestmark = pytest.mark.timeout(900)


def failures_by_block():
    """How many failures of scales and of lights the scenario has in each block."""
    counts, block = defaultdict(lambda: {"scales": 0, "lights": 0}), None
    for line in ADAPTIVE.read_text().splitlines():
        if ";marker;" in line:
            block = line.split(";")[3]
        elif "-failure;" in line:
            counts[block][line.split(";")[2].partition("-")[0]] += 1
    return counts


def values_by_block(folder):
    values, block = defaultdict(lambda: defaultdict(list)), None
    for marker in open_recording(folder).markers:
        if marker.kind == "value":
            values[block][marker.label].append(marker.value)
        else:
            block = marker.label
    return values


def test_the_calibration_scenario_makes_a_model(openmatb, tmp_path):
    matb = openmatb("workload_calibration.txt", speed=8)
    matb.until(lambda: matb.logged("system", "self"), "the opening pause")
    flags = ("--markers", STREAM, "--levels", "easy,hard")
    with Calibrate(tmp_path / "ann.model", *flags, source="sim:epoc?speed=8") as calibration:
        assert calibration.url
        matb.leave_pause()
        assert matb.finish(600) == 0
        calibration.until((tmp_path / "ann.model").exists, "the model")
        said = calibration.errors + "".join(calibration.lines)
    assert (said.count("Recorded easy"), said.count("Recorded hard")) == (3, 3)
    assert "matches no level" not in said
    assert load_model(tmp_path / "ann.model").levels == ("easy", "hard")
    assert matb.logged("track", "automaticsolver") == []


def test_high_workload_hands_the_tracking_over_and_only_manual_work_counts(
    openmatb, model, tmp_path
):
    flags = ("--model", model, "--markers", STREAM, "--aid", "off", "--aid-for", "*_a=adaptive")
    folder = tmp_path / "run"
    with (
        Headset() as eeg,
        Monitor("--source", eeg.spec, *flags, "--record", folder, operator="default") as run,
    ):
        matb = openmatb(ADAPTIVE.name, speed=4)
        run.says("Following the marker")
        run.next("ok")
        matb.leave_pause()

        def follow_the_task():
            eeg.load = float("".join(matb.logged("workload", "marker")[-1:]).startswith("hard"))
            return matb.process.poll() is not None

        wait_for(follow_the_task, "the scenario's end", timeout=600, pause=0.5)
        assert matb.finish() == 0
        assert run.stop() == 0

    assert matb.logged("track", "automaticsolver") == ["1", "0"]
    workload("report", folder, "--out", tmp_path / "results")
    with (tmp_path / "results" / "conditions.csv").open(encoding="utf-8-sig") as table:
        rows = {row["condition"]: row for row in csv.DictReader(table)}
    failures = failures_by_block()
    assert list(rows) == ["baseline", *failures]
    for name, failed in failures.items():
        row, aided = rows[name], float(rows[name]["aided_share"])
        assert row["aid"] == ("adaptive" if name.endswith("_a") else "off")
        assert (aided > 0) == (name == "hard_a")
        assert (float(row["decided_share"]) > 0.5) == name.startswith("hard")
        assert float(row["manual_seconds"]) == pytest.approx(120 * (1 - aided), abs=15)
        assert float(row["tracking_error"]) > 0.5  # nobody holds the joystick
        counts = [float(row[count]) for count in ("hits", "misses", "false_alarms")]
        assert counts == [failed["scales"], failed["lights"], 0]


def test_the_tracking_comes_back_when_the_monitor_is_killed(openmatb):
    with Monitor(
        "--source", "sim:epoc", "--no-model", "--aid", "always", operator="default"
    ) as run:
        matb = openmatb(ADAPTIVE.name, speed=2)
        matb.leave_pause()
        matb.until(lambda: matb.logged("workload", "marker"), "the first block")
        matb.until(lambda: matb.logged("track", "automaticsolver") == ["1"], "the solver")
        run.process.kill()
        matb.until(lambda: matb.logged("track", "automaticsolver") == ["1", "0"], "the hand-back")
        assert matb.process.poll() is None


def test_what_the_solver_clears_is_no_hit_of_the_participants(openmatb, tmp_path):
    lines = [
        "0:00:00;workload;task;sysmon", "0:00:00;workload;start", "0:00:00;sysmon;start",
        "0:00:01;system;pause", "0:00:04;workload;marker;aided",
        "0:00:08;sysmon;lights-1-failure;True", "0:00:14;workload;marker;manual",
        "0:00:18;sysmon;scales-1-failure;True", "0:00:24;workload;stop", "0:00:24;sysmon;stop",
    ]  # fmt: skip
    (tmp_path / "own.txt").write_text("\n".join(lines))
    flags = ("--markers", STREAM, "--aid", "off", "--aid-for", "aided=always")
    folder = tmp_path / "run"
    with Monitor(
        "--source", "sim:epoc", "--no-model", *flags, "--record", folder, operator="default"
    ) as run:
        matb = openmatb(tmp_path / "own.txt", speed=1)
        run.says("Following the marker")
        matb.leave_pause()
        assert matb.finish(300) == 0
        run.next("no_model")
        assert run.stop() == 0
    assert matb.logged("sysmon", "automaticsolver") == ["1", "0"]
    values = values_by_block(folder)
    assert values["aided"] == {"hits": [0], "misses": [0], "false_alarms": [0]}
    assert values["manual"]["hits"] == [1]
