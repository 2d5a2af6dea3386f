import pytest

from calibration.recording.labels import clean_label, label_notes


@pytest.mark.parametrize(
    "label", ["tr\xe8s dur", "tre\u0300s dur", b"tr\xe8s dur", "\ufefftr\xe8s\xa0dur\x00 "]
)
def test_what_looks_the_same_is_the_same(label):
    assert clean_label(label) == "tr\xe8s dur"


@pytest.mark.parametrize("labels", [["high", "highÃ"], ["hÿgh", "high"], ["выс\ufffdкий"]])
def test_a_label_that_a_byte_may_have_damaged_gets_one_note(labels):
    assert len(label_notes(labels)) == 1


@pytest.mark.parametrize("labels", [["高负荷", "低负荷"], ["élevé 1", "élevé 2"], ["low", "lows"]])
def test_labels_that_differ_on_purpose_get_none(labels):
    assert label_notes(labels) == []
