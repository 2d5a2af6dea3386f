"""Arguments of the wrong kind are refused where they are given."""

from pathlib import Path

import pytest

from calibration import Block, Manifest, ReadOptions, open_recording, read_manifest
from models import WorkloadError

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
