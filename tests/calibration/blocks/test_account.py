"""Runs with mishaps: the live tracker, the report and the report on an export give the truth."""

import random
from pathlib import Path

import pytest
from pytest import approx

from calibration import report_study
from calibration.analysis.logged import logged_cells
from calibration.blocks.account import recorded_run
from calibration.blocks.late_ratings import LATE_RATINGS_NAME, read_late_ratings, save_late_ratings
from calibration.blocks.rules import MarkerRules
from calibration.recording import BASELINE_MARKER
from calibration.recording.writer import RecordingWriter
from models.aid import StateSeries
from models.channels import EPOC_CHANNELS
from tests.calibration.analysis.recorded import scripted
from tests.calibration.blocks.lab import live_run, override, values
from tests.support.commands import run_workload
from tests.support.eeg import simulated_eeg

pytestmark = pytest.mark.usefixtures("no_figures")


def rows_of(folder):
    """blocks.csv, which must be the same from the run and from its exports."""
    out, names = folder.parent, ("condition", "valid_share", "aided_share", "tlx_effort", "flag")
    rows = report_study(folder, out / "report").block_rows()
    for name, flags in (("bids", ()), ("anonymous", ("--anonymous",))):
        assert run_workload("export", folder, "--out", out / name, *flags).status == 0
        exported = report_study(out / name, out / "report").block_rows()
        for ours, theirs in zip(rows, exported, strict=True):
            assert {n: theirs.get(n) for n in names} == approx({n: ours.get(n) for n in names})
    return rows


@pytest.mark.parametrize("seed", range(8))
def test_each_block_has_its_true_length_eeg_rating_and_aid(tmp_path, seed):
    draw, script, truth = random.Random(seed), {}, []
    for n, start in enumerate((3, 18, 33)):
        on, off = sorted(draw.sample(range(start + 1, start + 12), 2))
        script |= {start: f"c{n}", on: override("assist"), off: override(None), start + 12: "end"}
        script[start + 13] = values(tlx_effort=n)
        truth.append((start, start + 12, (off - on) / 12))
    first, second = draw.randrange(5, 25), draw.randrange(32, 45)
    lost = [
        (first, min(29, first + draw.randrange(2, 20))),
        (second, second + draw.randrange(2, 20)),
    ]
    mishap = {"disk_full": lost} if seed % 4 == 3 else {"away": lost}
    live = live_run(tmp_path / "r", script, 48, killed=seed % 4 == 1, **mishap).blocks
    run = recorded_run(tmp_path / "r")
    assert [block.condition for block in run.blocks] == ["c0", "c1", "c2"]
    for n, (block, (start, end, aided)) in enumerate(zip(run.blocks, truth, strict=True)):
        eeg = 12 - sum(max(0, min(end, b) - max(start, a)) for a, b in lost)
        assert (block.began, block.ended, block.seconds) == approx((start, end, eeg), abs=0.51)
        assert (block.values, bool(block.cut)) == ({"tlx_effort": [n]}, eeg < 9.6)
        assert run.aid_of(block).given.share == approx(aided, abs=0.06)
        if "away" in mishap:
            assert (live[n].clock_seconds, live[n].seconds) == approx((12, eeg), abs=0.76)


def test_eeg_that_is_lost_to_the_end_of_a_block_is_not_valid(tmp_path):
    script = {3: "easy", 33: "end", 34: values(tlx_effort=20), 35: "hard", 45: "end"}
    live_run(tmp_path / "r", script | {46: values(tlx_effort=80)}, 47, away=[(15, 99)])
    easy, hard = rows_of(tmp_path / "r")
    assert (easy["valid_share"], easy["tlx_effort"]) == (approx(21 / 57, abs=0.02), 20)
    assert (hard["valid_share"], hard["tlx_effort"], hard["windows"]) == (0, 80, 0)
    assert easy["flag"] == "cut short: 18 s of its 30 s have no EEG"


