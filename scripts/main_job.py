"""Trains, scores, monitors and reports on a simulated EDF, with the libraries that are installed.

`make test-lowest` runs it on the lowest versions that pyproject.toml allows.
"""

import json
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import edfio
import numpy as np

from calibration.simulation import Simulator

LOADS = {"low": 0.1, "high": 0.9}
BLOCK_SECONDS, N_RUNS = 30, 3


def write_study(folder: Path) -> None:
    simulator, rows = Simulator("epoc"), ["file,start,end,level,person,run"]
    sfreq = round(simulator.sfreq)
    for run in range(N_RUNS):
        levels = list(LOADS)[:: -1 if run % 2 else 1]
        data = np.hstack([simulator.generate(BLOCK_SECONDS * sfreq, LOADS[x]) for x in levels])
        signals = [
            edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV")
            for name, row in zip(simulator.ch_names, data, strict=True)
        ]
        marks = [edfio.EdfAnnotation(i * BLOCK_SECONDS, None, x) for i, x in enumerate(levels)]
        edfio.Edf(signals, annotations=marks).write(folder / f"{run}.edf")
        for place, level in enumerate(levels):
            start = place * BLOCK_SECONDS
            rows.append(f"{run}.edf,{start},{start + BLOCK_SECONDS},{level},p1,{run}")
    (folder / "manifest.csv").write_text("\n".join(rows))


def workload(*arguments: object) -> str:
    print("workload", *arguments, flush=True)
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def levels_in(output: str) -> list[str]:
    return [
        reading["level"] for reading in map(json.loads, output.splitlines()) if reading["level"]
    ]


def main() -> None:
    print(*(f"{name} {version(name)}" for name in ("numpy", "scipy", "mne", "edfio")), sep=", ")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_study(folder)
        edf, model = folder / "0.edf", folder / "a.model"
        workload("train", folder / "manifest.csv", "--out", model)
        reading = ("--model", model, "--baseline-seconds", 0, "--json")
        scored = levels_in(workload("score", edf, *reading))
        if (scored[0], scored[-1]) != tuple(LOADS):
            sys.exit(f"The levels of the scored EDF are wrong: {scored}")
        outputs = ("--broker-port", 0, "--http", "127.0.0.1:0", "--record", folder / "recorded")
        live = levels_in(
            workload("run", "--source", f"file:{edf}", "--duration", 15, *reading, *outputs)
        )
        if not live or live != scored[: len(live)]:
            sys.exit(f"The monitor's levels differ from the scored ones: {live}")
        workload("report", folder / "recorded", "--out", folder / "report")
    print("The main job runs.")


if __name__ == "__main__":
    main()
