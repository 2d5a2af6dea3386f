"""The accidents of a real lab, each of which once gave a wrong report with no word."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from calibration import report_study
from calibration.analysis.page.methods import methods
from models.errors import WorkloadError
from models.files import FileInUse
from tests.calibration.analysis.recorded import (
    record,
    scripted,
    seconds_by_condition,
    table,
    write_rows,
)
from tests.support.commands import run_workload
from tests.support.eeg import simulated_model


def everything_in(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_the_automation_keeps_to_the_readings_after_the_disk_lost_some_eeg(
    tmp_path, model, no_page
):
    # The live run went on for the 10 s that were lost, so its 26 s are the recording's 16 s.
    live = [{"time": 1e9 + n / 2, "elapsed": n / 2} for n in range(4, 61)]
    log = [(3, "automation", "normal"), (26, "automation", "assist"), (30, "automation", "unknown")]
    steps = ("a", 10, ("gap", 10), "b", 10)
    origin = {"model_id": simulated_model().id, "baseline_seconds": 0}
    folder = scripted(tmp_path / "r", "ann", *steps, log=log, readings=live, **origin)
    a, b = report_study(folder, tmp_path, model=model).rows
    states = {float(r["elapsed"]): r["automation"] for r in table(tmp_path / "readings.csv")}
    assert [states[at] for at in (2.5, 3, 15.5, 16, 20)] == [
        "unknown", "normal", "normal", "assist", "assist"
    ]  # fmt: skip
    assert (a["aided_share"], b["aided_share"]) == (0, 0.4)


def test_a_gap_at_the_source_shifts_nothing(tmp_path, model, no_page):
    # No samples came for 10 s, so the live count stood still.
    live = [
        {"time": 1e9 + n / 2, "elapsed": n / 2 - min(10, max(0, n / 2 - 10))} for n in range(4, 61)
    ]
    log = [(3, "automation", "assist"), (10, "automation", "unknown"), (14, "automation", "normal")]
    origin = {"model_id": simulated_model().id, "baseline_seconds": 0}
    folder = scripted(tmp_path / "r", "a", 10, ("gap", 10), 10, log=log, readings=live, **origin)
    report_study(folder, tmp_path, model=model)
    states = {float(r["elapsed"]): r["automation"] for r in table(tmp_path / "readings.csv")}
    assert [states[at] for at in (10, 12, 13.5, 14)] == ["assist", "unknown", "unknown", "normal"]


@pytest.mark.parametrize(
    "name", ["part-0001.vhdr", "part-0001.vmrk", "part-0001.eeg", "events.jsonl"]
)
def test_a_half_copied_folder_is_named(tmp_path, name, no_page):
    log = [(2, "automation", "normal"), (4, "automation", "assist")]
    for person in ("ann", "bob"):
        scripted(tmp_path / "s" / person, person, "a", 3, "b", 3, "end", 1, log=log)
    file = tmp_path / "s" / "bob" / name
    content = file.read_bytes()
    file.unlink()
    if file.suffix != ".vhdr":
        file.write_bytes(
            content[: content.rindex(b"\n", 0, len(content) // 2 + 99) + 1][: len(content) - 1]
        )
    study = report_study(tmp_path / "s", tmp_path)
    assert "bob" in study.warnings[0]
    assert name in " ".join(study.warnings + study.left_out)
    assert {row["person"] for row in study.rows if row.get("aided_share")} == {"ann"}
    assert ("bob" in study.people) == (name == "events.jsonl")


@pytest.mark.parametrize(
    ("seconds", "sentence"),
    [(0, "the calibration's rest, since the run had no"), (4, "first 4 s of the recording")],
)
def test_the_methods_claim_no_rest_that_was_not_taken(tmp_path, model, no_page, seconds, sentence):
    folder = scripted(tmp_path / "r", "ann", "a", 8, baseline_seconds=seconds)
    said = " ".join(methods(report_study(folder, tmp_path, model=model)))
    assert sentence in said
    assert not re.search("baseline taken|Adaptation|t tests|analysis of variance", said)
    assert "a task that the model does not name" in said


def test_the_methods_name_the_rest_the_task_and_the_adaptation(tmp_path, no_page):
    model = replace(simulated_model(), task="n-back", notes=("Adapted from the model 0 after…",))
    said = " ".join(methods(report_study(record(tmp_path / "r", "ann", model=model), tmp_path)))
    for part in (
        "rest baseline taken during",
        "used n-back (levels low, ",
        "Adaptation to a later",
    ):
        assert part in said


def test_names_that_differ_in_letter_case_are_one(tmp_path, no_page):
    scripted(tmp_path / "s" / "a", "p1", "easy", 3, "hard", 3, "Easy", 4)
    scripted(tmp_path / "s" / "b", "P1", "EASY", 3, ("note", "x"), 1)
    study = report_study(tmp_path / "s", tmp_path)
    assert [(r["person"], r["condition"], r["seconds"]) for r in study.rows] == [
        ("p1", "easy", 7), ("p1", "hard", 3), ("p1", "easy", 4)
    ]  # fmt: skip
    for name in ("readings.csv", "blocks.csv", "notes.csv"):
        keys = {(row["person"], row["condition"]) for row in table(tmp_path / name)}
        assert {("p1", "easy")} <= keys <= {("p1", "easy"), ("p1", "hard"), ("p1", "")}
    said = " ".join(study.warnings)
    assert "'p1' and 'P1' differ" in said
    assert "'easy' and 'Easy' and 'EASY' differ" in said


def test_a_tasks_log_is_refused_as_conditions_with_the_flag_that_mends_it(tmp_path, no_page):
    rows = [step for n in range(400) for step in (f"{n}.5;{n};state;track;cursor;0.{n}", 1 / 64)]
    folder = scripted(tmp_path / "r", "ann", "easy", *rows, "end", 1)
    result = run_workload("report", folder, "--out", tmp_path / "out")
    assert result.status == 2
    for part in ("'*;*;state;track;cursor;*' (400)", '--ignore "*;*"', "--level"):
        assert part in " ".join(result.err.split())
    assert seconds_by_condition(report_study(folder, tmp_path, ignore=["*;*"])) == {"easy": 6.25}


def test_the_terminals_output_fits_a_screen(tmp_path, no_page):
    for n in range(20):
        scripted(tmp_path / "s" / str(n), f"p{n}", f"c{n}", 2, f"d{n}", 2)
    result = run_workload("report", tmp_path / "s", "--out", tmp_path / "out")
    lines = (result.out + result.err).splitlines()
    assert (result.status, "more, which report.html lists" in result.err) == (0, True)
    assert sum(len(line) // 100 + 1 for line in lines) <= 40


def test_a_block_far_longer_than_its_like_is_flagged(tmp_path, no_page):
    scripted(tmp_path / "s" / "a", "ann", "easy", 9, "hard", 10, "end", 20)
    scripted(tmp_path / "s" / "b", "bob", "hard", 9, "easy", 29)
    study = report_study(tmp_path / "s", tmp_path)
    assert [bool(row["flag"]) for row in table(tmp_path / "blocks.csv")] == [0, 0, 0, 1]
    assert "bob, run b: the block 'easy' at 9 s lasts 29 s, far longer" in study.warnings[0]


def test_neither_a_pause_nor_a_last_code_makes_the_blocks_look_long(tmp_path, no_page):
    folder = scripted(tmp_path / "r", "ann", "11", 9, "pause", 1, "12", 9, "99", 1)
    assert not any(row["flag"] for row in report_study(folder, tmp_path).block_rows())


def test_a_fragment_leaves_once_it_is_repeated_and_a_false_start_is_no_condition(tmp_path, no_page):
    rated = ("rating", "isa", 5)
    scripted(tmp_path / "s" / "a", "ann", 3, closed=False)
    scripted(tmp_path / "s" / "b", "ann", "easy", 9, "hard", rated, 3, start=1e9 + 9, closed=False)
    scripted(tmp_path / "s" / "c", "ann", "hard", ("rating", "isa", 1), 9, "end", start=1e9 + 99)
    study = report_study(tmp_path / "s", tmp_path)
    assert [(r["condition"], r["seconds"], r.get("isa")) for r in study.rows] == [
        ("easy", 9, None), ("hard", 9, 1)
    ]  # fmt: skip
    _, fragment, whole = study.block_rows()
    assert fragment["flag"].startswith("cut short") and "recorded again" in fragment["left_out"]
    assert not (whole["flag"] or whole["left_out"])


def test_ratings_that_all_went_to_a_short_screen_name_the_flags_that_mend_it(tmp_path, no_page):
    first, second = (("rating", "tlx_effort", number) for number in (20, 80))
    steps = ("easy", 9, "99", 2, "end", first, 1, "hard", 9, "99", 2, "end", second, 1)
    folder = scripted(tmp_path / "r", "ann", *steps)
    flags = '--level "easy=easy" --level "hard=hard"'
    assert flags in " ".join(report_study(folder, tmp_path).warnings)
    study = report_study(folder, tmp_path, levels=["easy=easy", "hard=hard"])
    assert [row["tlx_effort"] for row in study.rows] == [20, 80]


def test_the_page_gives_the_tables_share_of_valid_windows_and_the_notes(tmp_path, no_figures):
    folder = record(tmp_path / "s" / "a", "ann", [("easy", 0.0, 6), ("", -1, 4), ("end", 0.0, 9)])
    scripted(tmp_path / "s" / "b", "bob", "easy", 60, 5, ("note", "<b>cap</b> slipped"), 1)
    rows = [r for r in report_study(folder.parent, tmp_path).rows if r["person"] == "ann"]
    windows = sum(row["windows"] for row in rows)
    share = sum(row["valid_share"] * row["windows"] for row in rows) / windows
    page = (tmp_path / "report.html").read_text("utf-8")
    assert 0.5 < share < 0.7
    assert f">ann</td><td>{windows}</td><td>{share:.1%}</td>" in page
    assert re.search(r">bob</td>.*>1:05</td>.*>easy</td>.*>&lt;b&gt;cap&lt;/b&gt; slipped<", page)


@pytest.fixture
def earlier(tmp_path, monkeypatch):
    """A report on ann with a figure of her own, and a recording of bob to replace it with."""

    def draw(study, path):
        (figures := path.parent / "figures").mkdir()
        (figures / f"{study.people[0]}.svg").write_text("")
        (figures / "captions.csv").write_text(f"figure,caption\n{study.people[0]},x\n")
        path.write_text(study.people[0])

    monkeypatch.setattr("calibration.analysis.page.write_study_page", draw)
    report_study(record(tmp_path / "a", "ann"), tmp_path / "out")
    (tmp_path / "out" / "figures" / "mine.svg").write_text("my own")
    scripted(tmp_path / "b", "bob", "easy", 2)
    return everything_in(tmp_path / "out")


def test_a_rerun_interrupted_at_any_move_leaves_the_earlier_report(tmp_path, earlier, monkeypatch):
    rename, out = Path.rename, tmp_path / "out"
    for stop_at in range(99):
        moves = iter(range(999))

        def interrupted(source, target, moves=moves, stop_at=stop_at):
            tables = [f.read_text() for n in ("blocks", "conditions") for f in out.glob(f"{n}.csv")]
            assert len({"ann" in text for text in tables}) <= 1  # as a kill would leave them
            if next(moves) == stop_at:
                raise KeyboardInterrupt
            return rename(source, target)

        monkeypatch.setattr(Path, "rename", interrupted)
        try:
            report_study(tmp_path / "b", out)
            break
        except KeyboardInterrupt:
            assert everything_in(out) == earlier
    assert stop_at == 26
    assert sorted(f.name for f in out.glob("figures/*.svg")) == ["bob.svg", "mine.svg"]


def test_a_table_that_excel_holds_keeps_both_reports_whole(tmp_path, earlier, monkeypatch):
    rename, out = Path.rename, tmp_path / "out"

    def held(source, target):
        if source == out / "conditions.csv":
            raise PermissionError(13, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", held)
    with pytest.raises(FileInUse, match="unsaved-1"):
        report_study(tmp_path / "b", out)
    assert earlier.items() <= everything_in(out).items()
    assert table(out / "unsaved-1" / "conditions.csv")[0]["person"] == "bob"


def test_a_users_own_blocks_csv_is_not_replaced(tmp_path, no_page):
    file = record(tmp_path / "r", "ann") / "part-0001.vhdr"
    manifest = write_rows(tmp_path / "blocks.csv", f"{file},ann,1,4,10,A,")
    before = manifest.read_text()
    assert "report-blocks.csv" in report_study(manifest, tmp_path).files
    assert (manifest.read_text(), len(table(tmp_path / "report-blocks.csv"))) == (before, 1)
    with pytest.raises(WorkloadError, match="needs at least two groups"):
        report_study(manifest, tmp_path, factors=["group"])
