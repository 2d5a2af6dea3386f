"""What an inner fold holds out has no say in how its windows are scored."""

from dataclasses import replace

import numpy as np
import pytest

from models.channels import EPOC_CHANNELS
from models.decoding.examples import Examples, extract
from models.decoding.fitting import fit_decoder
from models.features.registry import build_features
from models.recipes import built_in_recipe, change_recipe
from models.windows import Windows

N_BLOCKS, PER_BLOCK = 24, 5
CSP = {"kind": "csp", "bands": [[low, low + 4] for low in range(4, 40, 4)]}


def recipe_of(feature, **keys):
    keys = {"robustness": 0, "baseline": False, "classifier": "ridge", **keys}
    return change_recipe(built_in_recipe("combined"), {"features": [feature], **keys})


def noise_with_labels(recipe):
    """White noise, in blocks whose labels mean nothing."""
    random, n_windows = np.random.default_rng(0), N_BLOCKS * PER_BLOCK
    n_bands = len(build_features(recipe, EPOC_CHANNELS)[1].covariances)
    banded = random.normal(size=(n_windows, n_bands, 14, 30))
    windows = Windows(banded[:, 0], banded @ banded.mT / 30, banded[:, :0])
    blocks = np.arange(n_windows) // PER_BLOCK
    folds = [blocks // 2 % 3 == fold for fold in range(3)]
    nowhere = np.zeros(n_windows, bool)
    return Examples(
        windows, blocks % 2, nowhere, blocks, nowhere.astype(int), [], folds, np.full(N_BLOCKS, 9.0)
    )


def test_csp_does_not_see_the_labels_of_the_fold_that_it_is_scored_on():
    recipe = recipe_of(CSP)
    examples = noise_with_labels(recipe)
    swapped = np.where(examples.folds[0], 1 - examples.labels, examples.labels)
    first, second = (
        [vectors.plain[0] for _, vectors in extract(recipe, EPOC_CHANNELS, each).folds]
        for each in (examples, replace(examples, labels=swapped))
    )
    np.testing.assert_array_equal(first[0], second[0])
    assert not np.allclose(first[1], second[1])


@pytest.mark.parametrize(
    ("feature", "selection"),
    [(CSP, "none"), ("tangent", "none"), ("tangent", {"method": "anova", "keep": [10, 30]})],
    ids=["csp", "classifier", "selection"],
)
@pytest.mark.parametrize(
    ("scale", "confidence", "limit"), [("ordered", "scale/slope", 1.2), ("separate", "slope", 1.2)]
)
def test_a_decoder_fitted_to_noise_is_not_confident(feature, selection, scale, confidence, limit):
    recipe = recipe_of(feature, selection=selection, scale=scale)
    arrays = fit_decoder(recipe, extract(recipe, EPOC_CHANNELS, noise_with_labels(recipe)))
    assert arrays[confidence] < limit
