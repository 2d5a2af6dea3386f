from dataclasses import replace

import numpy as np
import pytest

from calibration.fitting.corpus import Corpus
from calibration.manifest import BASELINE, EYE_CALIBRATION, Manifest, read_manifest
from calibration.readers import open_recording
from calibration.recording.writer import RecordingWriter
from calibration.scoring import score
from calibration.training import train
from models.channels import EPOC_CHANNELS
from models.cleaning.eyes import typical_patterns, without_patterns
from models.errors import WorkloadError
from models.recipes import change_recipe
from tests.support.eeg import (
    QUICK_RECIPE,
    VOTING_RECIPE,
    probabilities_of,
    simulated_eeg,
    simulated_manifest,
    subset,
)


def altered(folder, change):
    """The simulated calibration with its samples changed."""
    blocks = read_manifest(simulated_manifest()).blocks
    for file in {block.file for block in blocks}:
        recording = open_recording(file)
        with RecordingWriter(folder / file.name, recording.ch_names, recording.sfreq) as writer:
            writer.write(change(np.array(recording.read(0, recording.n_samples), float)))
    return Manifest(tuple(replace(block, file=folder / block.file.name) for block in blocks))


def test_a_flat_electrode_is_named_and_left_out(tmp_path):
    def flatten(samples):
        samples[4] = 4200
        return samples

    model = train(altered(tmp_path, flatten), recipe=QUICK_RECIPE, validate=False)
    assert "T7" not in model.ch_names
    assert len(model.ch_names) == 13
    assert any("T7 (flat)" in note for note in model.notes)


def with_eye_step(folder, seconds):
    """The simulated calibration, with an eye step in run 1 on a lopsided head."""
    patterns = typical_patterns(EPOC_CHANNELS)
    patterns[:, 1] *= np.where(patterns[:, 1] > 0, 0.4, 1.6)
    degrees = 20 * np.sin(np.outer([9, 14], np.arange(12 * 128) / 128))
    with RecordingWriter(folder / "eyes.vhdr", EPOC_CHANNELS, 128) as writer:
        writer.write(simulated_eeg(12) + patterns @ degrees)
    blocks = read_manifest(simulated_manifest()).blocks
    step = replace(
        blocks[0], file=folder / "eyes.vhdr", start=0, end=seconds, level=EYE_CALIBRATION
    )
    return Manifest((step, *blocks)), patterns


def test_the_eye_step_gives_the_eye_patterns(tmp_path):
    manifest, patterns = with_eye_step(tmp_path, 12)
    model = train(manifest, recipe=QUICK_RECIPE, validate=False)
    unaided = train(Manifest(manifest.blocks), recipe=QUICK_RECIPE, validate=False)
    left = [without_patterns(each.arrays["cleaner/eyes"]) @ patterns for each in (model, unaided)]
    assert np.abs(left[0]).max() < 0.3 < 1 < np.abs(left[1]).max()


def test_an_eye_step_that_is_too_short_is_named(tmp_path):
    model = train(with_eye_step(tmp_path, 2)[0], recipe=QUICK_RECIPE, validate=False)
    assert any("estimated from the other blocks" in note for note in model.notes)


def test_the_eye_step_of_a_held_out_run_is_not_trained_on(tmp_path):
    manifest = with_eye_step(tmp_path, 12)[0]
    corpus = Corpus(manifest, ["low", "high"])
    first, others = (
        [b for b in corpus.labelled if (b.run == "1") is is_1] for is_1 in (True, False)
    )
    assert corpus.eye_blocks_for(first, others) == list(manifest.eye_blocks)
    assert corpus.eye_blocks_for(others, first) == []


def test_a_dead_headset_is_refused(tmp_path):
    with pytest.raises(WorkloadError, match="Most electrodes were bad"):
        train(altered(tmp_path, lambda samples: samples * 0 + 4200))


@pytest.mark.parametrize("recipe", ["default", VOTING_RECIPE, "fbcsp"])
def test_data_of_reduced_rank_gives_finite_probabilities(tmp_path, recipe):
    def reduce_rank(samples):
        samples[1] = samples[0]
        return samples - samples.mean(axis=0)

    manifest = altered(tmp_path, reduce_rank)
    first_run = Manifest(tuple(block for block in manifest.blocks if block.run == "1"))
    model = train(first_run, recipe=recipe, validate=False)
    readings = list(score(open_recording(manifest.blocks[0].file), model, baseline_seconds=12))
    assert np.isfinite(probabilities_of(readings)).all()
    assert readings[-1].level == "high"


@pytest.mark.parametrize(("scale", "takes_one"), [("separate", False), ("ordered", True)])
def test_a_run_without_a_baseline_is_named(scale, takes_one):
    manifest = subset(simulated_manifest().parent, lambda b: (b.run, b.level) != ("2", BASELINE))
    model = train(manifest, recipe=change_recipe(QUICK_RECIPE, {"scale": scale}), validate=False)
    assert model.needs_baseline == takes_one
    assert any("run 2" in note.lower() for note in model.notes)
