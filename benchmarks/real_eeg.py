"""The real recordings that the benchmarks run on, arranged as calibrations."""

import os
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np
from scipy import signal

from calibration.manifest import BASELINE, Block, Manifest, read_manifest
from calibration.readers import open_recording
from models.arrays import Floats

_BESIDE_THE_CLONE = Path(__file__).resolve().parents[2] / "shared" / "data"
DATA = Path(os.environ.get("BENCHMARK_DATA", _BESIDE_THE_CLONE)).resolve()


@dataclass(frozen=True)
class Headset:
    """Two levels to train on and a further recording to time. The 64-channel files hold a motor
    task, not workload: they give real signal for timing and no accuracy."""

    training: Manifest
    test: Path


def headsets(data: Path = DATA) -> dict[int, Headset]:
    if not data.is_dir():
        raise SystemExit(
            f"The benchmarks need the real recordings in {data}: see docs/accuracy.md."
        )
    nback = read_manifest(data / "nback" / "manifest.csv").blocks
    runs = [b for b in nback if b.person == "p1" and b.run != "3" and b.level != "2-back"]
    rest, task, other = (data / "formats" / f"64ch-{n}.edf" for n in ("rest", "task-1", "task-2"))
    cap = (Block(rest, "p", "1", 0, 60, "rest"), Block(task, "p", "1", 0, 100, "task"))
    return {
        14: Headset(Manifest(tuple(runs)), data / "nback" / "p1_run3.edf"),
        64: Headset(Manifest(cap), other),
    }


def samples_at_128(file: Path, start: float = 0, end: float | None = None) -> Floats:
    recording = open_recording(file)
    stop = recording.n_samples if end is None else round(end * recording.sfreq)
    samples = recording.read(round(start * recording.sfreq), stop)
    return signal.resample_poly(samples - samples[:, :1], 128, round(recording.sfreq), axis=1)


def write_ten_minutes(headset: Headset, folder: Path) -> Manifest:
    """Real EEG repeated to ten minutes, laid out as a baseline and nine blocks of three levels."""
    source = open_recording(headset.test)
    files = dict.fromkeys([block.file for block in headset.training.blocks] + [headset.test])
    joined = np.hstack([(r := open_recording(file)).read(0, r.n_samples) for file in files])
    path = folder / f"ten-minutes-{len(joined)}.edf"
    rows = joined[:, np.arange(round(600 * source.sfreq)) % joined.shape[1]]
    signals = [
        edfio.EdfSignal(row, source.sfreq, label=name, physical_dimension="uV")
        for name, row in zip(source.ch_names, rows, strict=True)
    ]
    edfio.Edf(signals).write(path)
    levels = [BASELINE, *"abcbcacab"]
    return Manifest(
        tuple(Block(path, "p", "1", 60 * n, 60 * n + 60, level) for n, level in enumerate(levels))
    )
