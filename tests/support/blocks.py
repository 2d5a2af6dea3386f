"""Blocks and held-out predictions with no recording behind them."""

from pathlib import Path

import numpy as np

from calibration.evaluation.folds import Prediction
from calibration.manifest import Block
from models.decoding.smoothing import Smoother


def block_at(place, level, person="p", run="1"):
    return Block(Path(f"{person}-{run}"), person, run, 20.0 * place, 20.0 * place + 20, level)


def predicted(block, shares):
    """`shares` holds each window's probability of the higher of two levels."""
    elapsed = block.start + 2 + np.arange(len(shares)) / 2
    probabilities = np.array([[1 - p, p] for p in shares])
    return Prediction(
        block,
        len(shares),
        elapsed,
        probabilities,
        probabilities,
        Smoother(2, 0, 0),
        np.ones(len(shares)),
    )
