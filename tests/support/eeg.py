"""Simulated calibrations and models, made once for all tests that need them."""

from functools import cache

import numpy as np

from calibration.manifest import Manifest, read_manifest
from calibration.simulation import Simulator, write_simulated_calibration
from models.pipeline import Pipeline
from models.recipes import parse_recipe
from tests.support.shared import shared_folder, shared_value

# The built-in recipe in which ASR repairs the signal and four ridge classifiers vote.
VOTING_RECIPE = "voting"
# For tests of everything around a recipe. It trains in a fraction of the time.
QUICK_TOML = 'features = ["power"]\nasr_cutoff = 0\nclassifier = "ridge"\n'
QUICK_RECIPE = parse_recipe(QUICK_TOML, "quick")


@cache
def simulated_manifest(**choices):
    """Shared by all workers, so write nothing beside it."""
    choices = {"block_seconds": 12, **choices}
    key = ("manifest", sorted(choices.items()))
    folder = shared_folder(key, lambda new: write_simulated_calibration(new, **choices))
    return folder / "manifest.csv"


@cache
def simulated_model(recipe="default"):
    def trained():
        from calibration.training import train  # slow to import

        return train(simulated_manifest(), recipe=recipe, validate=False)

    return shared_value(("model", recipe), trained)


def simulated_eeg(seconds, load=0.5, sfreq=128, seed=7):
    return _generated(seconds, load, sfreq, seed).copy()


@cache
def _generated(seconds, load, sfreq, seed):
    return Simulator("epoc", sfreq, seed).generate(round(seconds * sfreq), load)


def readings_of(samples, sfreq=128, model=None):
    model = model or simulated_model()
    return Pipeline(model, model.ch_names, sfreq).push(samples)


def probabilities_of(readings):
    return np.array([list(r.probabilities.values()) for r in readings if r.status == "ok"])


def subset(folder, keep):
    return Manifest(tuple(filter(keep, read_manifest(folder / "manifest.csv").blocks)))


@cache
def nback_model(shared_data):
    """The default recipe on two runs of a real person, whose third run it has never seen."""

    def trained():
        from calibration.training import train

        own = subset(shared_data / "nback", lambda b: b.person == "p1" and b.run != "3")
        return train(own, validate=False)

    return shared_value("nback model", trained)
