import base64
import re
import statistics
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from distributed import LocalCluster
from matplotlib.text import Text
from PIL import Image

from calibration import read_manifest, report_study, score
from calibration.analysis.page.figures import Figures
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.model_file import load_model, save_model
from tests.calibration.analysis.recorded import (
    TASKS,
    record,
    scripted,
    seconds_by_condition,
    table,
    write_rows,
)
from tests.support.commands import run_workload
from tests.support.eeg import simulated_eeg, simulated_manifest, simulated_model


def test_a_manifest_gives_each_run_its_model_and_only_whole_windows(tmp_path, model, no_page):
    one, two = (simulated_manifest().parent / f"simulated-run{n}.vhdr" for n in (1, 2))
    manifest = write_rows(
        tmp_path / "m.csv",
        f"{one},ann,1,0,12,baseline,",
        f"{one},ann,1,12.2,20,A,{model}",
        f"{one},ann,1,36,48,B,",
        f"{one},ann,1,24,30,A,",
        f"{two},bob,1,12,24,A,",
    )
    report_study(manifest, tmp_path)
    rows = {(row["person"], row["condition"]): row for row in table(tmp_path / "conditions.csv")}
    readings = list(score(one, model, baselines=[(0, 12)]))
    inside = [r for r in readings if 14.5 <= r.elapsed <= 20 or 26 <= r.elapsed <= 30]
    expected = {
        "seconds": 13.8,
        "windows": 21,
        "valid_share": 1,
        "index_mean": statistics.mean(r.index for r in inside),
        "index_sd": statistics.stdev(r.index for r in inside),
        "seconds_at_low": sum(r.level == "low" for r in inside) / 2,
        "frontal_theta": statistics.mean(r.measures["frontal_theta"] for r in inside),
        "muscle_median": statistics.median(r.measures["muscle"] for r in inside),
        "blink_rate": sum(r.measures["blinks"] for r in inside) / 10.5 * 60,
    }
    assert {name: float(rows["ann", "A"][name]) for name in expected} == pytest.approx(expected)
    assert float(rows["ann", "B"]["seconds_in_assist"]) > 0
    assert (rows["ann", "baseline"]["index_mean"], rows["bob", "A"]["index_mean"]) == ("", "")
    assert float(rows["bob", "A"]["engagement"]) > 0

    lines = table(tmp_path / "readings.csv")
    assert len(lines) == 2 * 93
    labelled = [float(r["elapsed"]) for r in lines if (r["person"], r["condition"]) == ("ann", "A")]
    assert labelled == [r.elapsed for r in inside]
    assert (lines[0]["automation"], lines[92]["automation"]) == ("unknown", "assist")


def test_one_file_may_hold_runs_with_different_models(tmp_path, model, no_page):
    file = simulated_manifest().parent / "simulated-run1.vhdr"
    rows = (f"{file},ann,1,0,20,A,{model}", f"{file},ann,2,24,48,A,")
    report_study(write_rows(tmp_path / "m.csv", *rows), tmp_path)
    lines = table(tmp_path / "readings.csv")
    assert [float(row["elapsed"]) for row in lines] == [n / 2 for n in range(4, 97)]
    assert {(row["run"], bool(row["model"])) for row in lines} == {("1", True), ("2", False)}


def test_a_condition_goes_on_into_the_next_part(tmp_path, no_page):
    record(tmp_path / "r", "ann", [("easy", 0.0, 5)])
    record(tmp_path / "r", "ann", [("", 0.0, 3), ("block_end", 0.0, 2), ("hard", 1.0, 4)], part=2)
    study = report_study(tmp_path / "r", tmp_path)
    assert seconds_by_condition(study) == {"baseline": 4, "easy": 8, "hard": 4}
    assert study.rows[1]["windows"] == 7 + 3
    assert all(part in "".join(study.left_out) for part in ("has 1 gap", "'block_end' ends"))


