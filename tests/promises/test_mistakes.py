"""Arguments of the wrong kind get a message with the mend."""

import pytest

from calibration import (
    Marker,
    ReadOptions,
    Recording,
    adapt_model,
    check_model,
    evaluate,
    features,
    readings_table,
    score,
    train,
    write_report,
)
from models import Pipeline, WorkloadError
from monitor import Settings, serve
from tests.support.eeg import QUICK_RECIPE, simulated_manifest, simulated_model


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Pipeline(simulated_model(), "AF3,O1", 128), r"ch_names=\['AF3', 'O1'\]"),
        (lambda: Pipeline("me.model", ["AF3"], 128), "load_model"),
        (lambda: train(["a.csv", "b.csv"]), "one Manifest or one path"),
        (lambda: Marker("easy", 0, 10), "Marker.onset"),
        (lambda: Marker(0, 0, 7), "Marker.label"),
        (lambda: Marker(0, 0, "easy", "level"), "no marker kind 'level'"),
        (lambda: Recording("a", "EDF", "Fz,Cz", 128, 9, print), r"ch_names=\['Fz', 'Cz'\]"),
        (lambda: Recording("a", "EDF", ("Fz",), 128, 9, [[0] * 9]), "read takes a function"),
        (lambda: ReadOptions(salvage="no"), "True or False"),
        (lambda: serve({"source": "lsl"}), r"Settings\(source"),
        (lambda: serve(Settings(), "me.model"), "load_model"),
        (lambda: serve(Settings(no_model=True), source="lsl"), "open, read and close"),
        (lambda: features(["a.csv"]), "one Manifest or one path"),
        (lambda: evaluate("a.csv", recipes="fbcsp"), r"recipes=\['fbcsp'\]"),
        (lambda: evaluate("a.csv", recipes=QUICK_RECIPE), "a list of one or more"),
        (lambda: evaluate("a.csv", recipes=[]), "a list of one or more"),
        (lambda: evaluate("a.csv", folds="3"), "Give counts"),
        (lambda: evaluate("a.csv", folds=-1), "Give counts"),
        (lambda: evaluate("a.csv", jobs=1.5), "Give counts"),
        (lambda: evaluate("a.csv", test_levels=[0, 2]), "a list of names"),
        (lambda: evaluate(simulated_manifest(), cache=True), "cache is a bool. Give a path"),
        (lambda: train("a.csv", progress=True), "Give a function"),
        (lambda: train(simulated_manifest(), levels=[0, 2]), "a list of names"),
        (lambda: train(simulated_manifest(), recipe=["fbcsp"]), "a Recipe, a name or"),
        (lambda: check_model(None, "a.csv"), "Give a Model"),
        (lambda: adapt_model({}, "a.csv"), "Give a Model"),
        (lambda: list(score("a.edf", 3)), "Give a Model"),
        (lambda: readings_table(None), "takes many readings"),
        (lambda: write_report({}, "a.html"), "what evaluate returns"),
    ],
)
def test_the_error_names_the_mend(call, words):
    with pytest.raises(WorkloadError, match=words):
        call()
