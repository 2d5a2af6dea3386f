"""One study with the accidents of a real lab, on real LSL outlets, against its known truth."""

import csv
import json
import resource
import shutil
import sys
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import psutil
import pytest

from calibration.recording.provenance import read_provenance
from monitor import lsl
from monitor.sources.lsl_markers import MarkerOutlet
from tests.support.commands import run_workload
from tests.support.dashboard import feed
from tests.support.lsl import unique_name
from tests.support.mosquitto import Subscriber
from tests.support.service import Headset, Monitor, Process

NOTE = "end, said Zoë: =the door slammed"
SECONDS = 22
# Each task's markers, by their seconds from the start. The last `end` of the second is lost.
SCRIPTS = {
    "whole": {1: "easy", 6: "BAD_WEATHER", 11: "EDGE_case", 16: "end"},
    "endless": {1: "Easy", 6: "hard"},
}
TRIAL = json.dumps({"command": "trial", "label": "stimulus"})
CRASHING_TASK = """
import pathlib, sys, time
from monitor import lsl
from monitor.sources.lsl_markers import MarkerOutlet
lsl.set_scope("machine")
task, go = MarkerOutlet(sys.argv[1]), pathlib.Path(sys.argv[2])
while not go.exists():
    time.sleep(0.01)
task.push("easy", float(go.read_text()))
time.sleep(600)
"""


