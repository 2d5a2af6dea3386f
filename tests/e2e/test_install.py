"""The product as users install it, run from outside the checkout."""

import json
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from pathlib import Path

from tests.support.service import environment
from tests.support.waiting import free_port

ROOT = Path(__file__).parents[2]
WITHOUT_CHECKOUT = {name: value for name, value in environment().items() if name != "PYTHONPATH"}


def install(package, home):
    """The script and library folders of a new environment that holds the package."""
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python = Path(paths["scripts"]) / Path(sys.executable).name
    # The dependencies are borrowed, so the test needs no network. A folder named in a .pth file
    # has its own .pth files ignored, which keeps the editable checkout out.
    (Path(paths["purelib"]) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ["install", "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    subprocess.run([python, "-m", "pip", *offline, package], check=True, capture_output=True)
    return Path(paths["scripts"]), Path(paths["purelib"])


def test_an_install_from_git_holds_every_file_of_the_three_packages(tmp_path):
    scripts, library = install(f"git+{ROOT.as_uri()}", tmp_path)
    listing = ["git", "ls-tree", "-r", "--name-only", "HEAD", "models", "calibration", "monitor"]
    files = subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()
    assert "monitor/web/static/dashboard.html" in files
    assert [name for name in files if not (library / name).is_file()] == []
    help_page = [scripts / "workload", "--help"]
    assert "demo" in subprocess.check_output(
        help_page, cwd=tmp_path, env=WITHOUT_CHECKOUT, text=True
    )


def test_an_installed_wheel_runs_the_demo(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    scripts, library = install(next(tmp_path.glob("*.whl")), tmp_path / "env")
    python = scripts / Path(sys.executable).name
    outside = {"cwd": tmp_path, "env": WITHOUT_CHECKOUT, "text": True}
    where = [python, "-c", "import models; print(models.__file__)"]
    assert subprocess.check_output(where, **outside).startswith(str(library))
    address = f"127.0.0.1:{free_port()}"
    flags = ["--source", "sim:epoc?speed=8", "--json", "--http", address, "--broker-port", "0"]
    flags += ["--duration", "60"]
    command = [scripts / "workload", "demo", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **outside) as demo:
        try:
            assert any(json.loads(line)["status"] == "ok" for line in demo.stdout)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"<title>" in direct.open(f"http://{address}/", timeout=20).read()
        finally:
            demo.terminate()
