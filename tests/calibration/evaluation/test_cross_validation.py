from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score

from calibration.evaluation import metrics
from calibration.evaluation.confounds import time_order_warnings
from calibration.evaluation.cross_validation import evaluate
from calibration.evaluation.folds import Prediction, run_fold
from calibration.evaluation.results import judge
from calibration.fitting.corpus import Corpus
from calibration.fitting.splits import make_folds
from calibration.manifest import BASELINE, Block, Manifest, read_manifest
from calibration.scoring import score_manifest
from calibration.training import train
from models.errors import WorkloadError
from models.recipes import built_in_recipe, change_recipe
from tests.support.eeg import simulated_manifest, subset

NBACK = ("0-back", "2-back", "3-back")


@pytest.mark.parametrize("changes", [{}, {"window": 512, "overlap": 0.5, "features": ["csp"]}])
def test_held_out_figures_are_what_train_and_score_give(shared_data, changes):
    """`train` here never sees run 3, so this also shows that nothing of it leaks into a fold."""
    recipe = change_recipe(built_in_recipe(), changes)
    person = subset(shared_data / "nback", lambda block: block.person == "p1")
    corpus = Corpus(person, NBACK)
    fold = make_folds(corpus.labelled, "run", NBACK, NBACK, None)[0][2]
    (result,) = run_fold(corpus, fold, NBACK, [recipe])

    training = Manifest(tuple(block for block in person.blocks if block.run != "3"))
    model = train(training, recipe=recipe, validate=False)
    unlabelled = [b if b.level == BASELINE else replace(b, level="") for b in person.blocks]
    scored = score_manifest(Manifest(tuple(b for b in unlabelled if b.run == "3")), model)
    live = {reading.elapsed: reading.probabilities for _, reading in scored}
    assert len(result.predictions) == 3
    for prediction in result.predictions:
        expected = [list(live[elapsed].values()) for elapsed in prediction.elapsed]
        np.testing.assert_allclose(prediction.probabilities, expected, atol=1e-3)


def test_real_nback_gets_figures_and_both_warnings(shared_data):
    evaluation = evaluate(shared_data / "nback" / "manifest.csv")
    (result,) = evaluation.results
    assert evaluation.n_folds == 6
    assert result.accuracy > 0.4
    assert result.coverage > 0.9
    assert result.ece < 0.12
    assert [w.split()[:3] for w in evaluation.warnings] == [
        ["Level", "is", "confounded"],
        ["A", "baseline", "follows"],
    ]


def test_another_task_stands_in_rank_by_rank(shared_data):
    person = subset(shared_data / "sam40", lambda block: block.person == "s01")
    levels = ["relax", "arithmetic"]
    same, other = (
        evaluate(person, levels=levels, test_levels=test).results[0]
        for test in (None, ["relax", "stroop"])
    )
    assert same.confusion[0].tolist() == other.confusion[0].tolist()
    assert same.confusion[1].tolist() != other.confusion[1].tolist()


@pytest.mark.parametrize("split", ["run", "person", "block"])
def test_each_block_is_tested_once_and_never_beside_its_own_group(shared_data, split):
    blocks = read_manifest(shared_data / "sam40" / "manifest.csv").blocks
    levels = ("relax", "arithmetic", "stroop")
    folds, _ = make_folds(blocks, split, levels, levels, None)
    assert sorted(b.row for fold in folds for b in fold.test) == [b.row for b in blocks]
    group = {"run": lambda b: (b.person, b.run), "person": lambda b: b.person, "block": id}[split]
    for fold in folds:
        assert not set(map(group, fold.training)) & set(map(group, fold.test))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"split": "person"}, "two or more people"),
        ({"split": "shuffled"}, "Shuffled windows are not offered"),
        ({"test_levels": ["low", "high"]}, "as many names"),
        ({"recipes": ["best"]}, "no recipe called"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(WorkloadError, match=cause):
        evaluate(simulated_manifest(), **options)


def block_at(place, level, person="p"):
    return Block(Path("f"), person, "1", 20.0 * place, 20.0 * place + 20, level)


@pytest.mark.parametrize(
    ("order", "warns"), [("aaabbb", True), ("abbaab", False), ("ababab", False)]
)
def test_levels_in_time_order_are_warned_of(order, warns):
    assert bool(time_order_warnings([block_at(*pair) for pair in enumerate(order)])) == warns


def test_balanced_accuracy_equals_scikit_learns():
    random = np.random.default_rng(0)
    truth, probabilities = random.choice(3, 200, p=[0.7, 0.2, 0.1]), random.dirichlet([1] * 3, 200)
    ours = metrics.balanced_accuracy(metrics.confusion_matrix(truth, probabilities))
    assert ours == pytest.approx(balanced_accuracy_score(truth, probabilities.argmax(axis=1)))


def test_a_known_calibration_error():
    probabilities = np.array([[0.95, 0.05]] * 4 + [[0.35, 0.65]] * 4)
    bins = metrics.reliability(np.array([0, 0, 0, 1, 1, 1, 1, 1]), probabilities)
    assert metrics.calibration_error(bins) == pytest.approx((0.2 + 0.35) / 2)


def predicted(block, shares):
    elapsed = block.start + 2 + np.arange(len(shares)) / 2
    return Prediction(block, len(shares), elapsed, np.array([[1 - p, p] for p in shares]))


def test_the_interval_counts_blocks_and_not_windows():
    def interval(repeats):
        shares = [[0.1, 0.1], [0.1, 0.9], [0.1, 0.1], [0.9, 0.9], [0.9, 0.1], [0.9, 0.9]]
        blocks = [block_at(*pair) for pair in enumerate("aaabbb")]
        predictions = [predicted(b, s * repeats) for b, s in zip(blocks, shares, strict=True)]
        return metrics.accuracy_interval(5 / 6, predictions, "ab")

    assert interval(1) == interval(100)
    assert interval(1)[0][0] == pytest.approx(5 / 6 - 2.776 * np.sqrt(2 / 36) / 2, abs=1e-3)


def test_following_and_false_switches_are_counted():
    unsmoothed = change_recipe(built_in_recipe(), {"smoothing": 0})
    shares = {"a": [0.1] * 4 + [0.9] + [0.1] * 5, "b": [0.1] * 2 + [0.9] * 8}
    predictions = [predicted(block_at(n, level), shares[level]) for n, level in enumerate("ab")]
    (timeline,) = metrics.timelines(predictions, "ab", unsmoothed)
    assert (timeline.delays, timeline.false_switches) == ([3.0], 1)


@pytest.mark.parametrize(
    ("accuracy", "interval", "n_blocks", "verdict"),
    [
        (0.85, (0.75, 0.95), 3, "good"),
        (0.62, (0.55, 0.69), 3, "weak"),
        (0.75, (0.45, 1.0), 3, "chance"),
        (0.45, (0.2, 0.7), 2, "chance"),
        (0.95, (0.9, 1.0), 2, "unknown"),
    ],
)
def test_verdicts(accuracy, interval, n_blocks, verdict):
    assert judge(accuracy, interval, 2, "run", n_blocks).verdict == verdict
