import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from calibration import features, score
from calibration.manifest import Block, Manifest, read_manifest, write_manifest
from calibration.recording.writer import RecordingWriter
from models.channels import EPOC_CHANNELS
from models.errors import WorkloadError
from models.recipes import parse_recipe
from tests.support.eeg import QUICK_RECIPE, simulated_eeg, simulated_manifest


def part(keep, change=lambda block: block):
    return Manifest(tuple(map(change, filter(keep, read_manifest(simulated_manifest()).blocks))))


@pytest.mark.parametrize(
    ("keep", "change", "n_groups"),
    [
        (lambda b: True, lambda b: replace(b, person=str(b.run == "1")), 2),
        (lambda b: True, lambda b: b, 3),
        (lambda b: b.run == "1" and b.level != "medium", lambda b: b, 2),
    ],
)
def test_groups_are_people_or_runs_or_blocks(keep, change, n_groups):
    manifest = part(keep, change)
    found = features(manifest, QUICK_RECIPE, levels=["high", "low"])
    assert len(set(found.groups)) == n_groups
    blocks = [block for block in manifest.blocks if block.level in ("high", "low")]
    assert len(found.X) == 21 * len(blocks)
    for number, block in enumerate(blocks):
        rows = found.block == number
        assert list(found.elapsed[rows]) == list(np.arange(block.start + 2, block.end + 0.1, 0.5))
        assert set(found.y[rows]) == {block.level == "low"}
        assert len(set(found.groups[rows])) == 1


def test_levels_have_no_say_in_the_features():
    def shuffled(block):
        swap = {"low": "high", "high": "low"} if block.run == "2" else {}
        return replace(block, level=swap.get(block.level, block.level))

    plain, mixed = features(part(bool)), features(part(bool, shuffled))
    assert (plain.y != mixed.y).any()
    np.testing.assert_allclose(plain.X, mixed.X, atol=1e-6)


def test_with_fit_on_the_test_side_has_no_say():
    training = part(lambda block: block.run == "1")
    alone = features(part(lambda block: block.run == "2"), fit_on=training)
    together = features(part(lambda block: block.run != "1"), fit_on=training)
    np.testing.assert_allclose(alone.X, together.X[together.run == "2"], atol=1e-6)


def test_csp_is_left_out_by_name_unless_a_training_side_is_given(caplog):
    manifest = part(lambda block: block.run == "1")
    with_csp = features(manifest, fit_on=manifest)
    assert "CSP" not in caplog.text
    assert features(manifest).X.shape[1] < with_csp.X.shape[1]
    assert "CSP is left out" in caplog.text


@pytest.mark.parametrize(
    ("feature", "name"),
    [
        ('{kind = "power"}', "power alpha O1"),
        ('{kind = "wavelet"}', "wavelet 8-16Hz O1"),
        ('{kind = "tangent", unit_length = false}', "tangent alpha O1*O1"),
        ('{kind = "local_power", unit_length = false}', "local_power alpha O1"),
        ('{kind = "negativity", bands = ["theta", "alpha"]}', "negativity alpha O1"),
    ],
)
def test_a_rhythm_at_one_electrode_shows_in_the_column_of_that_name(ten_hertz, feature, name):
    found = features(ten_hertz, parse_recipe(f"asr_cutoff = 0\nfeatures = [{feature}]", "own"))
    change = found.X[found.y == 1].mean(axis=0) - found.X[found.y == 0].mean(axis=0)
    assert len(found.columns) == found.X.shape[1]
    assert found.columns[np.abs(change).argmax()] == name


def test_every_column_has_a_name_of_its_own(ten_hertz):
    kinds = '"bipolar", "csp", "synchrony", "graph", "power", "power"'
    text = f'asr_cutoff = 0\nfeatures = [{kinds}, {{kind = "tangent", dimensions = 2}}]'
    found = features(ten_hertz, parse_recipe(text, "own"), fit_on=ten_hertz)
    assert len(set(found.columns)) == found.X.shape[1]
    assert {"bipolar theta F3-O1", "plv gamma F3-O1", "tangent delta PC2*PC1"} < {*found.columns}


@pytest.fixture(scope="module")
def ten_hertz(tmp_path_factory):
    """Noise, with a 10 Hz rhythm at O1 in the high block."""
    file = tmp_path_factory.mktemp("rhythm") / "run.vhdr"
    samples = np.random.default_rng(0).normal(0, 10, (4, 24 * 128))
    samples[2, 12 * 128 :] += 20 * np.sin(2 * np.pi * 10 * np.arange(12 * 128) / 128)
    with RecordingWriter(file, ["F3", "F4", "O1", "O2"], 128) as writer:
        writer.write(samples)
    return Manifest((Block(file, "p", "1", 0, 12, "low"), Block(file, "p", "1", 12, 24, "high")))


def test_mistakes_are_named():
    with pytest.raises(WorkloadError, match="fit_on"):
        features(simulated_manifest(), "fbcsp")
    with pytest.raises(WorkloadError, match="list"):
        features(simulated_manifest(), levels="low,high")


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch, no_figures):
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    write_manifest(part(lambda block: block.run != "3").blocks, tmp_path / "manifest.csv")
    with RecordingWriter(tmp_path / "recording.vhdr", EPOC_CHANNELS, 128) as writer:
        writer.write(simulated_eeg(33.25, 0.0))
        writer.gap()
        writer.write(simulated_eeg(6, 1.0))
    names = {}
    for example in re.findall(r"(?s)```python\n(.*?)```", page):
        exec(example, names)
    readings = list(score("recording.vhdr", "me.model"))
    assert len(readings) == 63 + 9
    assert names["levels"] == names["table"]["level"] == [reading.level for reading in readings]
    assert names["ratios"] == [reading.measures["theta_alpha_ratio"] for reading in readings]
    assert names["accuracies"].min() > 0.6
