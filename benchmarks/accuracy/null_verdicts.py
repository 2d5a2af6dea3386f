"""How often a calibration passes when its levels mean nothing: on simulated EEG that only drifts,
and on real rest.

python -m benchmarks.accuracy.null_verdicts [CALIBRATIONS] [RECIPE]
"""

import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from benchmarks.real_eeg import DATA
from calibration import Block, Manifest, train
from calibration.manifest import BASELINE
from calibration.recording.writer import RecordingWriter
from calibration.session.protocols import SessionProtocol, load_protocol
from calibration.session.trials import block_order, rest_places
from calibration.simulation import Simulator

PAUSE_SECONDS = 6


def steps(protocol: SessionProtocol, seed: int) -> list[tuple[str, int]]:
    order = block_order(list(protocol.levels), protocol.repetitions, random.Random(seed))
    rests = rest_places(order, protocol.recorded_rests)
    planned = [(BASELINE, protocol.baseline_seconds)]
    for number, level in enumerate(order, 1):
        planned.append((level, protocol.block_seconds))
        if number in rests:
            planned.append((BASELINE, protocol.recorded_rest_seconds))
    return [(level, round(seconds)) for level, seconds in planned]


def null_verdict(name: str, seed: int, recipe: str) -> str:
    """The rhythms and each electrode's gain wander and trend, whatever the task."""
    protocol, rng = load_protocol(name), np.random.default_rng(seed)
    simulator = Simulator("epoc", seed=seed)
    planned = steps(protocol, seed)
    total = sum(seconds + PAUSE_SECONDS for _, seconds in planned)
    shape = total, 1 + len(simulator.ch_names)
    walks = np.cumsum(rng.normal(size=shape), axis=0) / np.sqrt(total)
    walks += np.linspace(-1, 1, total)[:, None] * rng.normal(size=shape[1])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "null.vhdr"
        with RecordingWriter(path, simulator.ch_names, simulator.sfreq) as writer:
            for load, *gains in walks:
                samples = simulator.generate(round(simulator.sfreq), 0.5 + 0.2 * load) - 4200
                writer.write(samples * np.exp(0.1 * np.array(gains))[:, None])
        blocks, start = [], 0
        for level, seconds in planned:
            blocks.append(Block(path, "simulated", "1", start, start + seconds, level))
            start += seconds + PAUSE_SECONDS
        levels = list(protocol.levels)
        return train(Manifest(tuple(blocks)), levels=levels, recipe=recipe).held_out.verdict


def rest_verdict(file: Path, order: str, recipe: str) -> str:
    blocks = [Block(file, "p", "1", 27 * n, 27 * n + 25, level) for n, level in enumerate(order)]
    return train(Manifest(tuple(blocks)), levels=["a", "b"], recipe=recipe).held_out.verdict


def count(name: str, jobs: Iterable[Any]) -> None:
    verdicts = Counter(joblib.Parallel(n_jobs=-1)(jobs))
    passed = (verdicts["good"] + verdicts["weak"]) / verdicts.total()
    print(f"{name}: {passed:.1%} of {verdicts.total()} passed; {dict(verdicts)}", flush=True)


def main(n_calibrations: int, recipe: str = "default") -> None:
    rests = sorted((DATA / "eegmat").glob("*_rest.edf"))
    for name, orders in (("by time", ["aaabbb"]), ("mixed", ["abbaab", "abbaba", "ababab"])):
        jobs = (
            joblib.delayed(rest_verdict)(file, order, recipe) for file in rests for order in orders
        )
        count(f"real rest, {name}", jobs)
    for name in ("quick", "default"):
        jobs = (joblib.delayed(null_verdict)(name, seed, recipe) for seed in range(n_calibrations))
        count(f"simulated, {name}", jobs)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400, *sys.argv[2:3])
