"""`train`, `score`, `evaluate` and `sweep`, as a user types them. The EEG is simulated."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from calibration.manifest import read_manifest, write_manifest
from models.model_file import load_model, save_model
from models.recipes import BUILT_IN
from tests.support.commands import run_workload
from tests.support.eeg import QUICK_TOML, simulated_manifest, simulated_model

TWO_LEVELS = ("--levels", "low,high", "--jobs", "1")


@pytest.fixture
def quick(tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK_TOML)
    return ("--recipe", tmp_path / "quick.toml")


@pytest.fixture
def undrawn(monkeypatch):
    """A report's figures are made but not rendered, which takes most of the time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture
def manifest():
    return simulated_manifest()


@pytest.fixture
def model(tmp_path):
    save_model(simulated_model(), tmp_path / "m.model")
    return tmp_path / "m.model"


def output_of(*arguments):
    result = run_workload(*arguments)
    assert result.status == 0, result.err
    return result.out


def json_lines(*arguments):
    return [json.loads(line) for line in output_of(*arguments, "--json").splitlines()]


def test_train_says_and_stores_its_held_out_accuracy(manifest, quick, tmp_path, undrawn):
    out = tmp_path / "a.model"
    text = output_of(
        "train", manifest, *quick, "--out", out, "--mains", 60, "--report", tmp_path / "r.html"
    )
    assert load_model(out).held_out.summary in text
    assert load_model(out).recipe.mains == (60,)
    assert "Reliability" in (tmp_path / "r.html").read_text()
    (described,) = json_lines("train", manifest, "--out", out, "--levels", "low,high", *quick)
    assert (described["id"], load_model(out).levels) == (load_model(out).id, ("low", "high"))


@pytest.mark.parametrize("flag", ["--out", "--report"])
def test_train_overwrites_no_other_kind_of_file(manifest, tmp_path, flag):
    manifest, blocks = tmp_path / "mine.csv", read_manifest(manifest).blocks
    write_manifest(blocks, manifest)
    before = manifest.read_bytes()
    result = run_workload("train", manifest, "--out", tmp_path / "m", flag, manifest)
    assert (result.status, manifest.read_bytes()) == (2, before)


def test_score_prints_one_reading_a_line(manifest, model):
    file = manifest.parent / "simulated-run1.vhdr"
    readings = json_lines("score", file, "--model", model, "--baseline", "0:12", "--operator", "a")
    assert [reading["seq"] for reading in readings] == list(range(93))
    assert (readings[-1]["level"], readings[-1]["operator"]) == ("high", "a")
    assert "p(high)" in output_of("score", file, "--model", model, "--baseline-seconds", 12)


def test_score_reads_no_level_but_the_baseline_from_a_manifest(manifest, model, tmp_path):
    blocks = read_manifest(manifest).blocks
    blind = tmp_path / "blind.csv"
    write_manifest([b if b.level == "baseline" else replace(b, level="") for b in blocks], blind)
    readings = json_lines("score", "--manifest", blind, "--model", model)
    write_manifest(blocks, tmp_path / "labelled.csv")
    assert readings == json_lines(
        "score", "--manifest", tmp_path / "labelled.csv", "--model", model
    )
    assert {Path(r["file"]).name for r in readings} == {f"simulated-run{n}.vhdr" for n in (1, 2, 3)}


def test_score_replays_a_policy(manifest, model, tmp_path):
    (tmp_path / "s.toml").write_text("")
    command = (
        "score",
        manifest.parent / "simulated-run1.vhdr",
        "--model",
        model,
        "--baseline",
        "0:12",
    )
    result = run_workload(*command, "--policy", tmp_path / "s.toml", "--json")
    assert len(result.out.splitlines()) == 93
    assert json.loads(result.err)["switches"] >= 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((), "either one FILE"), (("FILE", "--baseline", "30"), "START:END"), (("no.edf",), "no.edf")],
)
def test_a_mistake_in_score_is_named(manifest, model, arguments, cause):
    file = manifest.parent / "simulated-run1.vhdr"
    result = run_workload(
        "score", *(file if a == "FILE" else a for a in arguments), "--model", model
    )
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_evaluate_sets_recipes_side_by_side_in_parallel(manifest, quick, tmp_path):
    (tmp_path / "theta.toml").write_text('base = "theta"\nasr_cutoff = 0')
    recipes = (*quick, "--recipe", tmp_path / "theta.toml")
    command = ("evaluate", manifest, *recipes, *TWO_LEVELS, "--folds", 2)
    (alone,), (parallel,) = json_lines(*command), json_lines(*command, "--jobs", 2)
    assert [result["recipe"] for result in alone["results"]] == ["quick", "theta"]
    assert alone["folds"] == 2
    assert parallel == alone
    assert re.search(r"theta +\d+\.\d%", output_of(*command))


