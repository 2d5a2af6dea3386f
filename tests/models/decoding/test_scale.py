import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.automation import Policy
from models.decoding.scale import OrderedScale, Placed, ScaleSmoother, fit_scale, zeroed_middle


def drawn(means, spread, seed=0):
    labels = np.arange(300 * len(means)) % len(means)
    noise = np.random.default_rng(seed).normal(0, spread, len(labels))
    return Placed(np.array(means)[labels] + noise, labels)


def scale_of(means, spread, n_blocks=60):
    placed = drawn(means, spread)
    return OrderedScale(fit_scale(placed, placed, n_blocks))


def as_scores(positions):
    return np.outer(positions, [-1, 1])


def settled(scale, position):
    smoother = ScaleSmoother(scale, 3, 0.2)
    return smoother.update(scale.positions(as_scores([position]))[0], 0.0)


@given(st.lists(st.floats(-2, 2), min_size=2, max_size=6), st.floats(0.01, 2), st.floats(-9, 9))
def test_probabilities_have_one_peak_however_the_levels_fell(means, spread, position):
    scale = scale_of(means, spread)
    (probabilities,) = scale.probabilities(scale.positions(as_scores([position])))
    peak = probabilities.argmax()
    assert (np.diff(probabilities[: peak + 1]) >= 0).all()
    assert (np.diff(probabilities[peak:]) <= 0).all()
    assert probabilities.sum() == pytest.approx(1)


@pytest.mark.parametrize(("offset", "size"), [(0, 1), (0.8, 0.2), (-0.5, 0.5)])
def test_the_default_policy_fits_wherever_a_persons_scores_lie(offset, size):
    means = offset + size * np.array([-1, 0, 1])
    scale = scale_of(means, 0.3 * size)
    (low, medium, high), levels = zip(*(settled(scale, mean) for mean in means), strict=True)
    policy = Policy()
    assert low < policy.engage_below < medium < policy.assist_above < high
    assert levels == (0, 1, 2)


def test_a_model_that_tells_nothing_apart_is_unsure_and_calls_for_nothing():
    scale = scale_of([0, 0], 0.5)
    index, _ = settled(scale, 0.5)
    assert 0.5 < index < Policy().assist_above
    assert scale.probabilities(drawn([0, 0], 0.5, seed=1).positions).max(axis=1).mean() < 0.62


def test_confidence_is_the_share_that_is_right_on_new_windows():
    scale, new = scale_of([-0.3, 0.3], 0.5, n_blocks=300), drawn([-0.3, 0.3], 0.5, seed=1)
    probabilities = scale.probabilities(scale.positions(as_scores(new.positions)))
    right = np.mean(probabilities.argmax(axis=1) == new.labels)
    assert probabilities.max(axis=1).mean() == pytest.approx(right, abs=0.04)


def test_a_position_that_hovers_at_a_boundary_keeps_its_level():
    smoother = ScaleSmoother(scale_of([-1, 1], 0.3), 0, 0.2)
    positions = [-1, 0.1, -0.1, 0.1, 0.5, -0.1, -0.5]
    levels = [smoother.update(np.array(p), t)[1] for t, p in enumerate(positions)]
    assert levels == [0, 0, 0, 0, 1, 1, 0]


def test_with_the_runs_own_zero_the_scale_is_counted_up_from_the_training_rest():
    seen, unseen = drawn([-1.0, 1.0], 0.1), drawn([-0.4, 0.4], 0.1)
    arrays = fit_scale(seen, unseen, 60)
    scale = OrderedScale(arrays | {"zeroed_middle": zeroed_middle(seen, arrays)})
    for share, levels in ((0.0, [-0.4, 0.4]), (0.5, [-0.7, 0.1]), (1.0, [-1.0, -0.2])):
        assert scale.positions(as_scores(levels), share) == pytest.approx([-0.4, 0.4], abs=0.03)
