import json
import math
from dataclasses import replace

import pytest

from calibration.manifest import BASELINE, Manifest, read_manifest
from calibration.scoring import score_manifest
from calibration.training import train
from calibration.tuning import Trade, choose, tune
from models.automation import Policy, decide
from models.errors import WorkloadError
from models.model_file import save_model
from models.recipes import change_recipe
from monitor.settings import load_settings
from tests.support.commands import run_workload
from tests.support.eeg import QUICK_RECIPE, simulated_manifest, simulated_model, subset

TRADES = [
    Trade(threshold, helped, false, false, None)
    for threshold, helped, false in [
        (0.3, 1.0, 0.4), (0.4, 0.9, 0.05), (0.5, 0.8, 0.1), (0.6, 0.8, 0.1), (0.7, 0.8, 0.02),
        (0.8, 0.5, 0.0), (1.0, 0.0, 0.0),
    ]
]  # fmt: skip


@pytest.mark.parametrize(
    ("budget", "seconds", "threshold"),
    [(0.5, 3000, 0.3), (0.2, 3000, 0.4), (0.08, 3000, 0.7), (0.08, 200, 0.8), (0.001, 200, 0.8)],
)
def test_the_choice_leaves_room_for_one_more_false_assist(budget, seconds, threshold):
    assert choose(TRADES, budget, seconds).assist_above == threshold


def test_of_thresholds_that_help_equally_the_middle_one_is_chosen():
    assert choose(TRADES[2:], 0.2, 3000).assist_above == 0.6
    assert choose([replace(trade, help=0) for trade in TRADES], 0.5, 3000).assist_above == 1


def test_on_real_nback_the_figures_are_what_train_score_and_the_policy_give(shared_data):
    def person(keep):
        return subset(shared_data / "nback", lambda block: block.person == "p1" and keep(block))

    recipe = change_recipe(QUICK_RECIPE, {"baseline": False, "robustness": 0, "gaze_robustness": 0})
    tuning = tune(person(bool), 0.25, recipe=recipe, policy=Policy(dwell_seconds=2))
    easy, hard = [], []
    for run in "123":
        model = train(person(lambda b, run=run: b.run != run), recipe=recipe, validate=False)
        held_out = person(lambda b, run=run: b.run == run)
        readings = (reading for _, reading in score_manifest(held_out, model))
        for reading, decision in decide(tuning.policy, readings):
            for block in held_out.blocks:
                if block.start + 8 <= reading.elapsed <= block.end and block.level != "2-back":
                    side = easy if block.level in ("0-back", BASELINE) else hard
                    side.append(decision.state == "assist")
    assert (tuning.supported, tuning.policy.dwell_seconds) == (True, 2)
    assert tuning.easy_seconds == len(easy) / 2
    # `score` starts before the first block, so its smoother and policy start in another state.
    assert 0 < tuning.chosen.false_help == pytest.approx(sum(easy) / len(easy), abs=0.02)
    assert tuning.chosen.false_help < 0.25 < tuning.chosen.help
    assert tuning.chosen.help == pytest.approx(sum(hard) / len(hard), abs=0.02)


def test_a_budget_that_needs_more_data_says_how_much():
    tuning = tune(simulated_manifest(), 0.05, recipe=QUICK_RECIPE)
    assert not tuning.supported
    assert tuning.more_seconds == math.ceil(285 - tuning.easy_seconds)
    assert f"Record at least {tuning.more_seconds} s more" in tuning.to_toml()
    assert "Record at least 7 min more" in replace(tuning, more_seconds=375).to_toml()


def test_levels_that_do_not_differ_support_no_help():
    blocks = read_manifest(simulated_manifest()).blocks
    swap = {"low": "high", "high": "low"}
    mixed = [replace(b, level=swap.get(b.level, b.level)) if b.run == "2" else b for b in blocks]
    manifest = Manifest(tuple(block for block in mixed if block.run != "3"))
    tuning = tune(manifest, 0.7, recipe=QUICK_RECIPE, levels=["low", "high"])
    assert (tuning.supported, tuning.more_seconds, tuning.chosen.help) == (False, 0, 0)
    assert "cannot support help" in tuning.sentences()[1]
    assert "drives no automation" in tuning.sentences()[2]


@pytest.mark.parametrize(
    ("change", "budget", "cause"),
    [
        (lambda b: b, 5, "such as 0.1"),
        (lambda b: b, math.nan, "such as 0.1"),
        (lambda b: replace(b, person=b.run), 0.1, "--person"),
        (lambda b: replace(b, end=b.start + 6), 0.1, "blocks of over 8 s"),
        (lambda b: b.run == "1" and b, 0.1, "No block can be held out"),
    ],
)
def test_a_mistake_is_named(change, budget, cause):
    blocks = filter(None, map(change, read_manifest(simulated_manifest()).blocks))
    with pytest.raises(WorkloadError, match=cause):
        tune(Manifest(tuple(blocks)), budget, recipe=QUICK_RECIPE)


def test_the_command_writes_a_settings_file_and_replaces_only_its_own(tmp_path):
    model, out, base = tmp_path / "m.model", tmp_path / "policy.toml", tmp_path / "base.toml"
    save_model(simulated_model(QUICK_RECIPE), model)
    base.write_text("[policy]\nmin_assist_seconds = 2\n")
    command = ("tune", simulated_manifest(), "--model", model, "--policy", base, "--budget")
    text = run_workload(*command, "70%", "--out", out).out
    again = (*command[:4], "--budget", "0.7", "--out", out, "--json")
    found = json.loads(run_workload(*again).out)
    policy = load_settings(out, {"source": "sim:epoc", "model": model}).policy
    assert policy == Policy(**found["policy"]) != Policy(min_assist_seconds=2)
    assert (policy.min_assist_seconds, found["supported"]) == (2, True)
    assert f"With assist_above = {policy.assist_above:g}," in text

    out.write_text(f'{out.read_text()}\n[other]\nkey = "mine"\n')
    for target in (out, base, model, tmp_path):
        result = run_workload(*command, "0.7", "--out", target)
        assert (result.status, "Give --out another name" in result.err) == (2, True)
    assert "such as 0.1 or 10%" in run_workload(*command, "a tenth").err
