from dataclasses import replace

import numpy as np

from models.channels import EPOC_CHANNELS
from models.decoding.examples import Examples, Opening, extract
from models.recipes import parse_recipe
from models.windows import Windows

RECIPE = parse_recipe('features = [{ kind = "power", bands = ["alpha"] }]\nrobustness = 0', "r")


def log_powers_against_their_centres(amplitudes, is_rest, runs, n_people=1, opened=()):
    """Blocks of one 10 Hz wave each, at these amplitudes. The first, as 8 s, opens `opened`."""
    n_blocks = len(amplitudes)
    wave = np.sin(2 * np.pi * 10 * np.arange(256) / 128)
    samples = np.multiply.outer(amplitudes, np.tile(wave, (14, 1)))
    covariances = np.tile(np.eye(14), (n_blocks, 4, 1, 1))
    windows = Windows(samples, covariances, np.empty((n_blocks, 0, 14, 256)))
    is_rest = np.array(is_rest)
    examples = Examples(
        windows, 1 - is_rest, is_rest, np.arange(n_blocks), np.array(runs), [windows], [],
        np.full(n_blocks, 30.0), n_people,
    )  # fmt: skip
    recipe = RECIPE.model_copy(update={"zero": "run"}) if opened else RECIPE
    if opened:
        examples = replace(examples, openings=[Opening(windows.take(np.zeros(16, int)), opened)])
    return extract(recipe, EPOC_CHANNELS, examples).vectors.plain[0][:, 0]


def test_a_rest_is_scored_against_the_other_rest_and_work_against_both():
    found = log_powers_against_their_centres([1, 4, 2], [True, True, False], [0, 0, 0])
    np.testing.assert_allclose(found, np.log([1 / 16, 16, 1]), atol=1e-6)


def test_a_persons_only_rest_is_their_centre_and_no_example():
    found = log_powers_against_their_centres([1, 2, 10, 20], [True, False] * 2, [0, 0, 1, 1], 2)
    np.testing.assert_allclose(found, np.log([4, 4]), atol=0.1)


def test_an_opening_rest_of_8_s_has_half_of_the_weight_in_the_blocks_that_follow_it():
    found = log_powers_against_their_centres([1, 16, 2], [True, True, False], [0] * 3, opened=[2])
    assert abs(found[2]) < 1e-6  # its centre is halfway from the rests' mean of 4 to 1
