import mne
import numpy as np
import pytest

from models.channels import find_channels, head_position, standard_name
from models.errors import WorkloadError


@pytest.mark.parametrize("label", ["A2-A1", "EEG A2-A1", "Fp1-F7", "CQ.AF3", "ECG", "Ch1"])
def test_other_signals_are_not_taken_for_electrodes(label):
    assert standard_name(label) is None


def test_positions_are_those_of_mnes_spherical_montage_seen_from_above():
    points = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    for name, point in points.items():
        x, y = head_position(name)
        from_vertex = np.hypot(x, y) * np.pi / 2
        direction = np.array([x, y]) * np.pi / 2 * np.sinc(from_vertex / np.pi)
        on_sphere = [*direction, np.cos(from_vertex)]
        np.testing.assert_allclose(on_sphere, point / np.linalg.norm(point), atol=1e-5)


def test_a_common_reference_in_the_names_does_not_hide_a_channel_but_a_bipolar_pair_differs():
    assert find_channels(["EEG C3-Pz", "EEG F3-Pz", "EEG T3-Pz"], ["T7", "F3", "C3"]) == [2, 1, 0]
    with pytest.raises(WorkloadError, match="lacks: F3-C3"):
        find_channels(["F3-C3", "C3-P3", "P3-O1"], ["F3", "C3", "P3"])
