"""What was sent is what the report says, directly and after an export."""

import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from calibration import report_study
from tests.calibration.analysis.recorded import scripted, table
from tests.support.commands import run_workload

NAMES = [
    "easy", "BAD_WEATHER", "EDGE_case", "BAD boundary", "3-back, Übung", "=1+1", "'=x", '"so" hard',
    "n/a", "NaN", "高い", "a\\1b", "50%25", "007", "-1", "boundary", "New Segment", "x;y", "a=b",
]  # fmt: skip
TEXTS = st.sampled_from([*NAMES, "end", "the cap slipped", "baseline"])
STEPS = st.one_of(
    st.sampled_from(NAMES),
    st.tuples(st.just("condition"), st.sampled_from([*NAMES, "bus stop"])),
    st.just("end"),
    st.tuples(st.sampled_from(["note", "trial"]), TEXTS),
    st.tuples(st.just("value"), st.sampled_from(["hits", "rt"]), st.floats(-1e6, 1e6, width=32)),
    st.tuples(st.just("rating"), st.just("tlx_effort"), st.integers(0, 100)),
    st.tuples(st.sampled_from(["gap", "part"]), st.integers(1, 9)),
)
# Each step is followed by EEG, or by the next step on the same sample.
SCRIPTS = st.lists(st.tuples(STEPS, st.sampled_from([0, 0.25, 2.5, 3])), min_size=1, max_size=12)


def played(script):
    """The steps for the recorder, and the blocks and notes that a person would read from them."""
    steps, now, running, last = [1], 1, None, None
    blocks, notes = [], []
    # A rating follows an end. Who gets one that comes within a block has tests of its own.
    ended = [s for pair in script for s in [("end", 0)] * (pair[0][0] == "rating") + [pair]]
    for step, seconds in [("first", 3), *ended, (("trial", "last"), 1)]:
        kind, label, *value = ("condition", step) if isinstance(step, str) else step
        # Breaks and blocks take time; only what marks a moment may share a sample.
        seconds = seconds or 0.25 * (kind in ("condition", "gap", "part"))
        if kind in ("gap", "part"):
            steps.append(0.25)
            now += 0.25
        if kind == "condition" and label != (running and running["condition"]):
            if running:
                last, running["end"] = running, now
            running = {"condition": label, "start": now, "values": defaultdict(list)}
            running = None if step == "end" else running
            blocks += [running] if running else []
        elif kind == "note":
            notes.append((now, running and running["condition"], label))
        elif owner := {"value": running, "rating": last}.get(kind):
            owner["values"][label] += value
        if kind == "rating":
            seconds = seconds or 0.25  # on the sample of an end, it would rate that block
        steps += [step, seconds]
        now += seconds
    if running:
        running["end"] = now
    return steps, blocks, notes


def text(cell):
    return cell.removeprefix("'") if cell[:2] in ("'=", "'-") else cell


@settings(max_examples=40, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
@given(SCRIPTS)
def test_what_was_sent_is_what_the_report_says(no_page, script):
    steps, blocks, notes = played(script)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scripted(folder / "run", "p1", *steps)
        result = run_workload("export", folder / "run", "--out", folder / "bids")
        assert result.status == 0, result.err
        figures = []
        for source in ("run", "bids"):
            study = report_study(folder / source, folder / "out")
            rows = study.block_rows()
            assert [(r["condition"], r["start"], r["end"]) for r in rows] == [
                (b["condition"], b["start"], b["end"]) for b in blocks
            ]
            for row, block in zip(rows, blocks, strict=True):
                sent = {name: fmean(values) for name, values in block["values"].items()}
                said = {n: row[n] for n in ("hits", "rt", "tlx_effort") if row.get(n) is not None}
                assert said == pytest.approx(sent, abs=1e-7)
            seconds = defaultdict(float)
            for block in blocks:
                seconds[block["condition"]] += block["end"] - block["start"]
            assert {row["condition"]: row["seconds"] for row in study.rows} == seconds
            assert [
                (float(row["seconds"]), text(row["condition"]) or None, text(row["text"]))
                for row in table(folder / "out" / "notes.csv")
            ] == [(at, name and text(name), text(said)) for at, name, said in notes]
            figures.append([row | {"person": "", "run": ""} for row in study.rows])
        assert figures[0] == figures[1]
        # Other programs take the durations as they stand.
        lasting = defaultdict(float)
        for file in folder.glob("bids/*/*/eeg/*_events.tsv"):
            for line in file.read_text("utf-8").splitlines()[1:]:
                _, duration, label, *_ = line.split("\t")
                lasting[label.lstrip("'")] += float(duration)
        assert {k: v for k, v in lasting.items() if v} == {
            k.lstrip("'"): v for k, v in seconds.items()
        }
