"""`score` on a 64-channel CSV, in this checkout and in the first release.

python -m benchmarks.score_csv [--minutes 10] [--sfreq 500]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from scipy import signal

from benchmarks import release
from benchmarks.real_eeg import Headset, headsets
from calibration.manifest import write_manifest
from calibration.readers import open_recording


def write_csv(headset: Headset, path: Path, minutes: float, sfreq: int) -> None:
    """Real EEG, repeated to this length, with a column of times."""
    source = open_recording(headset.test)
    samples = source.read(0, source.n_samples)
    samples = signal.resample_poly(samples, sfreq, round(source.sfreq), axis=1)
    index = np.arange(round(minutes * 60 * sfreq))
    table = np.vstack([index / sfreq, samples[:, index % samples.shape[1]]]).T
    header = ",".join(["time", *source.ch_names])
    np.savetxt(path, table, fmt="%.4f", delimiter=",", header=header, comments="")


def cpu_seconds(tree: Path, *arguments: str | Path) -> float:
    before = sum(psutil.Process().cpu_times()[2:4])  # of children
    release.run(tree, "-m", "monitor", *arguments)
    return float(sum(psutil.Process().cpu_times()[2:4]) - before)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--sfreq", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    headset, trees = headsets()[64], release.trees()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table, manifest = folder / "cap.csv", folder / "manifest.csv"
        write_csv(headset, table, arguments.minutes, arguments.sfreq)
        write_manifest(headset.training.blocks, manifest)
        for name, tree in trees.items():
            release.run(tree, "-m", "monitor", "train", manifest, "--out", folder / f"{name}.model")
        # Each tree with its own default model, and this one with the release's too.
        times: dict[tuple[str, str], list[tuple[float, float]]] = {
            pair: []
            for pair in (("release", "release"), ("checkout", "checkout"), ("checkout", "release"))
        }
        for _ in range(arguments.repeats):
            for (name, trained_by), taken in times.items():
                model, began = folder / f"{trained_by}.model", time.perf_counter()
                cpu = cpu_seconds(trees[name], "score", table, "--model", model, "--json")
                taken.append((time.perf_counter() - began, cpu))
    print(
        f"score --json, {arguments.minutes:g} minutes of 64 channels at {arguments.sfreq} Hz, CSV"
    )
    before = np.median(times["release", "release"], axis=0)
    for (name, trained_by), taken in times.items():
        took = np.median(taken, axis=0)
        print(
            f"  the {name}, with the {trained_by}'s default model: {took[0]:.2f} s, "
            f"{before[0] / took[0]:.1f} times as fast; CPU {took[1]:.2f} s, "
            f"{before[1] / took[1]:.1f} times"
        )


if __name__ == "__main__":
    main()
