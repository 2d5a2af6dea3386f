"""Breaks and bad spans are the same in every format."""

import numpy as np
import pybv
import pytest

from calibration.manifest import load_blocks
from calibration.readers import open_recording
from tests.support.recordings import NAMES, everything, noise, write_edf


def missing_seconds(recording):
    return np.isnan(everything(recording)).all(axis=0).reshape(-1, 128).mean(axis=1).tolist()


@pytest.mark.parametrize("description", ["UserDefined", "MinMax", ""])
@pytest.mark.parametrize("channel", [0, 2])
def test_a_brainvision_bad_interval_is_no_level(tmp_path, description, channel):
    data = noise(3, 1280) * 1e-6
    pybv.write_brainvision(
        data=data, sfreq=128, ch_names=list(NAMES), fname_base="a", folder_out=tmp_path
    )
    with (tmp_path / "a.vmrk").open("a") as file:
        file.write(f"Mk2=Stimulus,S 11,129,1,0\nMk3=Bad Interval,{description},385,256,{channel}\n")
    blocks = load_blocks([tmp_path / "a.vhdr"]).blocks
    assert [(block.start, block.end, block.level) for block in blocks] == [(1, 10, "S 11")]
    of_all = channel == 0  # an interval of one channel leaves the others usable
    expected = [0, 0, 0, of_all, of_all, 0, 0, 0, 0, 0]
    assert missing_seconds(open_recording(tmp_path / "a.vhdr")) == expected


def test_mnes_annotations_count_in_an_edf_file_too(tmp_path):
    annotations = [(1, 2, "BAD_blink"), (5, 0, "BAD boundary"), (7, 1, "bad mood")]
    recording = open_recording(write_edf(tmp_path / "a.edf", annotations=annotations))
    assert recording.gaps == (640,)
    assert missing_seconds(recording) == [0, 1, 1, 0, 0, 0, 0, 0, 0, 0]
    assert [marker.kind for marker in recording.markers] == ["bad", "marker"]
