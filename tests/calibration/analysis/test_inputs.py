"""What a lab's files and a study's folder say, and what the report makes of it."""

import shutil

import pytest

from calibration import report_study
from calibration.analysis.inputs.columns import further_columns
from calibration.manifest import read_manifest
from models.errors import WorkloadError
from tests.calibration.analysis.recorded import scripted, table
from tests.support.commands import run_workload

SCALES = ("Mental Demand", "physical", "temporal", "performance", "effort", "frustration")


def manifest_with(folder, header, *cells):
    """A block for each row of further cells: easy and hard in turn, and a person for each two."""
    file = scripted(folder / "r", "ann", 3 * len(cells)) / "part-0001.vhdr"
    rows = [
        f"{file},p{n // 2},1,{3 * n},{3 * n + 3},{('easy', 'hard')[n % 2]},{own}"
        for n, own in enumerate(cells)
    ]
    (folder / "m.csv").write_text("\n".join([f"file,person,run,start,end,level,{header}", *rows]))
    return folder / "m.csv"


def test_ratings_are_read_under_any_header_and_missing_codes_are_named(tmp_path, no_page):
    header = ",".join(["ISA", *(f"TLX {scale}" for scale in SCALES)])
    ratings = [(2, 0), (4, 60), (1, 30), (0, -99), (2, 20), (9, 999)]
    manifest = manifest_with(tmp_path, header, *(f"{isa}{f',{tlx}' * 6}" for isa, tlx in ratings))
    study = report_study(manifest, tmp_path)
    assert [(row.get("isa"), row.get("tlx_raw")) for row in study.rows] == [
        (2, 0), (4, 60), (1, 30), (None, None), (2, 20), (None, None)
    ]  # fmt: skip
    said = " ".join(study.left_out)
    for part in ("row 5: isa is '0', outside", "row 5: tlx_mental is '-99'", "tlx_effort is '999'"):
        assert part in said


def test_further_numeric_columns_are_performance_values(tmp_path, no_figures):
    cells = ("90%,500,ok", "70%,999,", "95%,450,late", "60%,-99,ok", "80%,610,", "75%,640,ok")
    study = report_study(manifest_with(tmp_path, "Accuracy,rt_ms,remark", *cells), tmp_path)
    assert [(row["accuracy"], row.get("rt_ms")) for row in study.rows[:4]] == [
        (90, 500), (70, 999), (95, 450), (60, None)
    ]  # fmt: skip
    said = " ".join(study.left_out)
    assert "'remark' holds text" in said
    assert list(table(tmp_path / "blocks.csv")[0])[-3:] == ["cut", "accuracy", "rt_ms"]
    assert "rt_ms is '-99', a code for a missing value" in said
    found = {(row["measure"], row["value"]): row for row in table(tmp_path / "correlations.csv")}
    assert found["muscle_median", "accuracy"]["df"] == "2"
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ">rt (ms)<" in page
    assert ">Theta / alpha against<" in page


def test_a_value_keeps_its_unit_and_a_second_column_of_its_name(tmp_path, no_page):
    manifest = manifest_with(tmp_path, "hold,hold_s,seconds,Score,score", *["1,2,3,4,5"] * 2)
    (values, _) = further_columns(manifest, read_manifest(manifest).blocks, None).values.values()
    assert values == {"hold": 1, "hold_s": 2, "seconds": 3, "score": 4, "score (2)": 5}
    assert {4, 5} <= {*report_study(manifest, tmp_path).rows[0].values()}


def test_a_missing_value_is_no_group_and_letter_case_makes_none(tmp_path):
    manifest = manifest_with(tmp_path, "group", "novice", "novice", "Novice", "", "NA", "NA")
    found = further_columns(manifest, read_manifest(manifest).blocks, None)
    assert found.groups == {"p0": "novice", "p1": "novice"}
    assert "differ only in letter case" in found.notes[0] and "rows 6, 7" in found.notes[1]


def test_values_near_the_largest_float_are_named_and_stop_nothing(tmp_path, no_figures):
    for n, values in enumerate([(1.7e308, 1.6e308, 4), (2,), (9e29,)]):
        sent = [("value", "rt", value) for value in values]
        scripted(tmp_path / "s" / str(n), f"p{n}", "a", 1, *sent, 2, "b", 1, ("value", "rt", n), 2)
    study = report_study(tmp_path / "s", tmp_path)
    assert study.rows[0]["rt"] == 4
    assert "rt is 1.7e+308, too large" in " ".join(study.left_out)
    assert 0 < study.differences("rt")[0].p < 1


@pytest.mark.parametrize(
    ("name", "people", "change"), [("missing-code", 3, 40.6), ("header-spaces", 3, 40.6)]
)
def test_the_ratings_of_other_labs(shared_data, tmp_path, no_page, name, people, change):
    study = report_study(shared_data / "studies" / f"ratings-{name}.csv", tmp_path)
    assert study.differences("tlx_raw")[0].estimate[:2] == pytest.approx((people, change), abs=0.05)


