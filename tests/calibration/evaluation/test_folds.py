from dataclasses import replace

import numpy as np
import pytest

from calibration import evaluate
from calibration.evaluation.folds import run_fold
from calibration.fitting import corpus
from calibration.fitting.corpus import Corpus
from calibration.fitting.frames import condition
from calibration.fitting.splits import make_folds
from calibration.manifest import Manifest
from calibration.scoring import score_manifest
from calibration.training import train
from models.recipes import built_in_recipe, change_recipe
from tests.support.eeg import QUICK_RECIPE, VOTING_RECIPE, subset

NBACK = ("0-back", "2-back", "3-back")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("default", {}),
        ("combined", {}),
        (VOTING_RECIPE, {"window": 512, "overlap": 0.5, "features": ["csp"]}),
    ],
)
def test_held_out_figures_are_what_train_and_score_give(shared_data, name, changes):
    """`train` here never sees run 3, so this also shows that nothing of it leaks into a fold."""
    recipe = change_recipe(built_in_recipe(name), changes)
    person = subset(shared_data / "nback", lambda block: block.person == "p1")
    person = Manifest(tuple(replace(b, end=b.start + 12) for b in person.blocks))
    own = Corpus(person, NBACK)
    fold = make_folds(own.labelled, "run", NBACK, NBACK, None)[0][2]
    (result,) = run_fold(own, fold, NBACK, [recipe])

    training = Manifest(tuple(block for block in person.blocks if block.run != "3"))
    model = train(training, recipe=recipe, validate=False)
    unlabelled = [replace(block, level="") for block in fold.test]
    scored = score_manifest(Manifest((*own.baselines_for(fold.test), *unlabelled)), model)
    live = {reading.elapsed: reading.probabilities for _, reading in scored}
    assert len(result.predictions) == 3
    for prediction in result.predictions:
        expected = [list(live[elapsed].values()) for elapsed in prediction.elapsed]
        np.testing.assert_allclose(prediction.probabilities, expected, atol=1e-3)


def test_sharing_frames_among_folds_changes_no_figure(shared_data, monkeypatch):
    manifest = subset(shared_data / "sam40", lambda block: block.person in ("s01", "s03"))
    manifest = Manifest(tuple(replace(b, end=b.start + 8) for b in manifest.blocks))
    opened = []
    monkeypatch.setattr(corpus, "condition", lambda *a: opened.append(a[0]) or condition(*a))

    def figures():
        opened.clear()
        other = change_recipe(QUICK_RECIPE, {"name": "f", "regions": ["frontal"]})
        levels = ["relax", "stroop"]
        return evaluate(manifest, recipes=[QUICK_RECIPE, other], levels=levels, folds=2).to_dict()

    kept = figures()
    assert len(opened) == 12
    monkeypatch.setattr(Corpus, "keep_people_of", lambda self, blocks: self._frames.clear())
    assert figures() == kept
    assert len(opened) == 48
