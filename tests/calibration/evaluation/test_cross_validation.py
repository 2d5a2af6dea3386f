from dataclasses import replace

import numpy as np
import pytest

from calibration.evaluation.cross_validation import evaluate
from calibration.manifest import Manifest
from models.errors import WorkloadError
from models.recipes import parse_recipe
from tests.support.eeg import QUICK_RECIPE, simulated_manifest, subset


def test_on_real_nback_rest_reads_low_and_disturbances_move_the_index_little(shared_data):
    evaluation = evaluate(shared_data / "nback" / "manifest.csv", stress=True)
    (result,) = evaluation.results
    assert evaluation.n_folds == 6
    assert result.accuracy > 0.44
    assert result.coverage > 0.95
    assert result.ece < 0.08
    assert result.held_out.verdict != "good"  # its levels come in a fixed order
    live = result.live.figures
    assert live.auc > 0.88
    assert live.assist["3-back"] > 0.6
    assert live.assist["0-back"] < 0.25
    assert live.assist_at_rest < 0.15
    assert result.live.unfamiliar < 0.15
    for kind in ("muscle", "jaw", "gain"):
        assert 0 < result.live.stress[kind].moved < 0.3
        assert result.live.stress[kind].kept > 0.8
    assert result.live.assist_when_easy < 0.2
    for kind in ("gaze", "reading", "pursuit", "noisy_electrode", "reseating"):
        assert 0 < result.live.stress[kind].moved < 0.35
        assert result.live.stress[kind].kept > 0.95
    wide = result.live.stress["wide_gaze"]
    assert 0 < wide.moved < 0.5
    assert wide.kept > 0.95
    assert live.auc - result.live.stress["real_gaze"].auc < 0.06
    assert wide.auc > 0.85
    assert wide.assist["3-back"] > 0.55
    assert wide.assist_when_easy < 0.15
    assert result.live.stress["stare"].moved > 0
    rivals = {"eyes": 0.85, "muscle": 0.7, "time": 0.9}
    assert result.held_out.rivals == pytest.approx(rivals, abs=0.05)
    assert (result.held_out.neighbour_blocks, result.held_out.neighbour_auc > 0.9) == (6, True)
    parts = result.held_out.parts
    assert [part.name for part in parts] == [
        "tangent space",
        "CSP",
        "band power",
        "theta negativity",
    ]
    assert sum(part.vote for part in parts[1:]) == pytest.approx(0.4)
    assert all(0.6 < part.auc < 0.9 and part.name in result.held_out.summary for part in parts)
    assert evaluation.warnings[-1].startswith("Level is confounded")


@pytest.mark.parametrize(("zero", "is_warned"), [("blend", True), ("run", False)])
def test_a_later_rest_is_warned_of_only_where_it_is_the_reference(shared_data, zero, is_warned):
    runs = subset(shared_data / "nback", lambda block: block.person == "p1" and block.run != "1")
    runs = Manifest(tuple(replace(b, end=b.start + 8) for b in runs.blocks))
    recipe = parse_recipe(f'format = 2\nfeatures = ["power"]\nzero = "{zero}"', zero)
    warnings = evaluate(runs, recipes=[recipe]).warnings
    assert any(warning.startswith("A baseline follows") for warning in warnings) == is_warned


def test_another_task_stands_in_for_the_level_in_its_place(shared_data):
    person = subset(shared_data / "sam40", lambda block: block.person == "s01")
    person = Manifest(tuple(replace(b, end=b.start + 10) for b in person.blocks))
    levels = ["relax", "arithmetic"]
    same, other = (
        evaluate(person, recipes=[QUICK_RECIPE], levels=levels, test_levels=test).results[0]
        for test in (None, ["relax", "stroop"])
    )
    assert same.confusion[0].tolist() == other.confusion[0].tolist()
    assert same.confusion[1].tolist() != other.confusion[1].tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"split": "person"}, "two or more people"),
        ({"split": "shuffled"}, "Shuffled windows are not offered"),
        ({"test_levels": ["low", "high"]}, "as many names"),
        ({"recipes": ["best"]}, "no recipe called"),
        ({"recipes": "default"}, r"Write recipes=\['default'\]"),
        ({"levels": "low,high"}, r"Write levels=\['low', 'high'\]"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(WorkloadError, match=cause):
        evaluate(simulated_manifest(), **options)


def test_a_model_that_knows_little_says_so_in_its_probabilities(shared_data):
    people = sorted({block.person for block in subset(shared_data / "sequence", bool).blocks})[:3]
    manifest = subset(shared_data / "sequence", lambda block: block.person in people)
    (result,) = evaluate(manifest, split="block", folds=3).results
    assert result.accuracy < 0.62
    stated = np.average(
        [row[0] for row in result.reliability], weights=[row[2] for row in result.reliability]
    )
    assert stated < 0.6
