"""A model of each built-in recipe as a release stored it, and the readings that it gave.

To store a new set, run this file with that release first on PYTHONPATH and name a new folder,
and then the recipes.
The signal is simulated, and is stored too, so that the simulator is free to change. It has a
burst, one flat channel, and a stretch with too many flat ones.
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


SIGNAL = Path(__file__).parents[1] / "fixtures" / "models-v1" / "simulated-signal.npz"


def read_signal(folder, recipe):
    """Each reading's message for the stored signal, with a baseline and a gap."""
    samples = np.load(SIGNAL)["steps"] * STEP_UV
    model = load_model(folder / f"{recipe}.model")
    pipeline = Pipeline(model, model.ch_names, SFREQ)
    pipeline.start_baseline(BASELINE_SECONDS)
    readings = pipeline.push(samples[:, :GAP_AT])
    pipeline.gap()
    readings += pipeline.push(samples[:, GAP_AT:])
    return [reading.to_dict() for reading in readings]


def _store(folder, names):
    from calibration import train
    from calibration.simulation import write_simulated_calibration
    from models.recipes import built_in_recipe

    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        manifest = write_simulated_calibration(Path(scratch), block_seconds=10)
        for name in names:
            recipe = built_in_recipe(name)
            if recipe.classifier.kind == "forest":  # to keep the file small
                fewer = recipe.classifier.model_copy(update={"trees": 20})
                recipe = recipe.model_copy(update={"classifier": fewer})
            save_model(train(manifest, recipe=recipe), folder / f"{name}.model")
            lines = [json.dumps(reading) + "\n" for reading in read_signal(folder, name)]
            (folder / f"{name}-readings.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    _store(Path(sys.argv[1]), sys.argv[2:])
