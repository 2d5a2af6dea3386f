"""The product as users install it, run from outside the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from pathlib import Path

import pytest

from tests.support.waiting import free_port

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=["wheel", "git"])
def package(request, tmp_path):
    if request.param == "git":
        return f"git+{ROOT.as_uri()}"
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    return next(tmp_path.glob("*.whl"))


def test_an_install_runs_the_demo(package, tmp_path):
    home = tmp_path / "env"
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python = Path(paths["scripts"]) / Path(sys.executable).name
    # The dependencies are borrowed, so the test needs no network. A folder named in a .pth file
    # has its own .pth files ignored, which keeps the editable checkout out.
    (Path(paths["purelib"]) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = ["install", "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    subprocess.run([python, "-m", "pip", *install, package], check=True, capture_output=True)

    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    outside = {"cwd": tmp_path, "env": clean, "text": True}
    where = [python, "-c", "import models; print(models.__file__)"]
    assert subprocess.check_output(where, **outside).startswith(str(home))
    address = f"127.0.0.1:{free_port()}"
    flags = ["--json", "--duration", "60", "--http", address, "--mqtt", "off"]
    command = [Path(paths["scripts"]) / "workload", "demo", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **outside) as demo:
        try:
            assert any(json.loads(line)["status"] == "ok" for line in demo.stdout)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"<title>" in direct.open(f"http://{address}/", timeout=20).read()
        finally:
            demo.terminate()