def test_labrecorder_ids_may_hold_underscores(shared_data, tmp_path, no_page):
    study = report_study(shared_data / "studies" / "labrecorder-ids", tmp_path)
    assert study.people == [f"sub-PILOT_0{n}" for n in (1, 2, 3)]
    assert {row["day"] for row in study.rows} <= {"1", None}


def test_a_file_for_each_task_gives_the_conditions(shared_data, tmp_path, no_page):
    study = report_study(shared_data / "studies" / "labrecorder-file-per-task", tmp_path)
    assert {row["condition"]: round(row["seconds"]) for row in study.rows} == {
        "easy": 14,
        "hard": 14,
    }


def test_each_exclusion_that_fits_nothing_is_refused_by_name(tmp_path, no_page):
    scripted(tmp_path / "s" / "p01", "p01", 2, "a", 3, "b", 3, "end", 1)
    block = 'person = "p01", run = "p01", reason = "x", start ='

    def exclude(*exclusions):
        text = ", ".join(f"{{{each}}}" for each in exclusions)
        (tmp_path / "s" / "study.toml").write_text(f"format = 1\nexclusions = [{text}]")
        return report_study(tmp_path / "s", tmp_path / "out")

    with pytest.raises(WorkloadError, match=r"(?s)excludes 'p1'.*no block at 1 s.*'a' at 2 s"):
        exclude('person = "p1", reason = "withdrew"', f"{block} 1.0")
    with pytest.raises(WorkloadError, match="block at 5 s is 'b', not 'a'"):
        exclude(f'{block} 5.0, condition = "a"')
    assert not (tmp_path / "out").exists()
    # The page checked its own when it made them, so a study that has one still opens.
    study = exclude(f'{block} 1.0, time = "2026-01-01"', f"{block} 5.0")
    assert "no block at 1 s" in study.warnings[0]
    assert ([each.start for each in study.participants.excluded], study.conditions) == ([5], ["a"])


def test_a_fragment_is_shown_and_leaves_the_statistics_once_it_is_repeated(tmp_path, no_figures):
    day = tmp_path / "s" / "day-1"
    steps = ("easy", 3, ("value", "hits", 5), 1, "end", 1, "hard", 1, ("value", "hits", 95), 2)
    scripted(day, "ann", *steps, ("gap", 9), 0.5, "end", 1)
    study = report_study(tmp_path / "s", tmp_path)
    assert (study.rows[1]["cut_blocks"], study.rows[1]["clock_seconds"]) == (1, 12.5)
    assert "the block 'hard' at 5 s is cut short, since 9 s of its" in " ".join(study.warnings)

    # The same condition on another day is no repeat.
    again = ("hard", 9, ("value", "hits", 5), 1, "end", 1)
    scripted(tmp_path / "s" / "day-2", "ann", *again, start=1e9 + 100)
    assert report_study(tmp_path / "s", tmp_path).differences("hits")[0].estimate.mean == 45

    (tmp_path / "s" / "day-2").rename(day / "run-0002")
    study = report_study(tmp_path / "s", tmp_path)
    assert study.differences("hits")[0].estimate.mean == 0
    assert "cut short" not in " ".join(study.warnings)
    fragment = table(tmp_path / "blocks.csv")[1]
    assert fragment["left_out"].startswith("Cut short and recorded again")
    assert "have no EEG" in fragment["cut"]
    assert study.spectra["ann", "hard"].seconds["O1"] == 10
    assert ">4 of 12 s</td>" in (tmp_path / "report.html").read_text("utf-8")


def test_a_run_stopped_before_its_first_block_is_no_condition(tmp_path, no_page):
    scripted(tmp_path / "s" / "a", "ann", 4)
    assert report_study(tmp_path / "s", tmp_path).conditions == ["all"]
    scripted(tmp_path / "s" / "b", "ann", "easy", 3, "hard", 3, start=1e9 + 60)
    assert report_study(tmp_path / "s", tmp_path).conditions == ["easy", "hard"]


@pytest.mark.parametrize("is_study", [False, True])
def test_a_sync_programs_copy_counts_once(tmp_path, no_page, is_study):
    first = scripted(tmp_path / "s" / "day-1", "ann", "easy", 3, "hard", 3)
    shutil.copytree(first, first.with_name("day-1 (1)"))
    if is_study:
        (tmp_path / "s" / "study.toml").write_text("format = 1")
    result = run_workload("report", tmp_path / "s", "--out", tmp_path / "out")
    assert "day-1 (1) is a copy of" in " ".join(result.err.split())
    assert [row["run"] for row in table(tmp_path / "out" / "conditions.csv")] == ["day-1"] * 2


def test_a_copied_file_counts_once(shared_data, tmp_path, no_page):
    for name in ("ann.xdf", "ann (1).xdf"):
        shutil.copy(shared_data / "field" / "own-events.xdf", tmp_path / name)
    assert report_study(tmp_path, tmp_path / "out").people == ["ann"]
