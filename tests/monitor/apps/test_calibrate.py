"""What the monitor would refuse is refused before the calibration begins."""

import socket

import pytest

from tests.support.commands import run_workload
from tests.support.mosquitto import Mosquitto


def refused(folder, *flags):
    usual = ("--source", "sim:epoc", "--out", folder / "ann.model", "--http", "127.0.0.1:0")
    done = run_workload("calibrate", *usual, *flags)
    assert done.status == 2 and not (folder / "ann-sessions").exists()
    return done.err


def test_a_taken_broker_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        message = refused(tmp_path, "--mqtt", "embedded", "--broker-port", port)
    assert f"port {port}" in message and "--broker-port" in message


def test_a_recording_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert "Cannot write" in refused(tmp_path, "--record", tmp_path / "file" / "run")


@pytest.mark.parametrize(
    ("flags", "named"),
    [(("--state-origin", "nonsense/"), "not an origin"), (("--aid", "yoked:nobody"), "nobody")],
)
def test_a_setting_that_only_the_monitor_uses(tmp_path, flags, named):
    assert named in refused(tmp_path, *flags)


def test_a_broker_that_refuses_the_login(tmp_path, mosquitto_path):
    with Mosquitto(mosquitto_path, tmp_path, "allow_anonymous false") as broker:
        assert "password" in refused(tmp_path, "--mqtt", broker.url)
