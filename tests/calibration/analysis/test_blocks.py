"""blocks.csv, and the values, aid and study design that reach the tables."""

import os

import pytest

from calibration import report_study
from calibration.recording.markers import TLX_SCALES
from models.errors import WorkloadError
from tests.calibration.analysis.recorded import record, scripted, table
from tests.support.commands import run_workload

DAY = 86400


def columns(rows, *names):
    return [tuple(row.get(name) for name in names) for row in rows]


@pytest.fixture(params=["directly", "exported"])
def report(request, tmp_path, no_page):
    def on(folder):
        if request.param == "exported":
            result = run_workload("export", folder, "--out", folder := tmp_path / "bids")
            assert result.status == 0, result.err
        return report_study(folder, tmp_path / "out")

    return on


def test_values_and_ratings_become_columns(tmp_path, report):
    tlx = [("rating", scale, 10 * n) for n, scale in enumerate(TLX_SCALES)]
    steps = [
        *("a", 1, ("value", "rt", 1), ("rating", "isa", 2), 2, ("value", "rt", 2), "end"),
        *(("value", "late", 1), 1, *tlx, 1),
        *("b", 3, ("value", "seconds", 7), ("value", "2 hits, %", 3), 1),
        *("a", 1, ("value", "rt", 6), ("rating", "tlx_effort", 80), 2),
        *("c", 3, ("abort", "end"), 1, ("rating", "tlx_effort", 5), 1),
    ]
    study = report(scripted(tmp_path / "r", "ann", *steps))
    names = ("condition", "rt", "isa", "tlx_effort", "tlx_raw", "value_seconds", "value_2_hits")
    assert columns(study.block_rows(), *names) == [
        ("a", 1.5, 2, 40, 25, None, None),
        ("b", None, None, 80, None, 7, 3),
        ("a", 6, None, None, None, None, None),
    ]
    assert columns(study.rows, "rt", "seconds") == [(3, 6), (None, 4)]
    assert table(tmp_path / "out" / "conditions.csv")[0]["tlx_raw"] == "25.0"
    assert "2 in all: late, tlx_effort" in " ".join(study.left_out)
    assert "tlx_effort" in {each.measure for each in study.differences()}
    assert [(note.kind, note.condition) for note in study.notes] == [("abort", "c")]


def test_the_aid_given_and_the_policys_own_decisions_reach_the_tables(tmp_path, report):
    log = [(0, "aid", "adaptive"), (9.5, "aid", "off")]
    for at, state in ((1, "normal"), (2, "assist"), (4, "normal"), (6, "assist")):
        log += [(at, "decided", state), (at, "automation", state)]
    log += [(9.5, "automation", "normal"), (15, "decided", "normal")]
    study = report(scripted(tmp_path / "r", "ann", "A", 10, "B", 10, log=log))
    names = ("aid", "aided_share", "switches", "episodes", "episode_mean_seconds", "decided_share")
    for rows in (study.rows, study.block_rows()):
        assert columns(rows, *names) == [
            ("adaptive", 0.6, 3, 2, 3, 0.6),
            ("off", 0, 0, 0, None, 0.5),
        ]
    lines = [row for row in table(tmp_path / "out" / "readings.csv") if row["elapsed"] == "12.0"]
    assert columns(lines, "automation", "decided", "aid") == [("normal", "assist", "off")]


def test_a_replayed_policy_is_not_called_aid_that_was_given(tmp_path, model, no_page):
    folder = record(tmp_path / "r", "ann", [("hard", 1.0, 20)])
    hard = report_study(folder, tmp_path, model=model).rows[-1]
    assert (hard.get("aided_share"), hard["decided_share"] > 0.2) == (None, True)


def test_every_row_of_a_manifest_is_a_block_with_its_day_group_and_ratings(tmp_path, no_page):
    file = record(tmp_path / "r", "ann") / "part-0001.vhdr"
    cut = scripted(tmp_path / "half", "bob", 9) / "part-0001.vhdr"
    os.truncate(cut.with_suffix(".eeg"), 6 * 128 * 14 * 4)
    rows = [
        "file,person,run,start,end,level,day,group,isa",
        f"{file},ann,1,0,4,baseline,2,x,",
        f"{file},ann,1,10,13,A,2,x,4",
        f"{file},ANN,1,4,7,A,2,x,2",
        f"{file},ann,1,7,8,B,2,x,high",
        f"{file},ann,1,13,18,,2,x,",
        f"{cut},bob,1,0,5,A,1,y,",
    ]
    (manifest := tmp_path / "m.csv").write_text("\n".join(rows))
    study = report_study(manifest, tmp_path)
    blocks = table(tmp_path / "blocks.csv")
    assert columns(blocks, "row", "group", "day", "condition", "order", "windows", "isa") == [
        ("2", "x", "2", "baseline", "", "5", ""),
        ("3", "x", "2", "A", "3", "3", "4.0"),
        ("4", "x", "2", "A", "1", "3", "2.0"),
        ("5", "x", "2", "B", "2", "0", ""),
        ("6", "x", "2", "", "", "7", ""),
        ("7", "y", "1", "A", "1", "", ""),
    ]
    assert [bool(row["left_out"]) for row in blocks] == [0, 0, 0, 0, 0, 1]
    assert blocks[1]["engagement"] != blocks[2]["engagement"]
    assert "isa is 'high'" in " ".join(study.left_out)
    manifest.write_text("\n".join([*rows[:3], f"{file},ann,2,4,7,A,2,y,"]))
    with pytest.raises(WorkloadError, match="row 4: ann is in two groups"):
        report_study(manifest, tmp_path)


