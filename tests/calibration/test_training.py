import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score

from calibration.manifest import BASELINE, Manifest, read_manifest
from calibration.readers import open_recording
from calibration.recording.writer import RecordingWriter
from calibration.scoring import score_manifest
from calibration.training import train
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.recipes import built_in_recipe, change_recipe
from tests.support.eeg import (
    QUICK_RECIPE,
    VOTING_RECIPE,
    simulated_manifest,
    subset,
)


def simulated(keep=lambda block: True):
    return subset(simulated_manifest().parent, keep)


def test_a_copied_recording_in_another_run_is_named(tmp_path):
    blocks = simulated(lambda block: block.run == "1").blocks
    folder = shutil.copytree(blocks[0].file.parent, tmp_path / "copy")
    copies = tuple(replace(b, file=folder / b.file.name, run="2") for b in blocks)
    notes = train(Manifest(blocks + copies), recipe=QUICK_RECIPE, validate=False).notes
    assert sum("held-out figures will be too high" in note for note in notes) == 1


def test_training_measures_itself_on_held_out_runs():
    shares = []
    model = train(simulated_manifest(), progress=lambda task, share: shares.append(share))
    assert (model.held_out.split, model.held_out.verdict) == ("run", "good")
    assert model.held_out.summary.startswith("Tested on simulated EEG")
    assert model.needs_baseline
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_stated_accuracy_is_what_leaving_out_each_run_by_hand_gives():
    # These electrodes are far from the simulated rhythms, so that many windows go wrong.
    recipe = change_recipe(QUICK_RECIPE, {"channels": ["T7", "T8", "FC5"]})
    truth, guessed = [], []
    for run in "123":
        model = train(simulated(lambda b, run=run: b.run != run), recipe=recipe, validate=False)
        held_out = simulated(lambda b, run=run: b.run == run)
        for (_, reading), block in product(score_manifest(held_out, model), held_out.blocks):
            if block.level != BASELINE and block.start + 2 <= reading.elapsed <= block.end:
                truth.append(block.level)
                guessed.append(max(reading.probabilities, key=reading.probabilities.get))
    expected = balanced_accuracy_score(truth, guessed)
    assert expected < 0.9
    assert train(simulated(), recipe=recipe).held_out.accuracy == pytest.approx(expected, abs=0.005)


def test_one_run_is_held_out_by_block_and_levels_take_the_order_given():
    blocks = [replace(block, run="1") for block in simulated().blocks if block.level != BASELINE]
    model = train(Manifest(tuple(blocks)), levels=["HIGH", "low"], recipe=QUICK_RECIPE)
    assert (model.held_out.split, model.levels) == ("block", ("high", "low"))
    assert not model.needs_baseline


@pytest.mark.parametrize("runs", ["1", "12"])
def test_too_few_blocks_are_said_to_be_too_few(runs):
    held_out = train(simulated(lambda block: block.run in runs), recipe=QUICK_RECIPE).held_out
    assert held_out.verdict == "unknown"
    assert "Too few blocks to tell" in held_out.summary


def held_out_people(shared_data, relabel):
    """10 s of each block at every third electrode, without ASR, which never sees a level."""
    blocks = read_manifest(shared_data / "eegmat" / "manifest.csv").blocks
    blocks = [replace(block, end=block.start + 10) for block in blocks]
    labelled = [block for block in blocks if block.level != BASELINE]
    levels = relabel([block.level for block in labelled])
    labelled = [replace(b, level=str(level)) for b, level in zip(labelled, levels, strict=True)]
    rests = [block for block in blocks if block.level == BASELINE]
    channels = open_recording(blocks[0].file).ch_names[::3]
    changes = {"channels": channels, "overlap": 0.5, "asr_cutoff": 0}
    recipe = change_recipe(built_in_recipe(VOTING_RECIPE), changes)
    return train(Manifest((*rests, *labelled)), recipe=recipe).held_out


def test_real_levels_are_told_apart_in_people_held_out(shared_data):
    held_out = held_out_people(shared_data, list)
    assert held_out.split == "person"
    assert held_out.interval[0] > 0.55


def test_permuted_levels_fall_to_chance_and_training_says_so(shared_data):
    held_out = held_out_people(shared_data, np.random.default_rng(0).permutation)
    assert held_out.accuracy == pytest.approx(0.5, abs=0.13)
    assert held_out.summary.startswith("No better than chance")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"levels": ["low", "hard"]}, "no block at the level 'hard'"),
        ({"levels": ["low"]}, "needs 2 to"),
        ({"levels": ["baseline", "low"]}, "never a level"),
        ({"levels": ["low", "low"]}, "once"),
        ({"recipe": change_recipe(QUICK_RECIPE, {"channels": ["Cz"]})}, "lack: Cz"),
        ({"recipe": change_recipe(QUICK_RECIPE, {"window": 2048})}, "usable windows of 16 s"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(WorkloadError, match=cause):
        train(read_manifest(simulated_manifest()), **options)


def test_a_damaged_description_beside_the_eeg_stops_no_training_or_scoring(tmp_path):
    blocks = simulated(lambda block: block.run == "1").blocks
    with RecordingWriter(tmp_path / "part-0001.vhdr", EPOC_CHANNELS, 128.0) as writer:
        recording = open_recording(blocks[0].file)
        writer.write(recording.read(0, recording.n_samples))
    (tmp_path / "recording.json").touch()
    manifest = Manifest(tuple(replace(b, file=writer.path, person="ann") for b in blocks))
    model = train(manifest, recipe=QUICK_RECIPE, validate=False)
    assert "ok" in {reading.status for _, reading in score_manifest(manifest, model)}
