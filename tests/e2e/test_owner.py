"""A model knows whom it was calibrated on."""

from dataclasses import replace

import pytest

from calibration import adapt_model, train
from calibration.manifest import Manifest, read_manifest
from calibration.recording.provenance import read_log
from models import load_model, save_model
from tests.support.commands import run_workload
from tests.support.eeg import QUICK_RECIPE, simulated_manifest
from tests.support.service import FAST, monitor_arguments, workload


@pytest.mark.parametrize(
    ("people", "owner"),
    [(["p06"] * 3, "p06"), (["p06", "p06", "p07"], None), (["unknown"] * 3, None)],
)
def test_only_a_model_of_one_named_person_has_an_owner(people, owner):
    blocks = read_manifest(simulated_manifest()).blocks
    manifest = Manifest(tuple(replace(b, person=people[int(b.run) - 1]) for b in blocks))
    assert train(manifest, recipe=QUICK_RECIPE, validate=False).owner == owner


def test_adapting_keeps_the_owner(model):
    own = replace(load_model(model), owner="p06")
    assert adapt_model(own, simulated_manifest()).owner == "p06"


@pytest.mark.parametrize("person", ["p06", "p07"])
def test_run_says_when_the_model_is_another_persons(model, tmp_path, person):
    save_model(replace(load_model(model), owner="p06"), path := tmp_path / "a.model")
    assert "calibrated on p06" in workload("inspect", path)
    flags = ("--source", FAST, "--model", path, "--person", person, "--record", tmp_path / "run")
    done = run_workload(*monitor_arguments(*flags, "--duration", 3))
    assert done.status == 0
    assert ("calibrated on p06, and --person is p07" in done.err) == (person == "p07")
    events = str(list(read_log(tmp_path / "run", "event")))
    assert ("another participant's" in events) == (person == "p07")
    assert "p06" not in events
