"""The product as users install it, run from outside the checkout."""

import json
import os
import re
import subprocess
import sys
import sysconfig
import urllib.request
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.utils import canonicalize_name

from scripts.first_demo import DEMO_NEEDS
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


def packages_in(import_log):
    """The installed packages that a log of `-X importtime` names, without the start-up's own."""
    after_start_up = import_log.split("| site\n", 1)[1]
    owners = packages_distributions()
    tops = set(re.findall(r"^import time:.*\| +(\w+)", after_start_up, re.MULTILINE))
    return {canonicalize_name(package) for top in tops for package in owners.get(top, ())}


def test_an_installed_wheel_runs_the_demo_with_what_make_installs_first(tmp_path):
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
    outside["env"] = WITHOUT_CHECKOUT | {"PYTHONPROFILEIMPORTTIME": "1"}
    with (
        (tmp_path / "imports").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, **outside) as demo,
    ):
        try:
            assert any(json.loads(line)["status"] == "ok" for line in demo.stdout)
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"<title>" in direct.open(f"http://{address}/", timeout=20).read()
        finally:
            demo.terminate()
    imported = packages_in((tmp_path / "imports").read_text())
    first = set(map(canonicalize_name, " ".join(DEMO_NEEDS).split()))
    assert "numpy" in imported
    assert imported - first <= {"eeg-workload-monitor"}


def test_the_first_demo_waits_for_the_install_even_if_its_reader_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    code = (
        "import subprocess; from scripts.first_demo import finish; "
        "print(finish(subprocess.Popen(['sleep', '0.1'])))"
    )
    command = [sys.executable, "-c", code]
    result = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=writer, text=True)
    os.close(writer)
    assert (result.returncode, result.stdout) == (0, "True\n")