def test_yoked_aid_goes_on_through_a_dropout_and_is_reported_whole(tmp_path):
    theirs = {3: "hard", 8: override("assist"), 13: override(None), 19: override("assist")}
    live_run(tmp_path / "partner", theirs | {21: override(None), 23: "end"}, 24, away=[(10, 17)])
    aid = [f"hard=yoked:{tmp_path / 'partner'}"]
    seen = live_run(tmp_path / "r", {5: "hard", 25: "end"}, 27, away=[(12, 22)], aid_for=aid)
    given = StateSeries.of(seen.states, 27).between(5, 25)
    assert [at for at, _ in given.changes] == approx([0, 5, 10, 16, 18], abs=0.51)
    (row,) = rows_of(tmp_path / "r")
    assert (row["aid"], row["aided_share"]) == ("yoked", approx(given.share, abs=0.02))
    (row,) = report_study(tmp_path / "r", tmp_path / "report").block_rows()
    assert (row["partner"], row["partner_block"]) == (
        str(tmp_path / "partner"),
        "block 1 of 'hard'",
    )


def test_the_multitasks_aid_is_what_its_page_did(tmp_path):
    log = [(0, "aid", "always"), (0, "automation", "assist")]
    steers = [("trial", f"tracking/{who}") for who in ("automation", "warning", "manual")]
    steps = (("condition", "a"), 4, "end", 1, ("condition", "b"), 4, steers[0], 2, steers[1], 1)
    folder = scripted(tmp_path / "r", "ann", *steps, steers[2], 5, "end", 1, log=log)
    (folder / "scenario.toml").touch()
    assert [(r["aided_share"], r["flag"]) for r in rows_of(folder)] == [(0, None), (0.25, None)]


def test_a_blocks_aid_begins_at_its_marker_however_late_the_monitor_took_that(tmp_path):
    log = [(0, "aid", "adaptive"), (1, "automation", "assist"), (7.5, "marker", "b")]
    log += [(7.5, "automation", "normal"), (7.5, "aid", "off")]
    run = recorded_run(scripted(tmp_path / "r", "ann", 1, "a", 4, "b", 5, log=log))
    a, b = map(run.aid_of, run.blocks)
    assert (a.kinds, a.given.share, b.kinds, b.given.share) == (
        [(0, "adaptive")],
        1,
        [(0, "off")],
        0,
    )


@pytest.mark.parametrize("sends_abort", [True, False])
def test_a_rest_that_was_stopped_is_no_baseline(tmp_path, sends_abort):
    with RecordingWriter(tmp_path / "part-0001.vhdr", ["Fz"], 128) as writer:
        writer.write(simulated_eeg(20, 0.0)[:1])
        writer.mark(BASELINE_MARKER, 0, 6)
        writer.mark("The task was stopped with Esc. The rest was interrupted.", 256, kind="note")
        if sends_abort:
            writer.mark("end", 256, kind="abort")
        writer.mark(BASELINE_MARKER, 1280, 6)
    (tmp_path / "scenario.toml").touch()
    run = recorded_run(tmp_path)
    assert [(block.start, block.end) for block in run.blocks] == [(10, 16)]
    assert [marker.kind for marker, _ in run.notes] == ["note", "abort"]


def test_a_rating_given_after_the_run_joins_its_block(tmp_path):
    folder = scripted(tmp_path / "r", "ann", "a", 3, "b", 3, "end", 1)
    save_late_ratings(folder, 0, {"tlx_effort": 10})
    save_late_ratings(folder, 3, {"tlx_effort": 70})
    assert [row["tlx_effort"] for row in rows_of(folder)] == [10, 70]
    (folder / LATE_RATINGS_NAME).write_text('{"format": 1, "ratings": [{"start": "x"}]}')
    assert "late-ratings.json is damaged" in recorded_run(folder).remarks[0]


