"""Show that the README's install needs no compiler on Windows and macOS, and that all is pinned.

uv does the resolving, since pip judges a requirement's markers by the system that it runs on.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
OLDEST_MACOS = "12.0"
PLATFORMS = {
    "Windows x64": "x86_64-pc-windows-msvc",
    f"macOS {OLDEST_MACOS}, Apple silicon": "aarch64-apple-darwin",
    f"macOS {OLDEST_MACOS}, Intel": "x86_64-apple-darwin",
}


def claimed_pythons() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return list(SpecifierSet(project["requires-python"]).filter(f"3.{n}" for n in range(40)))


def pinned_names(requirements: str) -> set[str]:
    return set(map(canonicalize_name, re.findall(r"^([\w.-]+)==", requirements, re.MULTILINE)))


def resolve(platform: str, python: str, *flags: str) -> subprocess.CompletedProcess[str]:
    """Choose the project's packages for another system, from wheels alone."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--quiet"]
    command += ["--only-binary", ":all:", "--no-header", "--no-annotate", *flags]
    command += ["--python", sys.executable, "--python-platform", platform]
    command += ["--python-version", python]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def main() -> None:
    pinned = pinned_names((ROOT / "constraints.txt").read_text(encoding="utf-8"))
    faults = 0
    for name, platform in PLATFORMS.items():
        for python in claimed_pythons():
            result = resolve(platform, python, "--constraints", "constraints.txt")
            needed = pinned_names(result.stdout)
            fault = result.stderr if result.returncode else None
            if unpinned := sorted(needed - pinned):
                fault = f"constraints.txt lacks {', '.join(unpinned)}"
            print(f"{name}, Python {python}: {fault or f'wheels for all {len(needed)} packages'}")
            faults += fault is not None
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