def test_rules_choose_and_name_the_markers(tmp_path, no_page):
    tasks = [("11", 0.0, 3), ("key 1", 0.0, 3), ("pause", 0.0, 3), ("12", 1.0, 5)]
    folder = record(tmp_path / "r", "ann", tasks)
    rules = {"levels": ["12=hard", "11=easy"], "ignore": ["key*"]}
    study = report_study(folder, tmp_path, skip_seconds=1, **rules)
    assert seconds_by_condition(study) == {"baseline": 4, "easy": 6, "hard": 5}
    assert study.conditions == ["baseline", "hard", "easy"]
    assert [row["windows"] for row in study.rows] == [3, 7, 5]
    with pytest.raises(WorkloadError, match="No marker matches --level '13'"):
        report_study(folder, tmp_path, levels=["13=x"])


def test_what_cannot_be_used_is_named_and_stops_nothing_else(tmp_path, no_page):
    study_folder = tmp_path / "study"
    record(study_folder / "a", "ann", [("easy", 0.0, 6), ("", -1, 4), ("click", 0.0, 1)])
    record(study_folder / "a" / "run-0002", "ann", [("", 1.0, 5)])
    (record(study_folder / "b", "bob") / "part-0001.vhdr").write_text("spoiled")
    record(study_folder / "c", None, simulated=True)
    (record(study_folder / "ann-sessions", "ann") / "session.json").touch()
    (study_folder / "copy.xdf").touch()
    study = report_study(study_folder, tmp_path)
    rows = {(row["run"], row["condition"]): row for row in study.rows}
    assert rows["a", "easy"]["valid_share"] == pytest.approx(9 / 17)
    assert (rows["a", "click"]["windows"], ("run-0002", "all") in rows) == (0, False)
    said = "\n".join(study.warnings + study.left_out)
    for part in ("b is left out", "whose they are", "Simulated", "'click'", "'hard' is missing"):
        assert part in said
    assert all(name in said for name in ("ann-sessions", "copy.xdf"))
    assert {row["run"] for row in study.rows} == {"a", "run-0002", "c"}


def test_the_page_is_self_contained_and_keeps_names_as_text(tmp_path):
    name = "=<script>$\\frac{$ 高\x07"
    model = simulated_model()
    chance = replace(model, held_out=replace(model.held_out, verdict="chance"))
    for person in (name, "bob"):
        record(tmp_path / "s" / str(len(person)), person, [TASKS[0], (name, 1.0, 6)], chance)
    result = run_workload("report", tmp_path / "s", "--out", tmp_path / "out")
    assert (result.status, "\x07" in result.out + result.err) == (0, False), result.err
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert re.search(r"index, by person.*>bob</td>(<td>[01]\.\d+</td>){2}", page)
    assert "Scored 1 of 2 recordings" in result.err
    for part in (
        "&lt;script&gt;$\\frac{$ 高",
        "No better than chance",
        "(F3, F4)",
        "2 people, not tested",
    ):
        assert part in page
    assert set(re.findall(r'(?:src|href)="(#|.{5})', page)) == {"data:", "#"}
    assert re.findall(r'href="#(.*?)"', page) == re.findall(r'<h2 id="(.*?)"', page)
    assert page.index("Workload index was") < page.index("<img")
    pictures = [base64.b64decode(text) for text in re.findall(r'base64,([^"]+)', page)]
    texts = ["".join(ElementTree.fromstring(picture).itertext()) for picture in pictures]
    captioned = {row["figure"] for row in table(tmp_path / "out" / "figures" / "captions.csv")}
    assert {"index_mean", "spectra", "scalp-maps", "muscle_median", "timeline-bob"} < captioned
    assert (len(texts), "=<script" in texts[0]) == (len(captioned), True)
    saved = sorted((tmp_path / "out" / "figures").glob("*.svg"))
    assert sorted(file.read_bytes() for file in saved) == sorted(pictures)
    for file in saved:
        assert Image.open(file.with_suffix(".png")).info["dpi"][0] == pytest.approx(300, abs=0.1)
    lines = table(tmp_path / "out" / "readings.csv")
    assert {row["automation"] for row in lines} == {"unknown"}
    assert all(row["person"].startswith(("'=", "bob")) for row in lines)


