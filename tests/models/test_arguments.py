"""Every public function of `models` refuses a wrong argument, and says what to give."""

import numpy as np
import pytest

from models import Measures, Pipeline, WorkloadError, load_model, save_model
from models.automation import Automation, Policy
from tests.support.eeg import simulated_eeg, simulated_model

MODEL_CHANNELS = 14


def pipeline(ch_names=None, sfreq=128):
    model = simulated_model()
    return Pipeline(model, model.ch_names if ch_names is None else ch_names, sfreq)


def measures(ch_names=None, sfreq=128):
    return Measures(simulated_model().ch_names if ch_names is None else ch_names, sfreq)


@pytest.mark.parametrize("make", [pipeline, measures])
@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda make: make(14), "a name for each channel"),
        (lambda make: make([]), "a name for each channel"),
        (lambda make: make([1, 2]), "a name for each channel"),
        (lambda make: make(sfreq="128"), "sfreq cannot be a str"),
        (lambda make: make(sfreq=float("nan")), "sampling rate is nan"),
        (lambda make: make().set_input("Fz", 128), r"ch_names=\['Fz'\]"),
        (lambda make: make().push([[1, 2], [3]]), "all numbers"),
        (lambda make: make().push(np.full((MODEL_CHANNELS, 4), "x")), "all numbers"),
        (lambda make: make().push(np.ones((4, MODEL_CHANNELS))), "Transpose"),
    ],
)
def test_wrong_input_is_refused(make, call, words):
    with pytest.raises(WorkloadError, match=words):
        call(make)


@pytest.mark.parametrize("make", [pipeline, measures])
def test_lists_and_numpy_scalars_are_taken(make):
    samples, names = simulated_eeg(3), np.array(simulated_model().ch_names)
    assert make(names, np.float32(128)).push(samples.tolist()) == make().push(samples)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pipeline().start_baseline(-5), "seconds is -5"),
        (lambda: pipeline().start_baseline(float("inf")), "seconds is inf"),
        (lambda: pipeline().start_baseline("30"), "seconds is '30'"),
        (lambda: pipeline().use_baseline(simulated_eeg(3)), "Pipeline.windows"),
        (lambda: pipeline().use_baseline(None, (0, 30)), "pairs of seconds"),
        (lambda: pipeline().windows(np.ones(5)), "channels by samples"),
        (lambda: load_model(None), "the path of a model file"),
        (lambda: save_model("me.model", simulated_model()), r"save_model\(model, path\)"),
        (lambda: save_model(simulated_model(), 3), "the file's path"),
        (lambda: Automation({"assist_above": 0.8}), "as a Policy"),
        (lambda: Automation(Policy(), "me.model"), "load_model"),
        (lambda: Automation(Policy()).update({"index": 0.9}), "one Reading"),
        (lambda: Automation(Policy()).override("asist"), "no state 'asist'. Give assist, normal"),
    ],
)
def test_a_wrong_argument_is_refused(call, words):
    with pytest.raises(WorkloadError, match=words):
        call()