def test_days_come_from_the_start_times_and_become_a_factor(tmp_path, report):
    for n in range(3):
        for name, start in (("later", DAY), ("z-first", 0), ("z-second", 3600)):
            steps = ("a", 2.5 + n + start / DAY, "b", 3 + n * n) if start != 3600 else ("a", 3)
            scripted(tmp_path / "s" / f"p{n}" / name, f"p{n}", *steps, start=1e9 + start)
    study = report(tmp_path / "s")
    first = sorted(columns(study.block_rows()[:5], "day", "order", "condition"))
    assert first == [("1", 1, "a"), ("1", 2, "b"), ("1", 3, "a"), ("2", 1, "a"), ("2", 2, "b")]
    effects = table(tmp_path / "out" / "anova.csv")
    assert [row["effect"] for row in effects[:3]] == ["condition", "day", "condition x day"]
    assert 0 < float(effects[0]["p"]) < 1


STUDY = """
format = 1
days = 2
ignore = ["key*"]
conditions = [{name = "b"}, {name = "a"}]
groups = [{name = "x"}, {name = "y"}]
participants = [
    {id = "p1", group = "x", orders = [["a", "b"], ["b", "a"]]},
    {id = "p2", group = "y", orders = [["b", "a"], ["a", "b"]]},
    {id = "p3", group = "y"},
]
exclusions = [
    {person = "p1", run = "recordings/p1/day-1", start = 3.0, reason = "sneezed"},
    {person = "p2", run = "recordings/p2/day-2", reason = "fire <alarm>"},
    {person = "p3", reason = "withdrew"},
    {person = "p2", reason = "a slip", restored = "2026-01-01"},
    {person = "p2", run = "mistyped", reason = "noise"},
]
"""


@pytest.fixture
def study_folder(tmp_path):
    runs = {
        "p1/day-1": ("a", 3, "b", 4, ("value", "hits", 9), 1),
        "p1/day-1/run-0002": ("b", 2, "key 1", 1),
        "p2/day-1": ("a", 3, "b", 3),
        "p2/day-2": ("a", 3, "b", 3),
        "p3/day-1": ("a", 3, "b", 3),
    }
    for n, (name, steps) in enumerate(runs.items()):
        scripted(tmp_path / "s" / "recordings" / name, name[:2], *steps, start=1e9 + 100 * n)
    (tmp_path / "s" / "study.toml").write_text(STUDY)
    return tmp_path / "s"


def test_a_study_folders_exclusions_groups_and_days_are_applied(study_folder, report):
    study = report(study_folder)
    assert columns(study.rows, "group", "day", "condition", "seconds") == [
        ("x", "1", "a", 3), ("x", "1", "b", 3), ("y", "1", "a", 3), ("y", "1", "b", 3)
    ]  # fmt: skip
    assert columns(study.block_rows()[:3], "order", "windows", "hits", "left_out") == [
        (1, 3, None, None), (2, None, None, "Excluded: sneezed"), (3, 3, None, None)
    ]  # fmt: skip
    reasons = [each.reason for each in study.participants.excluded]
    assert reasons == ["sneezed", "fire <alarm>", "withdrew"]
    readings = table(study_folder.parent / "out" / "readings.csv")
    assert sum(row["condition"] == "b" for row in readings) == 6


def test_the_page_lists_each_exclusion_and_an_order_that_was_not_the_planned_one(
    study_folder, no_figures
):
    study = report_study(study_folder / "recordings", study_folder / "results")
    assert study.conditions == ["b", "a"]
    assert [text for text in study.warnings if "planned" in text] == [
        "p2, day 1: the order recorded (a, b) differs from the order planned (b, a)."
    ]
    assert "'mistyped'" in study.warnings[0]
    page = (study_folder / "results" / "report.html").read_text("utf-8")
    for part in ("p1, run day-1, the block at 0:03", "fire &lt;alarm&gt;", "p3, every run"):
        assert part in page
    assert "excluded 1 block and 1 run and 1 person" in page
    assert "a slip" not in page
