"""Wall time of whole commands, start-up included: --help, train and score."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.real_eeg import headsets, write_ten_minutes
from calibration.manifest import write_manifest


def seconds(*arguments: str | Path, repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        command = [sys.executable, "-m", "monitor", *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main() -> None:
    print(f"workload --help: {seconds('--help', repeats=9):.2f} s")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for n_channels, headset in headsets().items():
            calibration = write_ten_minutes(headset, folder)
            manifest, model = folder / "manifest.csv", folder / "bench.model"
            write_manifest(calibration.blocks, manifest)
            took = seconds("train", manifest, "--out", model)
            print(f"train, ten minutes, {n_channels} channels: {took:.1f} s")
            took = seconds("score", calibration.blocks[0].file, "--model", model, "--json")
            print(f"score, ten minutes, {n_channels} channels: {600 / took:.0f} times real time")


if __name__ == "__main__":
    main()
