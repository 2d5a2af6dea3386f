import json
from http.client import HTTPConnection

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tests.browser.assistant import Study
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

        for path in ("/", "/participant", "/results/blocks.csv"):
            assert (status(path), status(path, Host="elsewhere.example")) == (200, 403)
        assert status("/results/../study.toml") == status("/calibrate/report") == 404
        for path in ("study/feed", "participant/feed"):
            with pytest.raises(InvalidStatus):
                connect(f"ws://{address}/{path}", origin="http://elsewhere.example", proxy=None)
        with connect(f"ws://{address}/participant/feed", proxy=None) as feed:
            feed.send("{}")
            assert json.loads(feed.recv(30)) == {"screen": "participant", "phase": "waiting"}
