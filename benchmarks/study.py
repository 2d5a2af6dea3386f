"""`score` beside the first release, and the time and peak memory of `report` on a large study.

    python -m benchmarks.study [--people 50] [--minutes 60]

The EEG is simulated. The run fails if `score` is over a quarter slower than the release's, each
with its own default model, or if the report's memory grows with the number of recordings.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import psutil

from benchmarks import release
from benchmarks.memory import seconds_and_megabytes
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator

MOST_MEMORY_RATIO = 1.25
MOST_TIME_RATIO = 1.25  # `score` also works out the standard measures, which the release did not
BLOCK_MINUTES = 2
SCORED_MINUTES = 21


def write_folder(folder: Path, minutes: int) -> None:
    simulator = Simulator("epoc", seed=1)
    loads = {"easy": 0.0, "hard": 1.0}
    blocks = {name: simulator.generate(BLOCK_MINUTES * 60 * 128, loads[name]) for name in loads}
    with RecordingWriter(folder / "part-0001.vhdr", simulator.ch_names, 128) as writer:
        for number in range(minutes // BLOCK_MINUTES):
            name = list(blocks)[number % 2]
            writer.mark(name)
            writer.write(blocks[name])


def write_edf_and_manifest(folder: Path) -> tuple[Path, Path]:
    """In a format that the first release reads. The first minutes are the calibration."""
    simulator = Simulator("epoc", seed=1)
    loads = {"baseline": 0.0, "easy": 0.0, "hard": 1.0}
    levels = list(loads) * (2 * SCORED_MINUTES // len(loads))
    samples = np.hstack([simulator.generate(30 * 128, loads[level]) for level in levels])
    signals = [
        edfio.EdfSignal(row, 128, label=name, physical_dimension="uV")
        for name, row in zip(simulator.ch_names, samples, strict=True)
    ]
    edfio.Edf(signals).write(folder / "one.edf")
    rows = [f"one.edf,p,{n // 3},{30 * n},{30 * n + 30},{levels[n]}" for n in range(6)]
    (folder / "manifest.csv").write_text("\n".join(["file,person,run,start,end,level", *rows]))
    return folder / "one.edf", folder / "manifest.csv"


def cpu_seconds(tree: Path, *arguments: str | Path) -> float:
    before = sum(psutil.Process().cpu_times()[2:4])  # of children
    release.run(tree, "-m", "monitor", *arguments)
    return float(sum(psutil.Process().cpu_times()[2:4]) - before)


def compare_score(folder: Path) -> bool:
    recording, manifest = write_edf_and_manifest(folder)
    trees = release.trees()
    for name, tree in trees.items():
        release.run(tree, "-m", "monitor", "train", manifest, "--out", folder / f"{name}.model")
    cases = [("release", "release"), ("checkout", "checkout"), ("checkout", "release")]
    times: dict[tuple[str, str], list[float]] = {case: [] for case in cases}
    for _ in range(3):
        for (code, model), own in times.items():
            flags = ("--model", folder / f"{model}.model", "--json")
            own.append(cpu_seconds(trees[code], "score", recording, *flags))
    print(f"score --json, {SCORED_MINUTES} minutes of 14 channels, CPU seconds with start-up")
    for (code, model), own in times.items():
        print(f"  the {code}, with the {model}'s default model: {min(own):.2f}")
    return min(times[cases[1]]) <= MOST_TIME_RATIO * min(times[cases[0]])


def report(folder: Path, n_people: int) -> float:
    """Returns the peak in megabytes."""
    folders = [folder / f"p{number}" for number in range(n_people)]
    flags = ("--model", folder / "checkout.model", "--out", folder / "out", "--jobs", "1")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    run = release.start(release.CHECKOUT, "-m", "monitor", "report", *folders, *flags, **quiet)
    seconds, megabytes = seconds_and_megabytes(run)
    print(f"  {n_people} recordings: {seconds:.0f} s, peak {megabytes:.0f} MB")
    return megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=50)
    parser.add_argument("--minutes", type=int, default=60)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        is_as_fast = compare_score(folder)
        write_folder(folder / "long", arguments.minutes)
        for number in range(arguments.people):
            own = shutil.copytree(folder / "long", folder / f"p{number}", copy_function=_link)
            write_provenance(own, Provenance(person=own.name, simulated=True))
        print(f"report, recordings of {arguments.minutes} minutes, one process")
        few, many = report(folder, max(2, arguments.people // 10)), report(folder, arguments.people)
    if not is_as_fast:
        sys.exit("score is over a quarter slower than the release's.")
    if many > MOST_MEMORY_RATIO * few:
        sys.exit("The report's memory grows with the number of recordings.")


def _link(source: str, target: str) -> None:
    Path(target).hardlink_to(source)


if __name__ == "__main__":
    main()
