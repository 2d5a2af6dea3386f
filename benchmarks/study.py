"""The time and peak memory of `report` on a large study.

    python -m benchmarks.study [--people 50] [--minutes 60]

The EEG is simulated. The run fails if the report's memory grows with the number of recordings.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import release
from benchmarks.memory import seconds_and_megabytes
from calibration.recording.provenance import Provenance, write_provenance
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator
from tests.support.service import simulated_model

MOST_MEMORY_RATIO = 1.25
BLOCK_MINUTES = 2


def write_folder(folder: Path, minutes: int) -> None:
    simulator = Simulator("epoc", seed=1)
    loads = {"easy": 0.0, "hard": 1.0}
    blocks = {name: simulator.generate(BLOCK_MINUTES * 60 * 128, loads[name]) for name in loads}
    with RecordingWriter(folder / "part-0001.vhdr", simulator.ch_names, 128) as writer:
        for number in range(minutes // BLOCK_MINUTES):
            name = list(blocks)[number % 2]
            writer.mark(name)
            writer.write(blocks[name])


def report(folder: Path, n_people: int) -> float:
    """Returns the peak in megabytes."""
    folders = [folder / f"p{number}" for number in range(n_people)]
    flags = ("--model", folder / "simulated.model", "--out", folder / "out", "--jobs", "1")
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
        simulated_model(folder, "epoc")
        write_folder(folder / "long", arguments.minutes)
        for number in range(arguments.people):
            own = shutil.copytree(folder / "long", folder / f"p{number}", copy_function=_link)
            write_provenance(own, Provenance(person=own.name, simulated=True))
        print(f"report, recordings of {arguments.minutes} minutes, one process")
        few, many = report(folder, max(2, arguments.people // 10)), report(folder, arguments.people)
    if many > MOST_MEMORY_RATIO * few:
        sys.exit("The report's memory grows with the number of recordings.")


def _link(source: str, target: str) -> None:
    Path(target).hardlink_to(source)


if __name__ == "__main__":
    main()
