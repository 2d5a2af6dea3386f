import numpy as np
from scipy import signal

from models.channels import EPOC_CHANNELS
from models.cleaning.eyes import typical_patterns
from models.cleaning.filter_design import band_passes
from models.decoding.augmentation import with_gaze
from models.features.registry import build_features
from models.recipes import built_in_recipe
from models.windows import Windows


def test_a_copy_has_the_band_powers_that_the_filters_would_find_in_its_samples():
    recipe = built_in_recipe()
    bank = build_features(recipe, EPOC_CHANNELS)[1]
    silence = Windows(
        np.zeros((50, 14, 256)),
        np.zeros((50, len(bank.covariances), 14, 14)),
        np.zeros((50, len(bank.signals), 14, 256)),
    )
    copies = with_gaze(silence, bank, recipe, typical_patterns(EPOC_CHANNELS)[None])
    looped = np.tile(copies.samples, 4)
    filtered = [
        signal.sosfilt(sos, looped)[..., -256:] for sos in band_passes(bank.covariances, 128)
    ]
    for row in range(3):  # delta, theta and alpha
        expected = filtered[row] @ filtered[row].mT / 256
        scale = np.abs(expected).max(axis=(1, 2), keepdims=True)
        np.testing.assert_allclose(copies.covariances[:, row] / scale, expected / scale, atol=0.02)
    assert 3 * 4 < np.median(copies.samples[:, EPOC_CHANNELS.index("F7")].std(axis=-1)) < 10 * 4
