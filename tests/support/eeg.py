"""Simulated calibrations and models, made once for all tests that need them."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from calibration.manifest import Manifest, read_manifest
from calibration.simulation import Simulator, write_simulated_calibration
from calibration.training import train
from models.pipeline import Pipeline


@cache
def simulated_manifest(**choices):
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return write_simulated_calibration(folder, **{"block_seconds": 12, **choices})


@cache
def simulated_model(recipe="default"):
    return train(simulated_manifest(), recipe=recipe, validate=False)


def simulated_eeg(seconds, load=0.5, sfreq=128, seed=7):
    return np.array(Simulator("epoc", sfreq, seed).generate(round(seconds * sfreq), load), float)


def readings_of(samples, sfreq=128, model=None):
    model = model or simulated_model()
    return Pipeline(model, model.ch_names, sfreq).push(samples)


def probabilities_of(readings):
    return np.array([list(r.probabilities.values()) for r in readings if r.status == "ok"])


def subset(folder, keep):
    return Manifest(tuple(filter(keep, read_manifest(folder / "manifest.csv").blocks)))
