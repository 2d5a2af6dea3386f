"""A model of each built-in recipe as a release stored it, and the readings that it gave.

To store a new set, run this file with that release first on PYTHONPATH and name a new folder.
The signal is simulated, and is stored too, so that the simulator is free to change.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from models import Pipeline, load_model, save_model

RECIPES = ("default", "fbcsp", "bandpower", "theta", "fusion", "connectivity")
SFREQ = 128
STEP_UV = 0.125  # of the stored whole numbers
BASELINE_SECONDS = 6
GAP_AT = 14 * SFREQ + 17  # within a hop


def read_signal(folder, recipe):
    """Each reading's message for the folder's signal, with a baseline and a gap."""
    samples = np.load(folder / "simulated-signal.npz")["steps"] * STEP_UV
    model = load_model(folder / f"{recipe}.model")
    pipeline = Pipeline(model, model.ch_names, SFREQ)
    pipeline.start_baseline(BASELINE_SECONDS)
    readings = pipeline.push(samples[:, :GAP_AT])
    pipeline.gap()
    readings += pipeline.push(samples[:, GAP_AT:])
    return [reading.to_dict() for reading in readings]


def _simulated_signal():
    from calibration.simulation import Simulator

    simulator = Simulator("epoc", SFREQ, seed=11)
    stretches = ((7, 0.0), (7, 0.2), (14, 1.0), (12, 0.5))
    samples = np.hstack([simulator.generate(seconds * SFREQ, load) for seconds, load in stretches])
    burst = 600 * np.hanning(SFREQ // 2) * np.sin(np.arange(SFREQ // 2))
    samples[:3, 10 * SFREQ : 10 * SFREQ + len(burst)] += burst
    samples[4, 19 * SFREQ : 24 * SFREQ] = 4200  # one flat channel, which is predicted
    samples[5:10, 29 * SFREQ : 32 * SFREQ] = 4200  # too many for that
    return np.round(samples / STEP_UV).astype(np.int32)


def _store(folder):
    from calibration import train
    from calibration.simulation import write_simulated_calibration
    from models.recipes import built_in_recipe

    folder.mkdir(exist_ok=True)
    np.savez_compressed(folder / "simulated-signal.npz", steps=_simulated_signal())
    with tempfile.TemporaryDirectory() as scratch:
        manifest = write_simulated_calibration(Path(scratch), block_seconds=10)
        for name in RECIPES:
            recipe = built_in_recipe(name)
            if recipe.classifier.kind == "forest":  # to keep the file small
                fewer = recipe.classifier.model_copy(update={"trees": 20})
                recipe = recipe.model_copy(update={"classifier": fewer})
            save_model(train(manifest, recipe=recipe, validate=False), folder / f"{name}.model")
            lines = [json.dumps(reading) + "\n" for reading in read_signal(folder, name)]
            (folder / f"{name}-readings.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    _store(Path(sys.argv[1]))
