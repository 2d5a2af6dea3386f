import pytest

from models.channels import standard_name


@pytest.mark.parametrize("label", ["A2-A1", "EEG A2-A1", "Fp1-F7", "CQ.AF3", "ECG", "Ch1"])
def test_other_signals_are_not_taken_for_electrodes(label):
    assert standard_name(label) is None