def test_a_dask_cluster_gives_the_same_tables(tmp_path, model, no_page):
    for person in ("ann", "bob"):
        record(tmp_path / "s" / person, person)
    tables = set()
    command = ("report", tmp_path / "s", "--model", model, "--out", tmp_path)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=False, **loopback) as cluster:
        for flags in (("--jobs", 1), ("--dask", cluster.scheduler_address)):
            result = run_workload(*command, *flags)
            assert result.status == 0, result.err
            tables.add(b"".join(file.read_bytes() for file in sorted(tmp_path.glob("*.csv"))))
        assert cluster.scheduler.n_tasks >= 2
    assert len(tables) == 1


def test_a_failure_leaves_the_earlier_report_and_the_inputs_alone(tmp_path, model, no_page):
    folder = record(tmp_path / "r", "ann")
    out = tmp_path / "out"
    report_study(folder, out)
    file = folder / "part-0001.vhdr"
    manifest = write_rows(out / "conditions.csv", f"{file},ann,1,0,9,A,")
    save_model(simulated_model(), tmp_path / "copy.model")
    (tmp_path / "bad.edf").write_text("spoiled")
    before = {file: file.read_bytes() for file in out.iterdir()}
    two_models = (f"{file},ann,1,0,5,A,{model}", f"{file},ann,1,5,9,B,copy.model")
    mistakes = [
        ((manifest,), {}, "would replace"),
        ((tmp_path / "nowhere",), {}, "does not exist"),
        ((out,), {}, "holds no folder that --record wrote"),
        ((tmp_path / "bad.edf",), {}, "No recording could be used"),
        ((folder,), {"levels": "easy=A"}, "Give a list"),
        ((folder,), {"baseline_seconds": "30"}, "number of seconds"),
        ((folder,), {"policy": "policy.toml"}, "Give a Policy"),
        ((folder,), {"model": tmp_path / "absent.model"}, "absent.model"),
        ((write_rows(tmp_path / "1.csv", f"{file},a,1,0,9,A,no.model"),), {}, "row 2: the model"),
        ((write_rows(tmp_path / "2.csv", *two_models),), {}, "several models"),
        ((write_rows(tmp_path / "3.csv", f"{file},a,1,0,9,A,"), folder), {}, "count twice"),
    ]
    for paths, options, cause in mistakes:
        with pytest.raises(WorkloadError, match=cause):
            report_study(paths, out, **options)
    assert {file: file.read_bytes() for file in out.iterdir()} == before


def test_one_model_for_all_needs_none_of_the_manifests_own(tmp_path, model, no_page):
    file = record(tmp_path / "r", "ann") / "part-0001.vhdr"
    rows = (f"{file},ann,1,4,10,A,gone.model", f"{file},ann,2,10,16,A,")
    manifest = write_rows(tmp_path / "m.csv", *rows)
    study = report_study(manifest, tmp_path, model=model)
    assert (
        study.rows == report_study(read_manifest(manifest), tmp_path, model=load_model(model)).rows
    )
    assert study.rows[0]["index_mean"] > 0
    assert "Each of 2 runs (1 of ann, 2 of ann) has no usable baseline" in study.warnings[-1]
    assert report_study(manifest, tmp_path, no_model=True, jobs=0).rows[0]["index_mean"] is None


@pytest.mark.parametrize(
    ("person", "start"), [("ann", b"person,"), ("José", b"\xef\xbb\xbfperson,")]
)
def test_a_table_has_a_byte_order_mark_only_if_excel_needs_one(tmp_path, person, start, no_page):
    report_study(record(tmp_path / "r", person), tmp_path / "out")
    for name in ("readings.csv", "conditions.csv"):
        assert (tmp_path / "out" / name).read_bytes().startswith(start)
        assert table(tmp_path / "out" / name)[-1]["person"] == person
    assert len(list((tmp_path / "out").iterdir())) == 10


def test_an_export_gives_the_same_conditions_and_is_still_called_simulated(tmp_path, no_page):
    tasks = [("easy", 0.0, 4), ("easy_end", 0.0, 3), ("hard", 1.0, 5), ("end", 0.0, 3)]
    record(tmp_path / "study" / "a", "ann", tasks, simulated=True)
    assert run_workload("export", tmp_path / "study", "--out", tmp_path / "bids").status == 0
    for name in ("study", "bids"):
        study = report_study(tmp_path / name, tmp_path / "out")
        assert seconds_by_condition(study) == {"baseline": 4, "easy": 4, "hard": 5}
        assert "Simulated EEG" in study.warnings[0]


