"""Peak memory and time of `workload score` on a long 64-channel recording, and on a tenth of it.

    python -m benchmarks.long_recording [--minutes 60] [--sfreq 500] [--formats edf,vhdr,csv]

The EEG is simulated. The run fails if the peak is 500 MB or more, or if memory or time per
minute grows with the length. An hour at 500 Hz takes up to 1.4 GB in the temporary folder.
"""

import argparse
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np

from benchmarks.memory import seconds_and_megabytes
from calibration.recording.writer import RecordingWriter
from calibration.simulation import Simulator, write_simulated_calibration
from models.arrays import Floats

WORKLOAD = [sys.executable, "-m", "monitor"]
MOST_MEGABYTES = 500
MOST_MEMORY_RATIO = 1.25
MOST_TIME_RATIO = 11


def write_recording(path: Path, simulator: Simulator, minute: Floats, minutes: int) -> None:
    """One minute over and over, so that writing takes little time and little memory."""
    names, sfreq = simulator.ch_names, simulator.sfreq
    if path.suffix == ".vhdr":
        with RecordingWriter(path, names, sfreq) as writer:
            for _ in range(minutes):
                writer.write(minute)
        return
    if path.suffix == ".edf":
        signals = [
            edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV")
            for name, row in zip(names, minute, strict=True)
        ]
        content, size = edfio.Edf(signals).to_bytes(), 256 * (len(names) + 1)
        header = content[:236] + b"%-8d" % (60 * minutes) + content[244:size]
        body = content[size:]
    else:
        text = io.BytesIO()
        np.savetxt(text, minute.T, fmt="%.2f", delimiter=",")
        header, body = f"# sfreq = {sfreq}\n{','.join(names)}\n".encode(), text.getvalue()
    with path.open("wb") as file:
        file.write(header)
        for _ in range(minutes):
            file.write(body)


def measure(recording: Path, model: Path) -> tuple[float, float, int]:
    """Seconds, peak resident megabytes, and readings."""
    command = [*WORKLOAD, "score", str(recording), "--model", str(model), "--json"]
    with tempfile.TemporaryFile() as output:
        seconds, megabytes = seconds_and_megabytes(subprocess.Popen(command, stdout=output))
        output.seek(0)
        return seconds, megabytes, sum(1 for _ in output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--sfreq", type=int, default=500)
    parser.add_argument("--formats", default="edf,vhdr,csv")
    arguments = parser.parse_args()
    simulator = Simulator("cap64", arguments.sfreq, seed=1)
    minute = simulator.generate(60 * arguments.sfreq, 0.5)
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "cap64.model"
        manifest = write_simulated_calibration(Path(folder), "cap64", runs=2)
        train = [*WORKLOAD, "train", str(manifest), "--out", str(model)]
        subprocess.run(train, check=True, stdout=subprocess.DEVNULL)
        print(f"Simulated EEG, 64 channels at {arguments.sfreq} Hz")
        print("format  minutes  readings  seconds  x real time  peak MB")
        for suffix in arguments.formats.split(","):
            results = []
            for minutes in (max(1, arguments.minutes // 10), arguments.minutes):
                with tempfile.TemporaryDirectory() as scratch:
                    path = Path(scratch) / f"long.{suffix}"
                    write_recording(path, simulator, minute, minutes)
                    seconds, megabytes, readings = measure(path, model)
                results.append((seconds, megabytes))
                print(
                    f"{suffix:<6}  {minutes:7}  {readings:8}  {seconds:7.1f}  "
                    f"{60 * minutes / seconds:11.0f}  {megabytes:7.0f}"
                )
            time_ratio, memory_ratio = np.divide(results[1], results[0])
            print(
                f"{suffix:<6}  long over short: time x{time_ratio:.1f}, memory x{memory_ratio:.2f}"
            )
            grows = memory_ratio > MOST_MEMORY_RATIO or time_ratio > MOST_TIME_RATIO
            if grows or results[1][1] >= MOST_MEGABYTES:
                missed.append(suffix)
    if missed:
        sys.exit(f"Missed the targets: {', '.join(missed)}")


if __name__ == "__main__":
    main()
