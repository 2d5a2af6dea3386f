"""The real OpenMATB under Xvfb, with our files installed as docs/openmatb.md says.

`make test-openmatb` runs these tests. OPENMATB names its archive, and OPENMATB_LIBRARIES a folder
with the packages that it needs.
"""

import csv
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.service import Process

CLIENTS = Path(__file__).parents[2] / "clients"


class OpenMatb(Process):
    def __init__(self, folder, display, scenario, speed):
        self.folder = folder
        config = (folder / "config.ini").read_text()
        wanted = {"language": "en_EN", "fullscreen": False, "display_session_number": False}
        for name, value in (wanted | {"scenario_path": scenario}).items():
            config = re.sub(rf"(?m)^{name}=.*$", f"{name}={value}", config)
        (folder / "config.ini").write_text(config)
        launch = Path(__file__).with_name("launch.py")
        libraries = Path(os.environ["OPENMATB_LIBRARIES"]).resolve()
        super().__init__(
            ["env", "--chdir", folder, sys.executable, launch, speed],
            env={"DISPLAY": display, "PYTHONPATH": str(libraries), "LP_NUM_THREADS": "1"},
        )

    def leave_pause(self):
        (self.folder / "go").touch()

    def logged(self, module, address):
        """The values of these events in OpenMATB's own log of the session."""
        logs = [file.read_text() for file in self.folder.glob("sessions/*/*.csv")]
        rows = csv.reader("".join(logs).split("\n")[:-1])
        return [row[5] for row in rows if row[2:5] == ["event", module, address]]


@pytest.fixture(scope="session")
def display():
    assert shutil.which("Xvfb"), "Install Xvfb and Mesa, as docs/openmatb.md says."
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "800x600x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


@pytest.fixture
def openmatb(display, tmp_path):
    """Starts OpenMATB on one of our scenarios, `speed` times as fast as a participant has it."""
    archive = Path(os.environ["OPENMATB"])
    assert archive.is_file(), f"{archive} is missing. Give make OPENMATB=ARCHIVE."
    shutil.unpack_archive(archive, tmp_path / "unpacked")
    (folder,) = (tmp_path / "unpacked").iterdir()
    for file in (CLIENTS / "workload_client.py", CLIENTS / "openmatb" / "workload.py"):
        shutil.copy(file, folder / "plugins")
    for file in (CLIENTS / "openmatb").glob("*.txt"):
        shutil.copy(file, folder / "includes" / "scenarios")
    with (folder / "plugins" / "__init__.py").open("a") as imports:
        imports.write("from .workload import Workload\n")
    with ExitStack() as running:
        yield lambda scenario, speed: running.enter_context(
            OpenMatb(folder, display, scenario, speed)
        )