def test_an_index_or_a_blink_rate_that_some_people_lack_is_flagged(tmp_path, no_page):
    record(tmp_path / "s" / "a", "ann", model=simulated_model())
    with RecordingWriter(tmp_path / "s" / "b" / "part-0001.vhdr", EPOC_CHANNELS, 128) as writer:
        writer.mark("easy")
        writer.write(np.random.default_rng(0).normal(0, 10, (14, 125 * 128)))
    write_provenance(tmp_path / "s" / "b", Provenance(person="bob"))
    said = " ".join(report_study(tmp_path / "s", tmp_path).warnings)
    assert all(part in said for part in ("no model for bob,", "No blink was found for bob."))


@pytest.fixture
def texts_of(monkeypatch):
    """`texts_of(PREFIX, ...)` fills with the words of each such figure. No figure is saved."""
    drawn, prefixes = {}, []

    def keep(figures, name, draw, caption, classes=""):
        if name.startswith(tuple(prefixes)):
            drawn[name] = " ".join(" ".join(t.get_text() for t in draw().findobj(Text)).split())
        return ""

    monkeypatch.setattr(Figures, "add", keep)
    return lambda *wanted: prefixes.extend(wanted) or drawn


def test_a_headband_with_no_alpha_has_a_timeline_and_namesakes_stay_apart(tmp_path, texts_of):
    drawn = texts_of("timeline-ann")
    for name in ("ann", "x/bo", "y/bo"):
        part = tmp_path / "s" / name / "part-0001.vhdr"
        with RecordingWriter(part, ["TP9", "AF7", "AF8", "TP10"], 128) as writer:
            writer.write(simulated_eeg(6, 0.0)[:4])
    study = report_study(tmp_path / "s", tmp_path)
    assert study.people == ["ann", f"{tmp_path}/s/x/bo", f"{tmp_path}/s/y/bo"]
    assert "Engag." in drawn["timeline-ann"]


def test_a_study_with_only_a_false_start_has_a_page(tmp_path):
    scripted(tmp_path / "s" / "p1", "p1", 3)
    (tmp_path / "s" / "study.toml").write_text('format = 1\nconditions = [{name = "a"}]')
    assert report_study(tmp_path / "s", tmp_path).rows == []
    assert "gives no condition" in (tmp_path / "report.html").read_text("utf-8")


def test_a_damaged_model_in_one_folder_stops_no_other(tmp_path, monkeypatch, no_page):
    monkeypatch.chdir(tmp_path)
    for person in ("ann", "bob"):
        record(tmp_path / "s" / person, person, model=simulated_model())
    (tmp_path / "s" / "ann" / "recording.model").write_text("spoiled")
    study = report_study("s", "out")
    assert study.people == ["bob"]
    assert study.warnings[0].startswith("s/ann is left out. The model file")


def test_the_figures_show_groups_gaps_and_notes_and_cut_no_name(tmp_path, texts_of):
    drawn = texts_of("theta_alpha_ratio_median", "spectra-x", "scalp-maps-x", "timeline-p0")
    names = [f"tracking with a second task and {kind} automation" for kind in ("no", "full")]
    steps = (names[0], 3, ("note", "cap"), 1, names[1], 3, ("gap", 5), 3, "end", 1)
    for n in range(2):
        scripted(tmp_path / "s" / f"p{n}", f"p{n}", *steps)
    (tmp_path / "s" / "study.toml").write_text(
        'format = 1\ngroups = [{name = "x"}, {name = "y-group"}]\n'
        'participants = [{id = "p0", group = "x"}, {id = "p1", group = "y-group"}]'
    )
    report_study(tmp_path / "s", tmp_path)
    assert len(drawn) == 5
    for figure, text in drawn.items():
        assert all(name in text for name in names), figure
        assert ("y-group" in text) == figure.startswith("theta")
    assert "cut short gap note" in drawn["timeline-p0"]
