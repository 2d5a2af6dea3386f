"""The page "Running a study", with its own commands and snippet, on simulated EEG."""

import csv
import re
import shlex
import shutil
import statistics
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy import stats

from calibration.experiment.design.folder import StudyFolder
from models.channels import EPOC_CHANNELS
from tests.support.eeg import simulated_eeg
from tests.support.lsl import unique_name
from tests.support.recordings import write_xdf, xdf_stream
from tests.support.service import WORKLOAD, Monitor, Process, score, workload

PAGE, REPORT_PAGE = (
    (Path(__file__).parents[2] / "docs" / name).read_text(encoding="utf-8")
    for name in ("study.md", "report.md")
)
_, *PARTICIPANT, CALIBRATE, RUN, REPORT_XDF, _ = map(
    shlex.split, re.findall(r"(?m)^    workload (.*)$", PAGE)
)
REPORT, RENAMED, MANIFEST, REPORT_MANIFEST = map(
    shlex.split, re.findall(r"(?m)^    workload (.*)$", REPORT_PAGE)
)
PEOPLE = ("p01", "p02", "p03")


def table(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def record_three_people(model):
    """They work at once, so that one marker outlet serves all."""
    stream = unique_name("TaskMarkers")
    snippet = re.search(r"(?s)```python\n(.*?)```", PAGE)[1].replace("TaskMarkers", stream)
    begin_experiment, begin_routine, end_routine = re.split(r"# (?:Begin|End) Routine", snippet)
    task = {}
    exec(begin_experiment, task)

    with ExitStack() as stack:
        monitors = []
        for seed, person in enumerate(PEOPLE):
            shutil.copy(model, f"{person}.model")
            ours = {"lsl": f"sim:epoc?speed=6&seed={seed}", "TaskMarkers": stream}
            flags = [ours.get(word, word.replace("p01", person)) for word in RUN[1:]]
            monitors.append(stack.enter_context(Monitor(*flags)))

        def all_heard(label):
            files = (Path("study", person, "events.jsonl") for person in PEOPLE)
            return all(
                file.exists() and re.search(f'(?s)"{label}"', file.read_text()) for file in files
            )

        def probe():
            task["markers"].push_sample(["end"])
            return all_heard("end")

        for monitor in monitors:
            monitor.next("ok")
        monitors[0].until(probe, "a marker")
        monitors[0].next("ok", 2)
        for task["condition"] in ("easy", "hard"):
            exec(begin_routine, task)
            monitors[0].until(lambda: all_heard(task["condition"]), "the condition")
            counts = [len(monitor.lines) + 14 for monitor in monitors]
            for monitor, count in zip(monitors, counts, strict=True):
                monitor.until(lambda m=monitor, count=count: len(m.lines) >= count, "readings")
            exec(end_routine, task)
            monitors[0].next("ok", 2)
        monitors[0].until(lambda: all_heard('hard".*"end'), "the last end")
        assert [monitor.stop() for monitor in monitors] == [0, 0, 0]


def expected_means(person):
    """From `score`, and the markers as MNE reads them."""
    notes = mne.read_annotations(f"study/{person}/part-0001.vmrk")
    marks = [(note["onset"], note["description"].removeprefix("Comment/")) for note in notes]
    readings = score(f"study/{person}")
    means = {}
    for (start, name), (end, _) in pairwise(marks):
        if name in ("easy", "hard"):
            inside = [r for r in readings if r["elapsed"] - 2 >= start and r["elapsed"] <= end]
            assert len(inside) >= 5
            means[person, name] = {
                "windows": len(inside),
                "index_mean": statistics.mean(r["index"] for r in inside),
                "index_sd": statistics.stdev(r["index"] for r in inside),
                "engagement": statistics.mean(r["measures"]["engagement"] for r in inside),
            }
    return means


@pytest.mark.usefixtures("no_figures")
def test_three_people_from_markers_to_the_table(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    record_three_people(model)
    workload(*REPORT)

    expected = {key: means for person in PEOPLE for key, means in expected_means(person).items()}
    rows = {(row["person"], row["condition"]): row for row in table("results/conditions.csv")}
    assert set(rows) == {(p, name) for p in PEOPLE for name in ("baseline", "easy", "hard")}
    assert len(expected) == 6
    for key, means in expected.items():
        assert {name: float(rows[key][name]) for name in means} == pytest.approx(means, abs=1e-7)
    hard, easy = ([expected[p, name]["index_mean"] for p in PEOPLE] for name in ("hard", "easy"))
    (difference,) = (row for row in table("results/differences.csv") if "index" in row["measure"])
    interval = float(difference["ci_low"]), float(difference["ci_high"])
    assert interval == pytest.approx(stats.ttest_rel(hard, easy).confidence_interval(), abs=1e-6)
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert "Simulated EEG of 3 people" in page
    assert "those of the live runs" in page

    monkeypatch.setattr("calibration.analysis.page.write_study_page", lambda study, path: None)
    for command in (RENAMED, MANIFEST, REPORT_MANIFEST):
        workload(*command)
    for folder, name in (("renamed", "B"), ("from-manifest", "hard")):
        row = next(row for row in table(f"{folder}/conditions.csv") if row["condition"] == name)
        assert row["person"] == "p01"
        assert float(row["index_mean"]) == pytest.approx(hard[0], abs=1e-6)


def test_a_labrecorder_folder_is_reported_on(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("calibration.analysis.page.write_study_page", lambda study, path: None)
    shutil.copy(model, "p01.model")
    samples = np.hstack([simulated_eeg(36, 0.0), simulated_eeg(8, 1.0)]).T
    channels = [(name, "EEG", "microvolts") for name in EPOC_CHANNELS]
    folder = Path("xdf-study/sub-P001/ses-S001/eeg")
    folder.mkdir(parents=True)
    write_xdf(
        folder / "sub-P001_ses-S001_task-Default_run-001_eeg.xdf",
        xdf_stream("EEG", "EEG", 128, 50 + np.arange(len(samples)) / 128, samples, channels),
        xdf_stream("TaskMarkers", "Markers", 0, [80, 86, 93], [["easy"], ["hard"], ["end"]]),
    )
    (folder / "sub-P001_ses-S001_task-Default_run-001_eeg_old1.xdf").touch()
    workload(*REPORT_XDF)
    easy, hard = table("xdf-results/conditions.csv")
    assert (easy["person"], easy["condition"], hard["condition"]) == ("sub-P001", "easy", "hard")
    assert (float(easy["seconds"]), float(hard["seconds"])) == pytest.approx((6, 7), abs=0.01)
    assert float(easy["index_mean"]) + 0.3 < float(hard["index_mean"])


def test_a_participant_is_added_excluded_and_restored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    StudyFolder(Path("my-study")).set_up({})
    said = [workload(*command).splitlines()[0] for command in PARTICIPANT]
    assert said == ["p01", "p01, excluded: Fell asleep", "p01"]


def test_the_calibration_command_opens_its_page(tmp_path, monkeypatch):
    """The session itself is tested in a browser."""
    monkeypatch.chdir(tmp_path)
    flags = ["sim:epoc" if word == "lsl" else word for word in CALIBRATE]
    with Process([*WORKLOAD, *flags, "--http", "127.0.0.1:0"]) as calibration:
        assert calibration.says(r"http://127\.0\.0\.1:\d+")
