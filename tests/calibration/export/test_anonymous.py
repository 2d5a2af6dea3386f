import json
import platform
import shutil
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from calibration import report_study
from calibration.recording.provenance import finish_provenance, read_provenance, write_provenance
from tests.calibration.analysis.recorded import scripted, seconds_by_condition
from tests.support.commands import run_workload
from tests.support.eeg import simulated_model

START = datetime(2031, 5, 6, 12, tzinfo=UTC).timestamp()
STUDY = """
conditions = [{name = "easy"}]
groups = [{name = "Veterans"}]
participants = [{id = "Annabel Quist", group = "Veterans", partner = "Bodil"}, {id = "Bodil"}]
exclusions = [{person = "Annabel Quist", run = "first", start = 3.0, reason = "Migraine"}]
"""


def found_in(folder, planted):
    """Which texts are in any byte or name below the folder, in any likely encoding."""
    content = b"".join(
        file.relative_to(folder).as_posix().encode()
        + (file.read_bytes() if file.is_file() else b"")
        for file in folder.rglob("*")
    ).lower()
    forms = (lambda t: t.encode(), lambda t: t.encode("utf-16-le"), lambda t: quote(t).encode())
    return {text for text in planted if any(form(text).lower() in content for form in forms)}


def test_no_byte_of_an_anonymous_export_tells_who_where_or_when(tmp_path, monkeypatch, no_figures):
    monkeypatch.setattr(platform, "node", lambda: "labpc7.uni.example")
    root, partner = tmp_path / "Nightshift", "/data/Zoë/first"
    steps = [
        *("easy", 3, "quist 2", 3, "QUIST_end", 1, "Bodil_copy", 1, "on labpc7", 1),
        *("2031-05-06", 1, ("trial", "C:\\Users\\yolanda\\a.png"), ("trial", "/home/xavier"), 1),
        *(("note", "Ingrid"), ("fault", "The stream 'Rigel' went away"), ("end", "Tobias"), 1),
        *(
            ("value", "Casimir_score", 3),
            ("bad", "Henrike came in and spoke"),
            ("trial", "Desk9"),
            1,
        ),
    ]
    log = [(0, "aid", "yoked"), (1, "automation", "assist"), (1, "notice", partner)]
    facts = {"operator": "Desk9", "source": "EPOC-5E1F", "settings": {"aid": f"yoked:{partner}"}}
    folder = scripted(root / "first", "Annabel Quist", *steps, start=START, log=log, **facts)
    model = replace(simulated_model(), owner="Casimir")
    write_provenance(folder, read_provenance(folder), model)
    finish_provenance(folder, read_provenance(folder))
    (root / "study.toml").write_text(STUDY)
    exported = {
        *("Annabel", "Quist", "Bodil", "labpc7", "2031", "yolanda", "xavier", "Ingrid", "Rigel"),
        *("Tobias", "Casimir", "Henrike", "Desk9", "Veterans", "Migraine", "Nightshift", model.id),
    }
    planted = exported | {"Zoë", "EPOC-5E1F", str(tmp_path), str(int(START))}
    assert run_workload("export", root, "--out", tmp_path / "Nightshift-open").status == 0
    assert found_in(tmp_path / "Nightshift-open", planted) == exported

    result = run_workload("export", root, "--anonymous", "--out", out := tmp_path / "Nightshift-2")
    assert found_in(out, planted) == set()
    assert "'quist 2' is label-1" in result.out
    assert "name no one: 'easy'\n" in result.out
    study = report_study(out, tmp_path / "report")
    assert seconds_by_condition(study) == {"easy": 3, "label-3": 1, "label-4": 1, "label-5": 2}
    assert (study.rows[0]["aid"], study.rows[0]["group"]) == ("yoked", "group-1")


def test_what_was_typed_into_an_older_recording_is_replaced_unless_it_is_kept(tmp_path):
    old = shutil.copytree(Path(__file__).parents[2] / "fixtures" / "recording-v2", tmp_path / "old")
    with (old / "part-0001.vmrk").open("a") as markers, (old / "events.jsonl").open("a") as log:
        for number, label in enumerate(("Ingrid", "3-back"), 90):
            markers.write(f"Mk{number}=Comment,{label},{number},0,0\n")
            print(
                json.dumps({"type": "marker", "value": label, "reason": "A marker was set."}),
                file=log,
            )
    result = run_workload("export", old, "--anonymous", "--keep", "*-back", "--out", tmp_path / "o")
    assert result.status == 0, result.err
    assert found_in(tmp_path / "o", {"Ingrid", "3-back"}) == {"3-back"}
