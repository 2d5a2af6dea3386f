import socket

import pytest

from models.errors import WorkloadError
from monitor.cli import build_app
from tests.support.commands import run_workload
from tests.support.participant import Calibrate
from tests.support.sessions import TWO_LEVELS, open_at, record_blocks


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--protocol", "fast"), "no protocol 'fast'"),
        (("--protocol", "markers"), "--markers STREAM"),
        (("--markers", "Task", "--labels", "effort"), "no ratings"),
        (("--person", "a\nb"), "--person"),
        (("--check",), "--check needs a model"),
        (("--check", "--add"), "trains no new model"),
        (("--model", "bob.model"), "--check --model"),
        (("--http", "off"), "cannot be off"),
        (("--source", "headset"), "not a source"),
    ],
)
def test_a_mistake_ends_calibrate_at_once_and_leaves_nothing(tmp_path, flags, named):
    usual = ["--source", "sim:epoc", "--out", str(tmp_path / "ann.model"), "--http", "127.0.0.1:0"]
    with pytest.raises(WorkloadError, match=named):
        build_app()(["calibrate", *usual, *flags], standalone_mode=False)
    assert list(tmp_path.iterdir()) == []


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        http = f"127.0.0.1:{taken.getsockname()[1]}"
        done = run_workload(
            "calibrate", "--source", "sim:epoc", "--out", tmp_path / "ann.model", "--http", http
        )
    assert done.status == 2
    assert "is in use" in done.err


def test_sessions_elsewhere_are_restarted_and_added_to(tmp_path):
    session = record_blocks(open_at(tmp_path / "ann.model", protocol=TWO_LEVELS), count=2)
    elsewhere = (tmp_path / "other.model", "--sessions", session.folder)
    with Calibrate(*elsewhere, "--restart") as command:
        command.says(r"Session .*run-2\n")
        assert command.stop() == 0
    session.record.finished = True
    session.save()
    with Calibrate(*elsewhere, "--add") as command:
        command.says(r"Session .*run-2\n")


def test_the_dashboard_needs_a_broker():
    done = run_workload("dashboard")
    assert done.status == 2
    assert "--mqtt mqtt://HOST:PORT" in done.err
