"""Wall time of whole commands, start-up included, side by side with the first release.

python -m benchmarks.commands [help] [train] [score] [evaluate]
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks import release
from benchmarks.real_eeg import DATA, headsets, write_ten_minutes
from calibration.manifest import write_manifest
from monitor.printing import print_table


def compared(name: str, arguments: Sequence[str | Path], repeats: int = 3) -> list[str]:
    before, now = release.side_by_side(arguments, repeats).values()
    return [name, f"{before:.2f} s", f"{now:.2f} s", f"{before / now:.1f}"]


def main() -> None:
    chosen = sys.argv[1:] or ["help", "train", "score", "evaluate"]
    rows = [["command", "release", "checkout", "faster by"]]
    if "help" in chosen:
        rows.append(compared("--help", ["--help"], 9))
    with tempfile.TemporaryDirectory() as name:
        manifest, model = Path(name) / "manifest.csv", Path(name) / "{tree}.model"
        for n_channels, headset in headsets().items() if {"train", "score"} & {*chosen} else ():
            calibration = write_ten_minutes(headset, Path(name))
            write_manifest(calibration.blocks, manifest)
            size, file = f"ten minutes, {n_channels} channels", calibration.blocks[0].file
            training = ["train", manifest, "--out", model]
            if "train" in chosen:
                rows.append(compared(f"train, {size}", training, 2))
            else:
                release.side_by_side(training, 1)
            if "score" in chosen:
                rows.append(compared(f"score, {size}", ["score", file, "--model", model, "--json"]))
    if "evaluate" in chosen:
        eegmat = DATA / "eegmat" / "manifest.csv"
        rows.append(compared("evaluate eegmat", ["evaluate", eegmat, "--split", "person"]))
    print_table(rows)


if __name__ == "__main__":
    main()