def test_the_report_is_self_contained_and_keeps_names_as_text(manifest, quick, tmp_path):
    name = "<script>$\\frac{$ 高"
    blocks = read_manifest(manifest).blocks
    odd = [replace(b, person=name, level=b.level.replace("high", name)) for b in blocks]
    write_manifest(odd, tmp_path / "odd.csv")
    output_of(
        "evaluate", tmp_path / "odd.csv", *quick, "--jobs", 1, "--report", tmp_path / "r.html"
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;$\\frac{$ 高" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 5


def test_sweep_covers_the_grid_and_caches_features(manifest, quick, tmp_path, monkeypatch, undrawn):
    grid = (
        "--region",
        "frontal",
        "--channel",
        "O1",
        "--band",
        "theta,8-13",
        "--classifier",
        "lda,knn",
    )
    command = ("sweep", manifest, *quick, *TWO_LEVELS, *grid, "--cache", tmp_path / "cache")
    command += ("--folds", 2)
    (swept,) = json_lines(*command, "--report", tmp_path / "r.html")
    cells = {tuple(r["setting"].values()): r["balanced_accuracy"] for r in swept["results"]}
    assert len(cells) == 8
    assert cells["O1", "8-13", "lda"] > cells["O1", "theta", "lda"]  # alpha is posterior
    assert "Heat map" in (tmp_path / "r.html").read_text()
    assert any("luck" in warning for warning in swept["warnings"])
    monkeypatch.setattr("calibration.evaluation.folds.prepare", None)
    assert json_lines(*command) == [swept]


def test_sweep_gives_the_same_on_a_local_dask_cluster(manifest, quick):
    grid = ("--asr-cutoff", "0,20", "--window", 128, "--overlap", 0.5)
    command = ("sweep", manifest, *quick, *TWO_LEVELS, *grid, "--folds", 2)
    (swept,) = json_lines(*command)
    assert len(swept["results"]) == 2
    assert json_lines(*command, "--dask", "local") == [swept]


def test_sweep_picks_electrodes_one_by_one(manifest, tmp_path, undrawn):
    recipe = tmp_path / "few.toml"
    recipe.write_text('features = ["power"]\nasr_cutoff = 0\nchannels = ["T7", "F3", "O1"]')
    command = ("sweep", manifest, *TWO_LEVELS, "--folds", 2, "--recipe", recipe)
    (swept,) = json_lines(*command, "--pick", 2, "--report", tmp_path / "r.html")
    singles, pairs = swept["results"][:3], swept["results"][3:]
    best = max(singles, key=lambda result: result["balanced_accuracy"])["recipe"]
    assert [pair["recipe"].startswith(f"{best}+") for pair in pairs] == [True, True]
    table, rivals = output_of(*command, "--channel", "each").split("three rivals")
    assert (table.count("electrodes="), rivals.count("electrodes=")) == (3, 1)
    assert run_workload(*command).status == 2


def test_train_keeps_and_names_each_model_that_it_replaces(manifest, quick, model):
    for number in (1, 2):
        before = model.read_bytes()
        result = run_workload("train", manifest, *quick, "--run", number, "--out", model)
        kept = model.with_name(f"m.earlier-{number}.model")
        assert str(kept) in result.err
        assert kept.read_bytes() == before != model.read_bytes()


def test_evaluate_streams_the_chosen_runs_live_and_under_stress(manifest):
    chosen = ("--person", "simulated", "--run", 1, "--run", 3, *TWO_LEVELS)
    text = output_of("evaluate", manifest, *chosen, "--stress")
    assert "2 folds" in text
    assert re.search(r"AUC +assist at high +assist at low", text)
    assert re.findall(r"default +(\w+) +[\d.]+ SD", text) == [
        "muscle",
        "jaw",
        "blinks",
        "gain",
        "dry",
        "noisy_electrode",
        "gaze",
        "wide_gaze",
        "reading",
        "pursuit",
        "stare",
        "reseating",
    ]


def test_an_unknown_person_is_refused_with_the_choices(manifest):
    result = run_workload("evaluate", manifest, "--person", "nobody")
    assert result.status == 2
    assert "no person 'nobody'. Choose among: simulated." in result.err


def test_help_names_every_built_in_recipe():
    page = re.sub(r"-\n +", "-", output_of("evaluate", "--help"))
    assert set(BUILT_IN) <= set(re.split(r"[\s,]+", page))


def test_sweep_takes_the_chosen_person_and_runs(manifest, quick):
    command = ("sweep", manifest, *quick, *TWO_LEVELS, "--band", "theta", "--person")
    assert "2 folds" in output_of(*command, "simulated", "--run", 1, "--run", 3)
    assert "no person 'nobody'" in run_workload(*command, "nobody").err
