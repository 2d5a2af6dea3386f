"""A later day, simulated. What adapting does for real people is in docs/accuracy.md."""

import random
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, special

from calibration import Block, Manifest, adapt_model, check_model
from calibration.adaptation import beats_noise
from calibration.manifest import BASELINE
from calibration.recording.writer import RecordingWriter
from calibration.session.trials import block_order
from models import WorkloadError, load_model, save_model
from tests.support.eeg import VOTING_RECIPE, readings_of, simulated_eeg, simulated_model

LEVELS = (BASELINE, "low", "high", "high", "low")
RESEATED = np.exp(np.random.default_rng(1).normal(0, 0.5, (14, 1)))  # each electrode's gain


def check_of(folder, loads=(0, 0.1, 0.9, 0.9, 0.1), gains=1.0):
    path = folder / "check.vhdr"
    with RecordingWriter(path, simulated_model().ch_names, 128) as writer:
        for seed, load in enumerate(loads):
            writer.write(simulated_eeg(14, load, seed=seed) * gains)
    blocks = (Block(path, "p", "1", 14 * n, 14 * n + 14, level) for n, level in enumerate(LEVELS))
    return Manifest(tuple(blocks))


def test_a_model_holds_on_the_same_head(tmp_path):
    check = check_model(simulated_model(), check_of(tmp_path))
    assert check.holds
    assert check.summary.startswith("The model still holds.")


def test_a_model_that_reads_the_levels_backwards_is_not_offered_for_adapting(tmp_path):
    check = check_model(simulated_model(), check_of(tmp_path, loads=(0, 0.9, 0.1, 0.1, 0.9)))
    assert (check.holds, check.can_adapt) == (False, False)
    assert "Calibrate again" in check.summary


def test_adapting_makes_a_reseated_headset_familiar_and_its_levels_right(tmp_path):
    model, manifest = simulated_model(), check_of(tmp_path, gains=RESEATED)
    check = check_model(model, manifest)
    assert (check.holds, check.can_adapt) == (False, True)

    save_model(adapt_model(replace(model, owner="ann", task="sums"), manifest), tmp_path / "m")
    adapted = load_model(tmp_path / "m")
    assert adapted.id != model.id
    assert (adapted.owner, adapted.task) == ("ann", "sums") and "4 blocks" in adapted.adapted
    assert model.id in adapted.notes[-1]
    later = [simulated_eeg(14, load, seed=9) * RESEATED for load in (0.1, 0.9)]
    assert "unfamiliar" in readings_of(later[0])[-1].warnings
    low, high = (readings_of(samples, model=adapted)[-1] for samples in later)
    assert (low.level, high.level, low.warnings) == ("low", "high", ())
    assert low.index < 0.3 < 0.7 < high.index


def drifting_index(rng, order, seconds, difference=0.0):
    """Each level's blocks of an index that drifts with this time constant, and is smoothed."""
    kept, smoothed = np.exp(-0.5 / np.array([seconds, 3]))
    drift = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.normal(size=2000))
    noise = signal.lfilter([1 - smoothed], [1, -smoothed], drift + rng.normal(size=2000))
    blocks = noise[-42 * len(order) :].reshape(len(order), -1)[:, -16:]  # the last 8 s of 21
    return [
        [
            special.expit(block + shift)
            for block, own in zip(blocks, order, strict=True)
            if own == level
        ]
        for level, shift in (("easy", 0), ("hard", difference))
    ]


@pytest.mark.parametrize("repetitions", [2, 3])
@pytest.mark.parametrize("seconds", [2, 10, 30, 120])
def test_noise_is_recommended_for_adapting_in_at_most_1_check_of_40(repetitions, seconds):
    rng = np.random.default_rng(seconds)
    orders = [block_order(["easy", "hard"], repetitions, random.Random(n)) for n in range(20)]
    assert np.mean([beats_noise(*drifting_index(rng, o, seconds)) for o in orders * 50]) <= 0.025


def test_a_real_difference_is_mostly_found_even_where_the_index_saturates():
    rng, order = np.random.default_rng(0), block_order(["easy", "hard"], 3, random.Random(0))
    checks = [drifting_index(rng, order, 10, difference=3) for _ in range(200)]
    shifted = [[[special.expit(special.logit(b) + 4) for b in own] for own in c] for c in checks]
    assert np.mean([beats_noise(*check) for check in checks]) > 0.8
    assert np.mean([beats_noise(*check) for check in shifted]) > 0.8


def test_a_check_in_which_one_hard_block_stands_out_is_no_basis_for_adapting(tmp_path):
    check = check_model(simulated_model(), check_of(tmp_path, loads=(0, 0.6, 0.9, 0.62, 0.6)))
    assert check.auc > 0.6
    assert (check.holds, check.can_adapt) == (False, False)


def test_one_block_of_each_level_is_no_basis_for_adapting(tmp_path):
    check = check_model(simulated_model(), Manifest(check_of(tmp_path, gains=RESEATED).blocks[:3]))
    assert not check.can_adapt
    assert "could be noise" in check.summary


def test_a_model_without_the_ordered_scale_is_checked_but_not_adapted(tmp_path):
    model, manifest = simulated_model(VOTING_RECIPE), check_of(tmp_path)
    check = check_model(model, manifest)
    assert (check.holds, check.can_adapt) == (True, False)
    with pytest.raises(WorkloadError, match="cannot be adapted"):
        adapt_model(model, manifest)


def test_a_check_without_the_models_levels_is_refused(tmp_path):
    renamed = replace(simulated_model(), levels=("easy", "middling", "hard"))
    with pytest.raises(WorkloadError, match="no block at the level 'easy'"):
        check_model(renamed, check_of(tmp_path))
