"""Blocks and manifests as Python objects."""

from dataclasses import replace
from pathlib import Path

import pytest

from calibration import Block, Manifest, ReadOptions, open_recording, read_manifest
from calibration.manifest import load_blocks, write_manifest
from models import WorkloadError
from tests.support.eeg import simulated_manifest

BLOCK = Block(Path("a.edf"), "ana", "1", 0, 10, "low")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Block(None, "ana", "1", 0, 10, "low"), "Block.file.*path"),
        (lambda: Block("a.edf", "ana", "1", "0", 10, "low"), "Block.start is '0'"),
        (lambda: Block("a.edf", "ana", "1", 0, float("nan"), "low"), "Block.end is nan"),
        (lambda: Block("a.edf", "ana", "1", 0, 10, None), "a level"),
        (lambda: Manifest("study.csv"), "read_manifest"),
        (lambda: Manifest(BLOCK), "tuple of Block"),
        (lambda: Manifest((BLOCK,), {"sfreq": 250}), r"ReadOptions\(sfreq=250\)"),
        (lambda: read_manifest(["a.csv"]), "path of a manifest"),
        (lambda: read_manifest("a.csv", 250), r"ReadOptions\(sfreq=250\)"),
        (lambda: open_recording("a.csv", 250), r"ReadOptions\(sfreq=250\)"),
        (lambda: ReadOptions(sfreq="250"), "ReadOptions.sfreq"),
    ],
)
def test_the_error_names_the_mend(call, words):
    with pytest.raises(WorkloadError, match=words):
        call()


def test_a_file_may_be_text_and_blocks_a_generator():
    blocks = (Block(name, "ana", "1", 0, 10, "low") for name in ["a.edf"])
    assert Manifest(blocks).blocks == (BLOCK,)


def test_eye_calibration_rows_are_neither_levels_nor_baselines(tmp_path):
    simulated = read_manifest(simulated_manifest())
    first, *others = simulated.blocks
    path = tmp_path / "manifest.csv"
    write_manifest([replace(first, level="Eye-Calibration"), *others], path)
    for manifest in (read_manifest(path), load_blocks([path])):
        assert [(b.level, b.start) for b in manifest.eye_blocks] == [("eye-calibration", 0)]
        assert [b.level for b in manifest.blocks] == [b.level for b in others]
        assert replace(manifest, blocks=()).eye_blocks == manifest.eye_blocks
