"""The time of whole commands, start-up included, side by side with the last release.

    python -m benchmarks.commands [help] [train] [score] [csv] [report] [evaluate]

Each tree trains and uses its own default model.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks import release
from benchmarks.real_eeg import DATA, Headset, headsets, write_ten_minutes
from calibration.manifest import write_manifest
from calibration.readers import open_recording
from monitor.printing import print_table

ALL = ("help", "train", "score", "csv", "report", "evaluate")
REPORTED_PEOPLE = 6


def compared(name: str, arguments: Sequence[str | Path], repeats: int = 3) -> list[str]:
    before, now = release.side_by_side(arguments, repeats).values()
    shares = [f"{after / earlier:.2f}" for earlier, after in zip(before, now, strict=True)]
    return [name, f"{before[0]:.2f} s", f"{now[0]:.2f} s", *shares]


def write_csv(file: Path, path: Path, sfreq: int = 500) -> None:
    source = open_recording(file)
    samples = source.read(0, source.n_samples)
    samples = signal.resample_poly(samples, sfreq, round(source.sfreq), axis=1)
    table = np.vstack([np.arange(samples.shape[1]) / sfreq, samples]).T
    header = ",".join(["time", *source.ch_names])
    np.savetxt(path, table, fmt="%.4f", delimiter=",", header=header, comments="")


def write_study(file: Path, folder: Path) -> Path:
    """A manifest of people who each have a copy of the file, in two conditions."""
    lines = ["file,person,run,start,end,level"]
    for person in range(REPORTED_PEOPLE):
        (folder / f"p{person}.edf").write_bytes(file.read_bytes())
        start = f"p{person}.edf,p{person},1"
        lines += [f"{start},0,{30 + person},baseline"]
        lines += [f"{start},{60 + 270 * n},{320 + 270 * n + person},{'ab'[n]}" for n in range(2)]
    (folder / "study.csv").write_text("\n".join(lines))
    return folder / "study.csv"


def on_ten_minutes(n_channels: int, headset: Headset, chosen: set[str]) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        manifest, model = folder / "manifest.csv", folder / "{tree}.model"
        blocks = write_ten_minutes(headset, folder).blocks
        write_manifest(blocks, manifest)
        size, file = f"ten minutes, {n_channels} channels", blocks[0].file
        training, using = ["train", manifest, "--out", model], ("--model", model)
        if "train" in chosen:
            yield compared(f"train, {size}", training, 2)
        else:
            release.side_by_side(training, 1)
        if "score" in chosen:
            yield compared(f"score EDF, {size}", ["score", file, *using, "--json"])
        if "csv" in chosen and n_channels == 64:
            write_csv(file, table := folder / "cap.csv")
            yield compared(f"score CSV at 500 Hz, {size}", ["score", table, *using, "--json"], 2)
        if "report" in chosen and n_channels == 14:
            report = ["report", write_study(file, folder), *using, "--out", folder / "{tree}"]
            yield compared(f"report, {REPORTED_PEOPLE} times {size}", [*report, "--jobs", "1"], 2)


def main() -> None:
    chosen = set(sys.argv[1:] or ALL)
    rows = [["command", "release", "checkout", "share of its time", "of its CPU"]]
    if "help" in chosen:
        rows.append(compared("--help", ["--help"], 9))
    for n_channels, headset in headsets().items() if chosen - {"help", "evaluate"} else ():
        rows += on_ten_minutes(n_channels, headset, chosen)
    if "evaluate" in chosen:
        eegmat = DATA / "eegmat" / "manifest.csv"
        rows.append(compared("evaluate eegmat", ["evaluate", eegmat, "--split", "person"], 1))
    print_table(rows)


if __name__ == "__main__":
    main()