def test_late_ratings_of_the_first_format_still_open():
    folder = Path(__file__).parents[2] / "fixtures" / "late-ratings-v1"
    assert read_late_ratings(folder) == {24.5: {"tlx_mental": 70, "tlx_effort": 60}}


def test_an_isa_question_without_an_answer_is_counted(tmp_path):
    asked, answer = ("trial", "isa/asked"), ("rating", "isa", 3)
    steps = ("a", asked, 1, answer, 1, "b", asked, 1, ("trial", "isa/missed"), asked, 1, "end")
    run = recorded_run(scripted(tmp_path / "r", "ann", *steps))
    assert [block.means["isa_missed"] for block in run.blocks] == [0, 2]


@pytest.mark.parametrize(
    ("steps", "told", "lengths"),
    [
        (("A", 2, "x", 3, "end", 1), [], [("A", 5)]),
        (("A", 2, "x", 3, "B", 1), ["A", "B"], [("A", 5), ("B", 1)]),
        (("A", 2, "x", 3, "B", 1, "x", 2, "end", 1), [], [("A", 2), ("x", 3), ("B", 1), ("x", 2)]),
        (("A", 2, "x", 3, "x_end", 1), [], [("A", 2), ("x", 3)]),
        (("x", 2, "A", 3, "end", 1), ["A"], [("x", 2), ("A", 3)]),
    ],
)
def test_a_marker_that_a_study_does_not_list(tmp_path, steps, told, lengths):
    folder = scripted(tmp_path / "r", "ann", *steps, settings={"conditions": told})
    run = recorded_run(folder, MarkerRules(planned=("A", "B")))
    assert [(block.condition, block.seconds) for block in run.blocks] == lengths
    assert ("'x'" in " ".join(run.remarks)) == (lengths[0] == ("A", 5))


@pytest.mark.parametrize("killed", [False, True])
def test_the_logged_readings_give_the_reports_figures(tmp_path, killed):
    script = {3: "easy", 13: "hard", 28: "end"}
    live_run(tmp_path / "r", script, 30, away=[(15, 20)], disk_full=[(5, 8)], killed=killed)
    run = recorded_run(tmp_path / "r")
    rows = report_study(tmp_path / "r", tmp_path).block_rows()
    for cells, row in zip(logged_cells(tmp_path / "r", run).values(), rows, strict=True):
        # After a kill only the clock tells what the disk lost, to a window or two.
        assert 0.2 < cells["valid_share"] == approx(row["valid_share"], abs=0.08 * killed + 1e-6)


def test_a_subscriber_passes_over_the_markers_that_a_study_does_not_list(tmp_path):
    script = {2: "easy", 5: "stimulus 1", 9: "stimulus 2", 14: "end"}
    told = {"conditions": ["easy"]}
    seen = live_run(tmp_path / "run", script, 16, away=[(8, 10)], killed=True, settings=told)
    run = recorded_run(tmp_path / "run")
    for (block,) in (seen.blocks, run.tasks):
        assert (block.condition, block.clock_seconds) == ("easy", approx(12, abs=0.6))
    assert [marker.label for marker in run.passed_over] == ["stimulus 1", "stimulus 2"]


def test_a_new_baseline_within_a_studys_block_is_named(tmp_path):
    writer = RecordingWriter(tmp_path / "run.vhdr", EPOC_CHANNELS, 128.0)
    writer.write(simulated_eeg(20, 0.0))
    for label, second, duration in (("easy", 1, 0), (BASELINE_MARKER, 5, 6), ("end", 18, 0)):
        writer.mark(label, 128 * second, duration)
    writer.close()
    run = recorded_run(tmp_path / "run.vhdr", MarkerRules(planned=("easy",)))
    assert [(block.condition, block.seconds) for block in run.blocks] == [("easy", 17)]
    assert run.remarks == [
        "A new baseline was taken within a block, at 5 s. The block goes on, and has no index for "
        "that time."
    ]
