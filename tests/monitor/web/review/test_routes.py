import json
import shutil
from urllib.parse import quote

import numpy as np
import pytest

from calibration.recording.writer import RecordingWriter
from calibration.review.notes import NOTES_NAME
from tests.browser.review.pages import reviewing
from tests.calibration.blocks.lab import live_run
from tests.calibration.review.shifts import START, shared_shift, write_lines
from tests.support.commands import run_workload
from tests.support.dashboard import event, fetch, reading

TOKEN = "a-token-of-some-length"
NOTE = json.dumps({"id": "1", "time": START, "text": "hello"}).encode()
ROUTES = {
    "review": None,
    "review/runs": None,
    "review/run?run=ann": None,
    f"review/moment?run=ann&time={START}": None,
    "review/notes?run=ann": NOTE,
}


@pytest.fixture
def root(tmp_path):
    return shutil.copytree(shared_shift(), tmp_path / "root" / "ann").parent


def test_every_route_is_behind_the_guards(root):
    signed = {"Authorization": f"Bearer {TOKEN}"}
    with reviewing(root, token=TOKEN) as url:
        for path, body in ROUTES.items():
            assert fetch(url + path, body)[0] == 401
            assert fetch(url + path, body, Origin="http://127.0.0.1:1", **signed)[0] == 403
            assert fetch(url + path, body, Host="other.example", **signed)[0] == 403
            assert not (root / "ann" / NOTES_NAME).exists()
            status, headers, _ = fetch(url + path, body, **signed)
            assert status == 200
            assert "default-src 'none'" in headers["Content-Security-Policy"]


def test_a_turn_in_which_no_eeg_came_is_listed_and_opens(tmp_path):
    live_run(tmp_path / "ann", {2: {"command": "note", "text": "wrong person"}}, 4, away=[(0, 9)])
    with reviewing(tmp_path) as url:
        status, _, body = fetch(url + "review/run?run=ann")
    assert status == 200
    assert "wrong person" in [event["value"] for event in json.loads(body)["events"]]


def test_a_name_only_chooses_among_the_runs_under_the_root(root):
    outside = shutil.copytree(root / "ann", root.parent / "outside")
    with reviewing(root) as url:
        for name in ("../outside", str(outside), ".", "ann/../ann", "\x00", ""):
            for path, body in (("run?", None), ("moment?time=1&", None), ("notes?", NOTE)):
                status, _, text = fetch(f"{url}review/{path}run={quote(name)}", body)
                assert (status, "no such run" in text) == (400, True)
    assert not list(root.parent.rglob(NOTES_NAME))


def test_a_bad_moment_or_note_is_refused_in_words(root):
    notes = [{"text": " "}, {"text": "x" * 1001}, {"text": "x" * 50_000}, {"time": "noon"}]
    bodies = [b"[" * 5000, *(json.dumps(json.loads(NOTE) | note).encode() for note in notes)]
    with reviewing(root) as url:
        for time in ("", "nan", "noon"):
            assert "Unix seconds" in fetch(f"{url}review/moment?run=ann&time={time}")[2]
        assert json.loads(fetch(f"{url}review/moment?run=ann&time=1e300")[2])["eeg"] == []
        for body in bodies:
            assert "1 to 1000 characters" in fetch(f"{url}review/notes?run=ann", body)[2]
    assert not (root / "ann" / NOTES_NAME).exists()


def test_a_run_that_is_still_recorded_is_read_again(root):
    with reviewing(root) as url:
        assert json.loads(fetch(f"{url}review/run?run=ann")[2])["end"] == START + 600
        with (root / "ann" / "readings.jsonl").open("a") as log:
            print(json.dumps(reading(time=START + 601, elapsed=581.0)), file=log)
        assert json.loads(fetch(f"{url}review/run?run=ann")[2])["end"] == START + 601


@pytest.mark.parametrize(
    ("name", "said"), [("absent", "does not exist"), ("a.edf", "is a file"), ("", "no recording")]
)
def test_the_command_names_a_folder_that_it_cannot_review(tmp_path, name, said):
    (tmp_path / "a.edf").touch()
    done = run_workload("review", tmp_path / name)
    assert (done.status, said in done.err) == (2, True)


def test_stray_bytes_and_lost_samples_reach_the_page(tmp_path):
    label = "caf\udce9"
    with RecordingWriter(tmp_path / "part-0001.vhdr", ["Fz", label], 2000, START) as part:
        part.mark(label)
        part.write(np.array([[np.nan] * 2000, [np.inf] + [1.0] * 1999]))
    write_lines(tmp_path / "events.jsonl", [event("marker", label, time=START)])
    with reviewing(tmp_path) as url:
        run = json.loads(fetch(f"{url}review/run")[2])
        (eeg,) = json.loads(fetch(f"{url}review/moment?time={START}")[2])["eeg"]
    assert [one["value"] for one in run["events"]] == [label]
    assert eeg["rows"] == [[None] * 250, [None] + [0] * 249]
