from dataclasses import replace

import numpy as np
import pytest

from calibration.evaluation.attribution.contest import neighbour_aucs
from calibration.evaluation.attribution.patterns import run_pattern
from calibration.evaluation.attribution.rivals import rival_scores
from calibration.evaluation.sentences import close_rivals
from calibration.fitting.corpus import Corpus
from calibration.fitting.splits import make_folds
from calibration.manifest import BASELINE, Manifest, read_manifest
from models.model import unmeasured
from tests.support.blocks import block_at
from tests.support.eeg import QUICK_RECIPE, simulated_manifest


def run_of_blocks(order, effect):
    """A steady drift, with `effect` added for each step of level. r is rest."""
    return {
        block_at(place, BASELINE if level == "r" else level): place
        + np.linspace(0, 0.9, 10)
        + effect * max("abc".find(level), 0)
        for place, level in enumerate(order)
    }


@pytest.mark.parametrize(("order", "n_blocks"), [("arbrc", 1), ("abab", 2), ("abc", 0), ("rar", 0)])
def test_against_both_neighbours_a_drift_gets_a_half_and_an_effect_wins(order, n_blocks):
    assert neighbour_aucs(run_of_blocks(order, 0), "abc") == [0.5] * n_blocks
    assert neighbour_aucs(run_of_blocks(order, 3), "abc") == [1.0] * n_blocks


def test_the_levels_of_held_out_blocks_have_no_say_in_the_rivals_scores():
    def scores(relabel):
        blocks = read_manifest(simulated_manifest()).blocks
        swapped = [replace(b, level=relabel.get(b.level, b.level)) for b in blocks if b.run == "1"]
        levels = ("low", "high")
        corpus = Corpus(Manifest((*swapped, *(b for b in blocks if b.run != "1"))), levels)
        folds = make_folds(corpus.labelled, "run", levels, levels, None)[0]
        found = [rival_scores(corpus, fold, levels, QUICK_RECIPE) for fold in folds[:2]]
        return [np.hstack([[*own.values.values()] for own in each.values()]) for each in found]

    plain, swapped = scores({}), scores({"low": "high", "high": "low"})
    np.testing.assert_allclose(plain[0], swapped[0])
    assert not np.allclose(plain[1], swapped[1])


@pytest.mark.parametrize(
    ("auc", "eyes", "named"),
    [(0.9, 0.83, True), (0.9, 0.8, False), (0.6, 0.9, True), (0.5, 0.55, False)],
)
def test_a_rival_is_named_if_it_is_near_the_model_and_above_chance(auc, eyes, named):
    rivals = {"eyes": eyes, "muscle": None, "time": 0.5}
    assert close_rivals(replace(unmeasured(2, ""), auc=auc, rivals=rivals)) == ["eyes"] * named


def test_a_channel_that_only_cancels_noise_has_a_weight_but_no_pattern():
    """The two-channel example of Haufe et al. (2014)."""
    signal, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    decibels = np.column_stack([3 * signal + noise, noise])
    log_powers = np.log(10 ** (decibels / 10))[..., None]
    pattern = run_pattern(decibels @ [1, -1], log_powers, ["source", "canceller"])
    assert pattern["source"].decibels == pytest.approx([6], abs=0.1)
    assert pattern["canceller"].decibels == pytest.approx([0], abs=0.1)
