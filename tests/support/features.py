"""Single features, and made-up windows to try them on."""

import numpy as np

from models.channels import EPOC_CHANNELS
from models.features.registry import build_features
from models.recipes import built_in_recipe, change_recipe
from models.windows import Windows

TIMES = np.arange(256) / 128


LABELS = np.arange(40) % 2


def feature_of(n_channels=6, sfreq=128, **spec):
    recipe = change_recipe(built_in_recipe(), {"features": [spec], "sfreq": sfreq})
    return build_features(recipe, EPOC_CHANNELS[:n_channels])[0][0]


def windows_of(samples):
    return Windows(samples, (samples @ samples.mT / samples.shape[-1])[:, None], samples[:, None])


def mixed_sources():
    """(40 windows, 6 channels, 256 samples), whose sources' strengths differ with LABELS."""
    random = np.random.default_rng(0)
    sources = random.normal(0, 10, (40, 6, 256))
    sources[LABELS == 1] *= np.array([2, 1.5, 1.1, 1, 0.7, 0.4])[:, None]
    return random.normal(size=(6, 6)) @ sources
