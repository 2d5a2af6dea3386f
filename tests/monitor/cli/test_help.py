import re
import subprocess
import sys
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest
import typer

from calibration import ReadOptions
from monitor.cli import build_app
from monitor.cli.options import READ_FLAGS
from tests.support.commands import run_workload

ROOT = Path(__file__).parents[3]
COMMANDS = typer.main.get_command(build_app()).commands


def test_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert run_workload("--version") == (0, f"workload {version}\n", "")


def test_the_first_page_lists_every_command():
    status, page, _ = run_workload("-h")
    assert status == 0
    assert all(f"\n  {name} " in page for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_help_page_has_each_flag_in_a_group_and_no_python_types(name):
    status, page, _ = run_workload(name, "-h")
    assert status == 0
    assert not re.search(r"[<>{}]|\bNone\b", page)
    for flag in COMMANDS[name].params:
        if flag.param_type_name == "option":
            assert flag.rich_help_panel, f"Declare {flag.opts[0]} with option() or switch()."
            section = page.split(f"\n{flag.rich_help_panel}:\n")[1].split("\n\n")[0]
            assert re.search(rf"^  {flag.opts[0]}\b", section, re.MULTILINE)


def test_each_read_option_is_a_flag():
    assert set(READ_FLAGS) == {field.name for field in fields(ReadOptions)}


def test_help_loads_no_slow_library():
    program = "import sys, monitor.cli; monitor.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "monitor.cli.offline.training" in loaded
    assert not {"numpy", "pydantic", "pylsl", "rich"} & set(loaded)


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("x.edf", "--source file:x.edf"),
        ("my runs/monday", '--source "file:my runs/monday"'),
        (r"C:\eeg\x.bdf", r"--source file:C:\eeg\x.bdf"),
        ("emotiv", "workload devices"),
        ("brainflw:cyton?serial_port=/dev/ttyUSB0", "workload devices"),
    ],
)
def test_a_path_given_as_a_source_is_told_its_prefix(source, advice):
    model = ROOT / "tests" / "fixtures" / "model-v1.model"
    result = run_workload("run", "--model", model, "--source", source)
    assert result.status == 2
    assert advice in result.err
