import ctypes
import os
import subprocess
import sys

import pytest

from tests.support.commands import run_workload


def inspect_with(monkeypatch, fault):
    monkeypatch.setattr("monitor.cli.app.build_app", fault)
    return run_workload("inspect", "x.edf")


def test_a_native_library_that_does_not_load_is_named_without_a_traceback(monkeypatch):
    def load():
        try:
            ctypes.CDLL("libabsent.so.1")
        except OSError as error:
            raise RuntimeError("A package's own long story") from error

    result = inspect_with(monkeypatch, load)
    assert result.status == 2
    assert "libabsent.so.1" in result.err
    assert "pip install" in result.err


def test_a_missing_package_is_named(monkeypatch):
    result = inspect_with(monkeypatch, lambda: __import__("not_installed"))
    assert (result.status, "package not_installed is missing" in result.err) == (2, True)


def test_another_fault_is_not_passed_off_as_a_missing_library(monkeypatch):
    with pytest.raises(OSError, match="Bad file"):
        inspect_with(monkeypatch, lambda: os.fstat(9999))


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_a_closed_pipe_ends_a_command_quietly(flag):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "monitor", flag]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=buffered)
    os.close(writer)
    assert result.stderr == b""
