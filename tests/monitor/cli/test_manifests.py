import json

import numpy as np
import pytest

from calibration.manifest import read_manifest
from calibration.readers import open_recording
from calibration.simulation import Simulator
from models.channels import EPOC_CHANNELS
from tests.support.commands import run_workload
from tests.support.recordings import everything, noise, write_edf

DATA = noise(14, 1280) + 4200
STEW_TEXT = "".join("".join(f"   {value:.7e}" for value in sample) + "\n" for sample in DATA.T)


@pytest.fixture
def stew(tmp_path):
    folder = tmp_path / "STEW Dataset"
    folder.mkdir()
    for subject in (1, 2, 5):
        for condition in ("lo", "hi"):
            (folder / f"sub{subject:02d}_{condition}.txt").write_text(STEW_TEXT)
    (folder / "ratings.txt").write_text("1, 3, 7\n2, 1, 4\n")
    return folder


def make(folder, *arguments):
    result = run_workload("manifest", *arguments, "--out", folder / "m.csv")
    assert result.status == 0, result.err
    blocks = read_manifest(folder / "m.csv").blocks
    return [(b.file.stem, b.person, b.start, b.end, b.level) for b in blocks]


def test_stew_by_condition_is_read_with_no_flags(stew, tmp_path):
    rows = make(tmp_path, stew)
    assert [row[4] for row in rows] == ["rest"] * 3 + ["task"] * 3
    assert rows[2] == ("sub05_lo", "sub05", 0, 10, "rest")
    recording = open_recording(stew / "sub01_hi.txt")
    assert (recording.ch_names, recording.sfreq, recording.notes) == (EPOC_CHANNELS, 128, ())
    np.testing.assert_allclose(everything(recording), DATA, atol=1e-3)


def test_stew_by_rating_leaves_out_the_unrated_and_orders_the_levels(stew, tmp_path, caplog):
    assert [(row[0], row[4]) for row in make(tmp_path, stew, "--by", "rating")] == [
        ("sub01_lo", "low"),
        ("sub02_lo", "low"),
        ("sub02_hi", "medium"),
        ("sub01_hi", "high"),
    ]
    assert "subjects 5" in caplog.text


def test_stew_with_a_baseline(stew, tmp_path):
    rows = [row[2:] for row in make(tmp_path, stew, "--baseline-seconds", "4") if row[1] == "sub01"]
    assert rows == [(0, 4, "baseline"), (4, 10, "rest"), (0, 10, "task")]


def test_a_stew_folder_goes_from_manifest_to_model_to_readings(tmp_path):
    for subject in (1, 2):
        for condition, load in (("lo", 0), ("hi", 1)):
            samples = Simulator("epoc", seed=subject).generate(12 * 128, load)
            np.savetxt(tmp_path / f"sub{subject:02d}_{condition}.txt", samples.T, fmt="%.7e")
    make(tmp_path, tmp_path)
    model = tmp_path / "stew.model"
    trained = run_workload("train", tmp_path / "m.csv", "--out", model)
    assert trained.status == 0, trained.err

    facts = json.loads(run_workload("inspect", model, "--json").out)
    assert (tuple(facts["channels"]), facts["sfreq"]) == (EPOC_CHANNELS, 128)
    assert "highest: rest, task." in run_workload("inspect", model).out
    scored = run_workload("score", "--manifest", tmp_path / "m.csv", "--model", model, "--json")
    assert {json.loads(line)["level"] for line in scored.out.splitlines()} >= {"rest", "task"}

    model.write_bytes(model.read_bytes()[:200])
    assert run_workload("inspect", model).status == 2


@pytest.mark.parametrize(
    ("ratings", "flags", "message"),
    [
        ("1, 2, 8\n2, 1, 12\n", ["--by", "rating"], "row 2"),
        ("1, 2, 8\n1, 1, 7\n", ["--by", "rating"], "subject 1 again"),
        ("", ["--by", "rating"], "no rated STEW recordings"),
        ("", ["--baseline-seconds", "10"], "leaves no rest"),
        ("", ["--person", "me"], "without --level"),
    ],
)
def test_stew_mistakes(stew, ratings, flags, message):
    (stew / "ratings.txt").write_text(ratings)
    result = run_workload("manifest", stew, "--out", stew / "m.csv", *flags)
    assert (result.status, (stew / "m.csv").exists()) == (2, False)
    assert message in result.err


@pytest.fixture
def marked(tmp_path):
    labels = {0: "eyes open", 2: "n=3 #1", 3: "key", 4: "n=3 #2", 5: "pause", 6: "n=1 #1"}
    return write_edf(tmp_path / "day1.edf", annotations=[(t, None, x) for t, x in labels.items()])


def test_markers_are_chosen_named_and_ordered(marked, tmp_path):
    rules = ["--level", "n=1*=low", "--level", "N=3*=high", "--level", "eyes open=baseline"]
    assert make(tmp_path, marked, *rules, "--ignore", "key", "--person", "p7") == [
        ("day1", "p7", 6, 10, "low"),
        ("day1", "p7", 2, 5, "high"),
        ("day1", "p7", 0, 2, "baseline"),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--level", "key"], "MARKER=LEVEL"),
        (["--level", "key=low", "--level", "kez=high"], "No marker matches --level 'kez'"),
        (["--by", "rating"], "for a STEW folder"),
    ],
)
def test_marker_mistakes(marked, tmp_path, flags, message):
    result = run_workload("manifest", marked, "--out", tmp_path / "m.csv", *flags)
    assert result.status == 2
    assert message in result.err


def test_only_a_manifest_is_replaced_and_only_when_forced(marked, tmp_path):
    assert len(make(tmp_path, marked)) == 6
    assert "--force" in run_workload("manifest", marked, "--out", tmp_path / "m.csv").err
    assert len(make(tmp_path, marked, "--force", "--ignore", "n=*")) == 3
    assert run_workload("manifest", marked, "--out", marked, "--force").status == 2
    assert open_recording(marked).n_samples == 1280
