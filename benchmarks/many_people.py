"""Time and peak memory of `train` and `evaluate` on six people, and on ten times as many.

The people are real ones over again, each in files of their own, so no accuracy comes of this.
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.memory import seconds_and_megabytes
from benchmarks.real_eeg import DATA
from calibration.manifest import read_manifest, write_manifest
from monitor.printing import print_table

FEW, MANY = 6, 60
MOST_RATIO = 11


def write_people(data_set: str, n_people: int, folder: Path) -> Path:
    blocks = read_manifest(DATA / data_set / "manifest.csv").blocks
    people = list(dict.fromkeys(block.person for block in blocks))[:FEW]
    copies = []
    for number in range(n_people):
        for block in (b for b in blocks if b.person == people[number % FEW]):
            file = Path(shutil.copyfile(block.file, folder / f"{number}-{block.file.name}"))
            copies.append(replace(block, file=file, person=str(number)))
    write_manifest(copies, folder / "manifest.csv")
    return folder / "manifest.csv"


def measure(*arguments: str | Path) -> tuple[float, float]:
    """Seconds, and peak resident megabytes."""
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return seconds_and_megabytes(subprocess.Popen(command, **quiet))


def main() -> None:
    rows = [["command", f"{FEW} people", f"{MANY} people", "time", "memory"]]
    worst = 0.0
    for data_set, command, *flags in (
        ("eegmat", "train"),
        ("eegmat", "evaluate", "--split", "person", "--jobs", "1"),
        ("sam40", "evaluate", "--split", "run", "--jobs", "1"),
    ):
        results = []
        for n_people in (FEW, MANY):
            with tempfile.TemporaryDirectory() as name:
                manifest = write_people(data_set, n_people, Path(name))
                out = ["--out", Path(name) / "bench.model"] if command == "train" else []
                results.append(measure(command, manifest, *flags, *out))
        ratios = [many / few for few, many in zip(*results, strict=True)]
        worst = max(worst, *ratios)
        rows.append(
            [
                " ".join([command, data_set, *flags[:2]]),
                *(f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in results),
                *(f"x{ratio:.1f}" for ratio in ratios),
            ]
        )
    print_table(rows)
    if worst > MOST_RATIO:
        sys.exit("Time or memory grows faster than the data.")


if __name__ == "__main__":
    main()
