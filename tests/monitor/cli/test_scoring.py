import csv
import io
import json
from dataclasses import replace

import pytest

from models.model_file import save_model
from tests.support.commands import run_workload
from tests.support.eeg import simulated_manifest, simulated_model
from tests.support.service import score, workload


@pytest.fixture
def file():
    return simulated_manifest().parent / "simulated-run1.vhdr"


def test_the_table_holds_what_json_does(file, model):
    messages = score(file, "--model", model)
    printed = workload("score", file, "--model", model, "--csv", "--operator", "=ä")
    assert printed.startswith("\ufeffoperator,seq,")
    rows = list(csv.DictReader(io.StringIO(printed[1:])))
    assert len(rows) == len(messages)
    assert (rows[0]["operator"], rows[0]["status"], rows[0]["index"]) == ("'=ä", "baseline", "")
    last = messages[-1]
    numbers = {"index": last["index"], "p_low": last["probabilities"]["low"], **last["measures"]}
    assert {name: float(rows[-1][name]) for name in numbers} == numbers


def test_no_model_gives_the_measures_alone(file):
    result = run_workload("score", file, "--no-model")
    assert (result.status, result.err, result.out.count("frontal_theta ")) == (0, "", 93)


@pytest.mark.parametrize(("verdict", "acts"), [("good", True), ("chance", False)])
def test_a_chance_model_drives_no_policy(file, tmp_path, verdict, acts):
    model = simulated_model()
    judged = replace(model, held_out=replace(model.held_out, verdict=verdict))
    save_model(judged, tmp_path / "m.model")
    (tmp_path / "s.toml").write_text("")
    flags = ("--model", tmp_path / "m.model", "--policy", tmp_path / "s.toml", "--json")
    summary = json.loads(run_workload("score", file, "--baseline", "0:12", *flags).err)
    assert (summary["seconds_in_state"]["assist"] > 0) == acts


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "Name the model"),
        (("--no-model", "--csv", "--json"), "either --json or --csv"),
        (("--no-model", "--model", "m"), "contradict"),
        (("--no-model", "--policy", "p"), "acts on a model"),
    ],
)
def test_flags_that_do_not_fit_are_named(file, flags, cause):
    result = run_workload("score", file, *flags)
    assert (result.status, result.out, cause in result.err) == (2, "", True)