def stage(study, model, broker, started):
    """Run four monitors on one headset, and give the times at which the accidents happened."""
    names = {run: unique_name(run) for run in ("whole", "endless", "crashed", "mistyped")}
    people = {"whole": "p1", "endless": "P1", "crashed": "p2", "mistyped": "p3"}
    headset, client = map(started.enter_context, (Headset(), Subscriber(broker.port)))
    tasks = {run: started.enter_context(closing(MarkerOutlet(names[run]))) for run in SCRIPTS}
    go = study.parent / "go"
    crashing = Process([sys.executable, "-c", CRASHING_TASK, names["crashed"], go])
    started.enter_context(crashing)
    common = ("--source", headset.spec, "--model", model, "--baseline-seconds", 0)
    common += ("--mqtt", broker.url, "--allow-commands", "--http", "127.0.0.1:0")
    runs = {
        run: started.enter_context(
            Monitor(*common, "--markers", name, "--person", people[run], "--record", study / run)
        )
        for run, name in names.items()
    }
    for run, monitor in runs.items():
        monitor.says("No LSL marker stream" if run == "mistyped" else "Following the marker")
        monitor.next("ok")

    def command(run, **fields):
        client.send(f"workload/{runs[run].operator}/command", fields)

    def limit_files(size):
        process = psutil.Process(runs["mistyped"].process.pid)
        process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    start, truth = lsl.clock(), SimpleNamespace()
    for second in range(1, SECONDS + 1):
        time.sleep(max(0, start + second - lsl.clock()))
        for run, script in SCRIPTS.items():
            if second in script:
                tasks[run].push(script[second], start + second)
        if second == 1:
            go.with_suffix(".new").write_text(str(start + 1))
            go.with_suffix(".new").rename(go)
            command("mistyped", command="override", state="engage")
        elif second == 3:
            command("whole", command="note", text=NOTE)
            limit_files(1)  # the disk is full
        elif second == 7:
            crashing.process.kill()
            truth.until_crash = lsl.clock() - start - 1
        elif second == 8:
            limit_files(resource.RLIM_INFINITY)
        elif 11 <= second < 15:
            for number in range(200):
                tasks["whole"].push(TRIAL, start + second + number / 200)
        elif second == 17:
            command("mistyped", command="override", state="assist")
    with feed(runs["mistyped"].url + "/") as ask:
        truth.shown = ask()["operator"]["faults"]["markers"]
    truth.streams, truth.start = names, lsl.to_unix(start)
    truth.assisted = client.wait("state", operator=runs["mistyped"].operator, automation="assist")
    truth.statuses = {run: monitor.stop() for run, monitor in runs.items()}
    truth.live = {run: monitor.readings() for run, monitor in runs.items()}
    return truth


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.lsl_discovery
def test_every_table_of_a_study_with_accidents_tells_the_truth(model, broker, tmp_path):
    study, out = tmp_path / "study", tmp_path / "results"
    with ExitStack() as started:
        truth = stage(study, model, broker, started)
    shutil.copytree(study / "whole", study / "half", ignore=shutil.ignore_patterns("*.vhdr"))
    assert truth.statuses == {"whole": 0, "endless": 0, "crashed": 0, "mistyped": 2}
    assert truth.streams["mistyped"] in truth.shown and truth.streams["whole"] in truth.shown
    [loss] = read_provenance(study / "mistyped").losses
    assert loss.seconds == pytest.approx(5, abs=2)

    done = run_workload("report", study, "--out", out, "--jobs", 1, "--no-figures")
    said = (out / "report.html").read_text("utf-8")
    assert "part-0001.vhdr is missing" in said and "part-0001.vhdr is missing" in done.err
    assert f"{loss.seconds:.1f} s of EEG could not be recorded" in said

    def row_of(row):
        return row["person"].casefold(), row["run"], row["condition"].casefold()

    live = {run: [r for r in own if r["status"] != "no_signal"] for run, own in truth.live.items()}
    seconds = {
        ("p1", "whole", "easy"): pytest.approx(5, abs=0.02),
        ("p1", "whole", "bad_weather"): pytest.approx(5, abs=0.02),
        ("p1", "whole", "edge_case"): pytest.approx(5, abs=0.02),
        ("p1", "endless", "easy"): pytest.approx(5, abs=0.02),
        ("p1", "endless", "hard"): pytest.approx(
            live["endless"][-1]["time"] - truth.start - 6, abs=0.6
        ),
        ("p2", "crashed", "easy"): pytest.approx(truth.until_crash, abs=1),
    }
    conditions, blocks = table(out / "conditions.csv"), table(out / "blocks.csv")
    for rows in (conditions, blocks):
        assert {row_of(row): float(row["seconds"]) for row in rows} == seconds
        assert len(rows) == len(seconds)
        assert [len({row[name] for row in rows}) for name in ("person", "condition")] == [2, 4]
    assert {row_of(row) for row in blocks if row["flag"]} == {
        ("p1", "endless", "hard"),
        ("p2", "crashed", "easy"),
    }
    assert [row_of(row) for row in blocks if row["cut"]] == [("p2", "crashed", "easy")]

    notes = {row_of(row): row["text"] for row in table(out / "notes.csv")}
    assert notes.pop(("p1", "whole", "easy")) == NOTE
    [(place, fault)] = notes.items()
    assert place[:2] == ("p2", "crashed") and "went away" in fault

    readings = table(out / "readings.csv")
    whole = {float(row["elapsed"]): row for row in readings if row["run"] == "whole"}
    means = {}
    for name, first in (("easy", 1), ("bad_weather", 6), ("edge_case", 11)):
        rows = {at: row for at, row in whole.items() if row["condition"].casefold() == name}
        times = [float(row["time"]) - truth.start - first for row in rows.values()]
        assert len(times) >= 6 and min(times) > 2 - 0.05 and max(times) < 5 + 0.05
        for reading in live["whole"]:
            if reading["elapsed"] in rows and reading["index"] is not None:
                assert float(rows[reading["elapsed"]]["index"]) == pytest.approx(reading["index"])
        indices = [float(row["index"]) for row in rows.values() if row["index"]]
        means["p1", "whole", name] = pytest.approx(sum(indices) / len(indices), abs=1e-3)
    assert {row_of(r): float(r["index_mean"]) for r in conditions if r["run"] == "whole"} == means

    # The override came after the disk's gap, and must not have moved by the gap's length.
    assisted = [r for r in readings if r["run"] == "mistyped" and r["automation"] == "assist"]
    after_gap = [float(row["time"]) for row in assisted if float(row["time"]) > truth.start + 2]
    override = next(state["time"] for state in truth.assisted if state["override"])
    assert after_gap[0] == pytest.approx(override, abs=1.5)

    index = {row_of(row): float(row["index_mean"]) for row in conditions}
    easy = (index["p1", "whole", "easy"] + index["p1", "endless", "easy"]) / 2
    [difference] = [
        row
        for row in table(out / "differences.csv")
        if (row["measure"], row["condition"], row["reference"].casefold())
        == ("index_mean", "BAD_WEATHER", "easy")
    ]
    assert difference["people"] == "1"
    expected = index["p1", "whole", "bad_weather"] - easy
    assert float(difference["mean"]) == pytest.approx(expected, abs=1e-5)
    assert {row["p"] for row in table(out / "anova.csv")} == {""}  # nobody has every condition
