from dataclasses import replace

import numpy as np
import pytest

from calibration.manifest import BASELINE, Manifest, read_manifest
from calibration.readers import open_recording
from calibration.recording.writer import RecordingWriter
from calibration.scoring import score
from calibration.training import train
from models.errors import WorkloadError
from models.recipes import built_in_recipe, change_recipe
from tests.support.eeg import probabilities_of, simulated_manifest, subset


def simulated(keep=lambda block: True):
    return subset(simulated_manifest().parent, keep)


def altered(folder, change):
    """The simulated calibration with its samples changed."""
    blocks = simulated().blocks
    for file in {block.file for block in blocks}:
        recording = open_recording(file)
        with RecordingWriter(folder / file.name, recording.ch_names, recording.sfreq) as writer:
            writer.write(change(np.array(recording.read(0, recording.n_samples), float)))
    return Manifest(tuple(replace(block, file=folder / block.file.name) for block in blocks))


def test_training_measures_itself_on_held_out_runs():
    shares = []
    model = train(simulated_manifest(), progress=lambda task, share: shares.append(share))
    assert (model.held_out.split, model.held_out.verdict) == ("run", "good")
    assert model.held_out.interval[0] < model.held_out.accuracy < model.held_out.interval[1]
    assert model.needs_baseline
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_one_run_is_held_out_by_block_and_levels_take_the_order_given():
    blocks = [replace(block, run="1") for block in simulated().blocks if block.level != BASELINE]
    model = train(Manifest(tuple(blocks)), levels=["HIGH", "low"])
    assert (model.held_out.split, model.levels) == ("block", ("high", "low"))
    assert not model.needs_baseline


@pytest.mark.parametrize("runs", ["1", "12"])
def test_too_few_blocks_are_said_to_be_too_few(runs):
    held_out = train(simulated(lambda block: block.run in runs)).held_out
    assert held_out.verdict == "unknown"
    assert held_out.summary.startswith("Too few blocks to tell")


def test_permuted_levels_fall_to_chance_and_training_says_so(shared_data):
    real = subset(shared_data / "eegmat", lambda block: True)
    labelled = [block for block in real.blocks if block.level != BASELINE]
    levels = np.random.default_rng(0).permutation([block.level for block in labelled])
    permuted = [replace(b, level=str(level)) for b, level in zip(labelled, levels, strict=True)]
    rests = [block for block in real.blocks if block.level == BASELINE]
    held_out = train(Manifest((*rests, *permuted))).held_out
    assert held_out.accuracy == pytest.approx(0.5, abs=0.13)
    assert held_out.summary.startswith("No better than chance")
    assert train(real).held_out.interval[0] > 0.55


def test_a_flat_electrode_is_named_and_left_out(tmp_path):
    def flatten(samples):
        samples[4] = 4200
        return samples

    model = train(altered(tmp_path, flatten), validate=False)
    assert "T7" not in model.ch_names
    assert len(model.ch_names) == 13
    assert any("T7 (flat)" in note for note in model.notes)


def test_a_dead_headset_is_refused(tmp_path):
    with pytest.raises(WorkloadError, match="Most electrodes were bad"):
        train(altered(tmp_path, lambda samples: samples * 0 + 4200))


@pytest.mark.parametrize("recipe", ["default", "fbcsp"])
def test_data_of_reduced_rank_gives_finite_probabilities(tmp_path, recipe):
    def reduce_rank(samples):
        samples[1] = samples[0]
        return samples - samples.mean(axis=0)

    manifest = altered(tmp_path, reduce_rank)
    model = train(manifest, recipe=recipe, validate=False)
    readings = list(score(open_recording(manifest.blocks[0].file), model, baseline_seconds=12))
    assert np.isfinite(probabilities_of(readings)).all()
    assert readings[-1].level == "high"


def test_a_run_without_a_baseline_is_named():
    model = train(simulated(lambda b: (b.run, b.level) != ("2", BASELINE)), validate=False)
    assert not model.needs_baseline
    assert any("run 2" in note for note in model.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"levels": ["low", "hard"]}, "no block at the level 'hard'"),
        ({"levels": ["low"]}, "needs 2 to"),
        ({"levels": ["baseline", "low"]}, "never a level"),
        ({"levels": ["low", "low"]}, "once"),
        ({"recipe": change_recipe(built_in_recipe(), {"channels": ["Cz"]})}, "lack: Cz"),
        ({"recipe": change_recipe(built_in_recipe(), {"window": 2048})}, "usable windows of 16 s"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(WorkloadError, match=cause):
        train(read_manifest(simulated_manifest()), **options)
