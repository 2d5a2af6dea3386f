"""Planted effects, which the report must find and lead with."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from calibration import Block, Manifest, read_manifest, report_study, train
from calibration.analysis.cautions import study_cautions
from calibration.analysis.page.figures import Figures
from calibration.analysis.page.outcomes import aid_section
from calibration.analysis.page.summary import findings
from calibration.recording.writer import RecordingWriter
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from tests.calibration.analysis.recorded import record, table, write_rows
from tests.support.commands import run_workload
from tests.support.eeg import simulated_manifest, simulated_model

O1, T8 = map(EPOC_CHANNELS.index, ("O1", "T8"))


def write(path, samples):
    with RecordingWriter(path, EPOC_CHANNELS, 128) as writer:
        writer.write(samples)
    return path


def noise(seconds, seed=0):
    return np.random.default_rng(seed).normal(0, 8, (14, 128 * seconds))


def sine(seconds, hertz, amplitude):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(128 * seconds) / 128)


def test_the_spectra_have_the_planted_power_without_bursts_or_dead_electrodes(tmp_path, no_page):
    samples = noise(40) + 4000
    samples[O1, 20 * 128 :] += sine(20, 10, 20)
    samples[O1, 5 * 128 : 6 * 128] += sine(1, 10, 60)
    samples[T8] = 4000
    file = write(tmp_path / "a.vhdr", samples)
    rows = f"{file},ann,1,0,20,hard,", f"{file},ann,1,20,40,easy,"
    report_study(write_rows(tmp_path / "m.csv", *rows), tmp_path)
    found = {(row["condition"], row["channel"]): row for row in table(tmp_path / "spectra.csv")}
    assert {channel for _, channel in found} == set(EPOC_CHANNELS) - {"T8"}
    floor = 8**2 / 64  # µV²/Hz
    assert float(found["easy", "O1"]["beta"]) == pytest.approx(17 * floor, rel=0.2)
    assert float(found["hard", "O1"]["alpha"]) == pytest.approx(5 * floor, rel=0.5)
    # The median's correction is for noise, so a steady sine comes out 1 / ln 2 times too high.
    assert float(found["easy", "O1"]["alpha"]) == pytest.approx(20**2 / 2 / np.log(2), rel=0.1)
    densities = {k: float(cell) for k, cell in found["easy", "O1"].items() if k.startswith("hz_")}
    assert max(densities, key=densities.get) == "hz_10"


def test_opposite_effects_in_two_groups_are_the_result(tmp_path, no_figures):
    rows = ["file,person,run,start,end,level,group"]
    for n in range(8):
        samples, start = noise(16, seed=n), 8 * 128 * (n % 2)
        samples[O1 - 1 : O1 + 3, start : start + 8 * 128] += sine(8, 10, 20)
        file = write(tmp_path / f"{n}.vhdr", samples)
        rows += [f"{file},p{n},1,{at},{at + 8},{c},{'xy'[n % 2]}" for at, c in ((0, "a"), (8, "b"))]
    (tmp_path / "m.csv").write_text("\n".join(rows))
    study = report_study(tmp_path / "m.csv", tmp_path)
    assert study.differences("parietal_alpha_median")[0].p > 0.8
    grouped = table(tmp_path / "group-differences.csv")
    assert list(grouped[0]) == [*table(tmp_path / "differences.csv")[0], "group"]
    own = {row["group"]: row for row in grouped if row["measure"] == "parietal_alpha_median"}
    means = {group: float(row["mean"]) for group, row in own.items()}
    assert means == pytest.approx({"x": -200, "y": 200, "y - x": 400}, rel=0.1)
    assert all(float(row["p_holm"]) < 0.001 for row in own.values())
    unclear, groups = findings(study)
    assert "did not differ clearly" in unclear
    assert groups.startswith("The groups differ in “b” minus “a”")
    marked = {
        (row["group"], row["measure"], row["channel"], float(row["mean"]) > 0)
        for row in table(tmp_path / "scalp-differences.csv")
        if float(row["p_holm"]) < 0.02
    }
    assert marked == {(g, "alpha", c, g == "y") for g in "xy" for c in ("P7", "O1", "O2", "P8")}


def test_blocks_that_the_model_was_trained_on_are_named_wherever_they_lie(tmp_path, model, no_page):
    blocks = read_manifest(simulated_manifest()).blocks
    task = next(block for block in blocks if block.level != "baseline")
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        shutil.copy(task.file.with_suffix(suffix), tmp_path)
    moved = replace(task, file=tmp_path / task.file.name, person="ann", run="7", level="A")
    new = Block(write(tmp_path / "new.vhdr", noise(30)), "bob", "1", task.start, task.end, "A")
    warnings = report_study(Manifest((moved, new)), tmp_path, model=model).warnings
    assert sum("trained on them: ann, run 7 (A). It" in text for text in warnings) == 1


def test_held_out_scores_each_run_by_a_model_of_the_others(tmp_path, no_figures):
    blocks = [b for b in read_manifest(simulated_manifest()).blocks if b.run in ("1", "2")]
    alone = [replace(block, person="bob") for block in blocks if block.run == "1"]
    options = {"held_out": True, "recipe": "bandpower"}
    study = report_study(Manifest((*blocks, *alone)), tmp_path, **options)
    second = Manifest(tuple(block for block in blocks if block.run == "2"))
    model = train(second, recipe="bandpower")
    assert {row["model"] for row in study.rows if row["run"] == "1"} == {model.id, None}
    own = Manifest(tuple(block for block in blocks if block.run == "1"))
    expected = report_study(own, tmp_path / "alone", model=model).rows
    assert study.rows[: len(expected)] == expected
    said = " ".join(study.warnings)
    assert "no model for bob, run 1. It needs another run" in said
    assert "trained on them" not in said
    assert "trained only on that person" in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(WorkloadError, match="Record each person twice"):
        report_study(Manifest(tuple(alone)), tmp_path, held_out=True)


def test_held_out_learns_from_recorded_folders_in_the_order_of_level(tmp_path):
    for name, seconds in (("a", 12), ("b", 13)):
        record(tmp_path / "s" / name, "ann", [("hard", 1.0, seconds), ("easy", 0.0, seconds)])
    command = ("report", tmp_path / "s", "--out", tmp_path, "--held-out", "--jobs", 1)
    assert "Drop it or --no-model" in run_workload(*command, "--no-model").err
    levels = ("--level", "easy=B", "--level", "hard=A")
    result = run_workload(*command, *levels, "--recipe", "bandpower", "--no-figures")
    assert (result.status, (tmp_path / "figures").exists()) == (0, False), result.err
    index = {row["condition"]: row["index_mean"] for row in table(tmp_path / "conditions.csv")}
    assert float(index["A"]) > float(index["B"])


def test_each_models_rivals_are_shown_and_a_close_one_is_a_warning(tmp_path, no_figures):
    model = simulated_model()
    rivals = {"eyes": 0.91, "muscle": 0.55, "time": None}
    tested = replace(model.held_out, accuracy=0.8, auc=0.9, rivals=rivals)
    record(tmp_path / "s" / "a", "ann", model=replace(model, held_out=tested))
    study = report_study(tmp_path / "s", tmp_path)
    assert any(
        text.startswith("In the calibration of ann: Eye activity") for text in study.warnings
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search(r">Time</th>.*<td>0.90</td><td>0.91</td><td>0.55</td><td>–</td>", page)

    earlier = replace(model, held_out=replace(tested, rivals=None, auc=None), trained_on=())
    report_study(tmp_path / "s", tmp_path, model=earlier)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "since an earlier release trained it" in page
    assert "does not tell which blocks it was trained on" in page


def test_a_correction_that_changed_nothing_is_neither_shown_nor_advised(tmp_path, no_figures):
    rows = []
    for n in range(4):
        samples = noise(16, seed=n)
        samples[[0, -1], 8 * 128 :] += sine(8, 2, 9)  # too small to be corrected
        file = write(tmp_path / f"{n}.vhdr", samples)
        rows += [f"{file},p{n},1,0,8,a,", f"{file},p{n},1,8,16,b,"]
    study = report_study(write_rows(tmp_path / "m.csv", *rows), tmp_path)
    (warning,) = (text for text in study.warnings if text.startswith("Eye activity differs"))
    assert "changed 0 of 104 windows. It acts only" in warning
    assert ">Eye-corrected" not in (tmp_path / "report.html").read_text("utf-8")


def test_the_eye_warning_goes_by_the_tables_holm_family(tmp_path, no_page):
    study = report_study(record(tmp_path / "r", "ann"), tmp_path)
    template = study.rows[0]
    # In these people b - a has p = 0.03, and the baseline adds two tests to its family.
    levels = {"baseline": (9, 1, 5, 3), "a": (4, 4, 4, 4), "b": (5, 6, 7, 8)}
    study.rows = [
        template | {"person": str(n), "condition": name, "eye_activity_vertical": value}
        for name, own in levels.items()
        for n, value in enumerate(own)
    ]
    assert not any("Eye activity" in text for text in study_cautions(study))
    study.rows = study.rows[4:]
    assert any("'b' against 'a' (vertical)" in text for text in study_cautions(study))


def test_a_condition_with_several_kinds_of_aid_in_one_group_is_named(tmp_path, no_page):
    study = report_study(record(tmp_path / "r", "ann"), tmp_path)
    row = study.rows[-1] | {"aid": "random"}
    for group, is_named in ((None, True), ("control", False)):
        study.rows = [row, row | {"person": "bob", "aid": "off", "group": group}]
        assert any("(random, off)" in text for text in study_cautions(study)) == is_named


def test_the_page_names_a_yoked_blocks_partner_in_a_study_that_has_moved(tmp_path, no_page):
    study = report_study(record(tmp_path / "recordings" / "p1" / "day-1", "ann"), tmp_path)
    copied = {"partner": r"C:\lab\recordings\p1\day-1", "partner_block": "block 1 of hard"}
    study.rows[-1] |= {"aid": "yoked", "aided_share": 0.5, **copied}
    markup = "".join(aid_section(study, study.conditions, Figures(None)))
    assert re.search(">yoked<.*>ann, run day-1<.*>block 1 of hard<", markup)
