"""With --json, standard output holds JSON alone, whatever a library prints."""

import json
import subprocess
import sys

import pytest

from tests.support.eeg import simulated_eeg
from tests.support.recordings import write_edf

# Prints as MNE does, as a C library does into its own buffer, and as a worker process does.
NOISY = """
import ctypes, os, subprocess, sys
import calibration.readers.edf.records as records
from monitor.cli import main

def noisy(self, *arguments, opened=records.EdfFile.__init__):
    print("from Python")
    ctypes.CDLL(None).printf(b"from C")
    subprocess.run(["echo", "from a child"])
    opened(self, *arguments)

records.EdfFile.__init__ = noisy
main()
"""


@pytest.mark.parametrize(
    "command",
    [
        ["inspect", "{}"],
        ["score", "{}", "--no-model"],
        ["run", "--source", "file:{}", "--no-model", "--mqtt", "off", "--http", "off"],
    ],
    ids=lambda command: command[0],
)
def test_what_libraries_print_goes_to_standard_error(tmp_path, command):
    path = write_edf(tmp_path / "a.edf", simulated_eeg(3)[:3])
    arguments = [sys.executable, "-c", NOISY, *(word.format(path) for word in command), "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert [type(json.loads(line)) for line in done.stdout.splitlines()][:1] == [dict]
    assert all(f"from {origin}" in done.stderr for origin in ("Python", "C", "a child"))
