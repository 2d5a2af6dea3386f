import json
from http.client import HTTPConnection

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from calibration.experiment.design.folder import StudyFolder
from models.model_file import load_model
from monitor.settings import Settings
from tests.browser.assistant import Study
from tests.monitor.apps.study.scripted_run import MODEL_FILE, ScriptedRun
from tests.support.commands import run_workload


def test_a_second_process_is_refused_until_the_first_is_gone(tmp_path):
    with Study(tmp_path) as first:
        assert first.url.startswith("http://127.0.0.1:")
        second = run_workload("study", tmp_path, "--http", "127.0.0.1:0")
        assert second.status == 2
        assert "Another `workload study` has" in second.err
    with Study(tmp_path) as after_a_kill:
        assert after_a_kill.url
        assert after_a_kill.stop() == 0


def test_a_damaged_study_file_is_named_and_left_alone(tmp_path):
    (tmp_path / "study.toml").write_text('days = "two"')
    done = run_workload("study", tmp_path, "--http", "127.0.0.1:0")
    assert (done.status, "study.toml cannot be used. days" in done.err) == (2, True)
    assert (tmp_path / "study.toml").read_text() == 'days = "two"'


def test_the_pages_are_behind_the_guards_and_give_out_only_results(tmp_path):
    (tmp_path / "results").mkdir()
    (tmp_path / "results" / "blocks.csv").write_text("person")
    (tmp_path / "study.toml").write_text("format = 1")
    with Study(tmp_path) as study:
        address = study.url.split("/")[2]

        def status(path, **headers):
            connection = HTTPConnection(address)
            connection.request("GET", path, headers=headers)
            return connection.getresponse().status

        for path in ("/", "/participant", "/results/blocks.csv", "/review"):
            assert (status(path), status(path, Host="elsewhere.example")) == (200, 403)
        assert status("/results/../study.toml") == status("/calibrate/report") == 404
        assert status("/checkup/file") == 404
        for path in ("study/feed", "participant/feed"):
            with pytest.raises(InvalidStatus):
                connect(f"ws://{address}/{path}", origin="http://elsewhere.example", proxy=None)
        with connect(f"ws://{address}/participant/feed", proxy=None) as feed:
            feed.send("{}")
            assert json.loads(feed.recv(30)) == {"screen": "participant", "phase": "waiting"}


def test_the_participant_command_does_what_the_buttons_do(tmp_path):
    def run(*words):
        done = run_workload("participant", tmp_path, *words)
        return done.out.splitlines() if done.status == 0 else done.err

    assert "Set it up with `workload study`" in run("p01", "--add")
    study = StudyFolder(tmp_path)
    study.set_up({"days": 2, "conditions": [{"name": "A"}, {"name": "B", "aid": "yoked"}]})
    assert run("p01", "--add") == ["p01", "Day 1: A (due: A)", "Day 2: A (due: A)"]
    assert [run(person, "--add")[0] for person in ("p02", "p03")][1] == "p03, partner p02"
    assert run("p03", "--partner", "p01")[0] == "p03, partner p01"
    assert run("p03", "--remove") == []
    assert run("p02", "--exclude", "Ill")[0] == "p02, partner p01, excluded: Ill"
    assert json.loads("".join(run("p02", "--restore", "--json")))["exclusion"] is None

    settings = Settings(person="p01", record=study.record_folder("p01", 1), aid_for=("A=off",))
    recorded = ScriptedRun(study.root, settings, 1.8e9)
    recorded.play("A", "whole", 3)
    recorded.close(load_model(MODEL_FILE))
    block = ("--run", "recordings/p01/day-1", "--block", 6)
    assert run("p01", "--exclude", "Sneezed", *block)[1:4] == [
        "Day 1: A (due: A)",
        "  recordings/p01/day-1",
        "        4.50 s  A, excluded: Sneezed",
    ]
    assert run("p01", "--restore", *block)[1] == "Day 1: A (finished)"
    assert run("p01", "--finish-day", 2)[-1] == "Day 2: A (finished)"
    assert "not --add and --restore" in run("p01", "--add", "--restore")
    assert "--block with --run" in run("p01", "--exclude", "Sneezed", "--block", 6)
    assert "no participant 'p09'" in run("p09")
