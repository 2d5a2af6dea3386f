"""The last release beside this checkout, so that both can be timed on one machine in one run."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

LAST_RELEASE = "f2eb983"  # 0.3.0
CHECKOUT = Path(__file__).resolve().parents[1]


def export(commit: str, folder: Path) -> None:
    """Write the files of a commit into a folder."""
    archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True)
    if archive.returncode:
        sys.exit(f"This clone lacks commit {commit}. Get it with: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def release_tree() -> Path:
    """The folder with the last release's files, which is made on first use."""
    tree = CHECKOUT / ".cache" / f"release-{LAST_RELEASE}"
    if not tree.is_dir():
        tree.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=tree.parent) as scratch:
            draft = Path(scratch) / "tree"
            export(LAST_RELEASE, draft)
            draft.rename(tree)
    return tree


def trees() -> dict[str, Path]:
    return {"release": release_tree(), "checkout": CHECKOUT}


def start(tree: Path, *arguments: str | Path, **options: Any) -> subprocess.Popen[str]:
    """Start this Python with a tree's packages, as in `start(tree, "-m", "monitor", "--help")`."""
    environment = os.environ | {"PYTHONPATH": str(tree)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    # -P keeps the working folder, which may be the other tree, off the import path.
    command = [sys.executable, "-P", *map(str, arguments)]
    return subprocess.Popen(command, env=environment, text=True, **options)


def run(tree: Path, *arguments: str | Path) -> str:
    """Run this Python with a tree's packages to its end, and return what it printed."""
    with start(tree, *arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        printed, errors = process.communicate()
    if process.returncode:
        sys.exit(f"{' '.join(map(str, arguments))} failed in {tree}:\n{errors}")
    return printed


def side_by_side(arguments: Sequence[str | Path], repeats: int = 3) -> dict[str, list[float]]:
    """Each tree's median seconds, on the clock and of CPU, for a command.

    The trees take turns, so that a change in the machine's load falls on both. In an argument,
    {tree} stands for the tree's name, so that each can keep files of its own.
    """
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in trees()}
    for tree in trees().values():
        packages = (tree / package for package in ("models", "calibration", "monitor"))
        run(tree, "-m", "compileall", "-q", *packages)
    for _ in range(repeats):
        for name, tree in trees().items():
            began, used = time.perf_counter(), _cpu_of_children()
            run(tree, "-m", "monitor", *(str(a).replace("{tree}", name) for a in arguments))
            times[name].append((time.perf_counter() - began, _cpu_of_children() - used))
    return {
        name: [statistics.median(each) for each in zip(*taken, strict=True)]
        for name, taken in times.items()
    }


def _cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system
