from dataclasses import replace

import pytest
from scipy import stats

from calibration import Block, Manifest, train
from calibration.evaluation.folds import FoldResult
from calibration.evaluation.metrics import trend_p_value
from calibration.evaluation.results import summarise
from calibration.evaluation.verdict import Evidence, LiveEvidence, judge
from models.automation import Policy
from tests.support.blocks import block_at, predicted
from tests.support.eeg import QUICK_RECIPE, subset

SOUND = Evidence(0.85, (0.75, 0.95), (0.8, 0.9), trend=0.0001, n_blocks=3)
UNCLEAR = {"accuracy": 0.6, "interval": (0.3, 0.9), "trend": 0.1}


@pytest.mark.parametrize(
    ("changes", "verdict", "words"),
    [
        ({}, "good", "Good: 85%"),
        ({"accuracy": 0.62, "interval": (0.55, 0.69)}, "weak", "trend"),
        ({"recalls": (0.48, 1.0), "accuracy": 0.74}, "weak", "48% of the lowest"),
        ({"recalls": (1.0, 0.9, 0.3), "accuracy": 0.73}, "weak", "30% of the highest"),
        ({"order": "fixed"}, "weak", "Drift"),
        ({"order": "confounded"}, "unknown", "mixed order"),
        ({"trend": 0.02}, "unknown", "luck"),
        ({"accuracy": 0.75, "interval": (0.45, 1.0), "trend": 0.02}, "unknown", "luck"),
        ({"n_blocks": 2}, "unknown", "Too few blocks"),
        ({"accuracy": 0.75, "interval": (0.45, 1.0), "trend": 0.1}, "chance", "do not act"),
        ({"accuracy": 0.45, "n_blocks": 2, "trend": 0.6}, "chance", "No better than chance"),
        ({"live": LiveEvidence(0.95, hard=0.8, easy=0.1)}, "good", "Good"),
        ({"live": LiveEvidence(0.95, hard=0.0, easy=0.02)}, "weak", "workload tune"),
        ({"live": LiveEvidence(0.6, hard=0.5, easy=0.1)}, "weak", "worse live"),
        ({"live": LiveEvidence(0.45, hard=0.0, easy=0.0)}, "chance", "no higher"),
        ({"live": LiveEvidence(0.9, hard=1.0, easy=1.0)}, "chance", "assist no more"),
        ({"n_blocks": 2, "live": LiveEvidence(0.74, 0.0, 0.38)}, "chance", "assist no more"),
        ({**UNCLEAR, "live": LiveEvidence(0.85, 0.72, 0.33)}, "unknown", "promising"),
        ({**UNCLEAR, "live": LiveEvidence(1.0, 1.0, 0.0)}, "unknown", "luck or drift"),
        ({**UNCLEAR, "order": "confounded", "live": LiveEvidence(0.9, 1, 0)}, "chance", "not act"),
        ({**UNCLEAR, "live": LiveEvidence(0.6, 0.3, 0.2)}, "chance", "do not act"),
    ],
)
def test_verdicts(changes, verdict, words):
    held_out = judge(replace(SOUND, **changes), "run")
    assert held_out.verdict == verdict
    assert words in held_out.summary


def test_the_trend_is_scipys_one_sided_t_test():
    low, high = [0.2, 0.5, 0.4], [0.6, 0.55, 0.9, 0.7]
    blocks = [block_at(*pair) for pair in enumerate("aaabbbb")]
    predictions = [predicted(b, [share] * 3) for b, share in zip(blocks, low + high, strict=True)]
    expected = stats.ttest_ind(high, low, alternative="greater").pvalue
    assert trend_p_value(predictions, "ab") == pytest.approx(expected)


def test_long_blocks_do_not_pull_the_interval_away_from_its_units():
    shares = [[0.1] * 200, [0.9] * 2, [0.9] * 2, [0.9] * 200, [0.1] * 2, [0.1] * 2]
    predictions = [predicted(block_at(n, "aaabbb"[n]), shares[n]) for n in range(6)]
    result = summarise(QUICK_RECIPE, [FoldResult(tuple(predictions), {}, False, ())], "ab", "block")
    assert result.accuracy > 0.95
    assert result.held_out.interval[0] < 1 / 3 < result.held_out.interval[1]


@pytest.mark.parametrize("person", ["s00", "s02", "s04"])
def test_real_rest_cut_in_six_and_labelled_by_time_never_passes(shared_data, person):
    file = shared_data / "eegmat" / f"{person}_rest.edf"
    levels = ["low"] * 3 + ["high"] * 3
    blocks = [Block(file, person, "1", 25 * n, 25 * n + 14, levels[n]) for n in range(6)]
    assert train(Manifest(tuple(blocks))).held_out.verdict in ("chance", "unknown")


@pytest.mark.parametrize(("runs", "drives"), [("123", True), ("12", False)])
def test_on_real_nback_the_guard_goes_by_the_live_test(shared_data, runs, drives):
    """With this recipe, single windows speak for the worse of the two models."""
    own = subset(shared_data / "nback", lambda b: b.person == "p2" and b.run in runs)
    model = train(own, recipe="default-0.3")
    assist = model.held_out.live.assist
    assert (assist["3-back"] > assist["0-back"]) == drives
    assert Policy().bars(model) != drives
