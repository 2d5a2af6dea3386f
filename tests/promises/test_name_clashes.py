"""A user's own file may have the name of one of our packages."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def python_beside(folder, own_file, *arguments):
    (folder / own_file).parent.mkdir(exist_ok=True)
    (folder / own_file).write_text("")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    ("own_file", "program", "to_rename"),
    [
        ("models.py", "from calibration import train", "models.py"),
        ("models/__init__.py", "from calibration.manifest import Manifest", "models"),
        ("models.py", "from monitor.automation import Policy", "models.py"),
        ("calibration.py", "from monitor import serve", "calibration.py"),
    ],
)
def test_an_import_says_what_to_rename(tmp_path, own_file, program, to_rename):
    last_line = python_beside(tmp_path, own_file, "-c", program).stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: {tmp_path.resolve() / to_rename} hides")
    assert "Rename" in last_line


@pytest.mark.parametrize("own_file", ["models.py", "calibration.py"])
@pytest.mark.parametrize("command", [["-m", "monitor"], ["workload"]])
def test_the_command_says_it_without_a_traceback(tmp_path, own_file, command):
    (tmp_path / "workload").write_text("from monitor.cli import main; main()")
    result = python_beside(tmp_path, own_file, *command, "devices")
    assert result.returncode == 2
    assert result.stderr.startswith(f"Error: {tmp_path.resolve() / own_file} hides")


@pytest.mark.parametrize(
    ("own_file", "program"),
    [
        ("models/me.model", "from calibration import ReadOptions; import monitor"),
        ("monitor.py", "from calibration import ReadOptions"),
        ("calibration.py", "from monitor.automation import Policy"),
    ],
)
def test_a_name_that_hides_nothing_needed_does_no_harm(tmp_path, own_file, program):
    assert python_beside(tmp_path, own_file, "-c", program).returncode == 0
