from dataclasses import replace

import numpy as np
import pytest

from calibration.manifest import BASELINE, Manifest, read_manifest
from calibration.readers import open_recording
from calibration.recording.writer import RecordingWriter
from calibration.scoring import score
from calibration.training import train
from models.errors import WorkloadError
from models.recipes import change_recipe
from tests.support.eeg import (
    QUICK_RECIPE,
    VOTING_RECIPE,
    probabilities_of,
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
