"""Arguments of the wrong kind get a message with the mend."""

import pytest

from calibration import evaluate, features, train
from models import Pipeline, WorkloadError
from tests.support.eeg import simulated_model


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Pipeline(simulated_model(), "AF3,O1", 128), r"ch_names=\['AF3', 'O1'\]"),
        (lambda: Pipeline("me.model", ["AF3"], 128), "load_model"),
        (lambda: train(["a.csv", "b.csv"]), "one Manifest or one path"),
        (lambda: features(["a.csv"]), "one Manifest or one path"),
        (lambda: evaluate("a.csv", recipes="fbcsp"), r"recipes=\['fbcsp'\]"),
    ],
)
def test_the_error_names_the_mend(call, words):
    with pytest.raises(WorkloadError, match=words):
        call()
